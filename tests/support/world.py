"""A CA on real servers, and a relying party that fetches from them."""

import shutil
import threading
from pathlib import Path

from support.rpki import Rpki, json_lines, route, rpslsig, verdicts
from support.servers import RsyncServer, WebServer, port_holder, tls_certificate


def fetching(world, **more):
    """A [trust] table that asks the world's servers every second."""
    trust = {"tal": world.rpki.tal, "cache": world.cache, "https_ca": world.tls[0]}
    return trust | {"allow_private": True, "refresh": "1s"} | more


class Template:
    """The keys and certificates of a World, and the two ports that their URLs name. Keys are slow
    to make, so Worlds that follow one another may each start from a copy."""

    def __init__(self, folder, stack):
        self.ports = [stack.enter_context(port_holder()).getsockname()[1] for _ in range(2)]
        rsync, web = (f"127.0.0.1:{port}" for port in self.ports)
        self.rpki = Rpki(
            folder, url=f"rsync://{rsync}/repo/", flags=["--ee-url", f"https://{web}/"]
        )
        self.key = self.rpki.issue()


class World:
    """A CA published over rsync, with its EE certificates on HTTPS, and a party with only a TAL."""

    def __init__(self, folder, stack, template=None):
        self.folder, self.cache, self.tls = folder, folder / "cache", tls_certificate(folder)
        if template:
            self.rpki = template.rpki.copy(folder)
        else:
            template = Template(folder, stack)
            self.rpki = template.rpki
        self.rsync = stack.enter_context(RsyncServer(folder, port=template.ports[0]))
        self.web = stack.enter_context(WebServer(tls=self.tls, port=template.ports[1]))
        self.rsync.root = self.rpki.tree / self.rsync.authority / "repo"
        self.web.root = self.rpki.tree / self.web.authority
        self.rsync.start()
        self.key = [folder / word.name if isinstance(word, Path) else word for word in template.key]
        self.der = self.key[3].read_bytes()
        self.trust = ["--tal", self.rpki.tal, "--cache", self.cache, "--allow-private"]
        self.trust += ["--https-ca", self.tls[0]]

    def signed(self, url=None):
        """An object whose signature names `url`, or else the certificate's own."""
        return rpslsig("sign", *self.key[:-1], url or self.key[-1], stdin=route()).out

    def naming(self, urls):
        """Objects that name each URL. Their signatures fail, but only after the path is checked."""
        signed = self.signed()
        return "".join(signed.replace(self.key[-1], url) for url in urls)

    def verify(self, text, *flags):
        return verdicts(text, *self.trust, *flags)

    def verify_in_background(self, text, *flags):
        """Returns the thread, and the list that it fills. Fetches may take minutes."""
        found = []
        thread = threading.Thread(
            target=lambda: found.extend(self.verify(text, "--fetch-timeout", "5m", *flags))
        )
        thread.start()
        return thread, found

    def failure(self, url, *flags):
        arguments = ["cert", *self.trust, "--format", "jsonl", *flags, url]
        [row] = json_lines(rpslsig(*arguments, code=1))
        assert (row["status"], row["reason"]) == ("unverifiable", "fetch-failed")
        return row["detail"]

    def snapshot(self, name):
        """A copy of the tree as it is now."""
        return shutil.copytree(self.rpki.tree, self.folder / name)

    def revoke(self):
        rpslsig("ca", "revoke", self.rpki.ca, "--serial", self.key[-1][-44:-4])
