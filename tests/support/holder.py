"""A resource holder who runs `rpslsig submit`, with a CA whose files a real rsync serves."""

import contextlib
import itertools
import json
import re

from support.config import toml
from support.irrd import PASSWORD
from support.rpki import Rpki, json_lines, rpslsig, verdicts
from support.servers import RsyncServer

RESOURCES = "10.0.0.0/8,2001:db8::/32,AS64496-AS64511"
_NUMBERS = itertools.count(1)


@contextlib.contextmanager
def served_rpki(folder):
    """An Rpki with its `server`."""
    with RsyncServer(folder) as server:
        rpki = Rpki(folder, RESOURCES, server.url)
        rpki.server, server.root = server, rpki.tree / server.authority / "repo"
        server.start()
        yield rpki


def serial_in(text):
    return re.search(r"/([0-9A-F]{40})\.cer", text)[1]


class Holder:
    """`table` is [submit], and `prefix` one that no other holder has."""

    def __init__(self, folder, rpki, url, **table):
        folder.mkdir(exist_ok=True)
        self.folder, self.rpki, self.prefix = folder, rpki, f"10.{next(_NUMBERS)}.0.0/24"
        self.file, self.config = folder / "routes.rpsl", folder / "submit.toml"
        self.state = folder / "state.json"
        (folder / "password").write_text(PASSWORD + "\n")
        self.trust = {"tal": rpki.tal, "allow_private": True}
        self.table = {"ca": rpki.ca, "url": url, "password_file": "password", "state": self.state}
        self.table |= {"wait": "0"} | table

    def write_config(self):
        table = {key: value for key, value in self.table.items() if value is not None}
        self.config.write_text(toml(trust=self.trust, submit=table))
        return self.config

    def command(self, text=None):
        if text is not None:
            self.file.write_bytes(text.encode() if isinstance(text, str) else text)
        return ["submit", "--config", self.write_config(), self.file]

    def submit(self, text=None, *flags, **options):
        """Runs on `text`, or else on the file as it is."""
        return rpslsig(*self.command(text), *flags, **options)

    def certificates(self):
        """The state of each that the CA has issued for the prefix, by serial."""
        rows = json_lines(rpslsig("ca", "list", self.table["ca"], "--format", "jsonl"))
        return {row["serial"]: row["state"] for row in rows if self.prefix in (row["object"] or "")}

    def verdicts(self, text, **options):
        return verdicts(text, *self.rpki.trust, **options)

    def stored(self):
        return json.loads(self.state.read_text())

    def files(self):
        """All that a run could change on this side."""
        paths = [*self.rpki.ca.rglob("*"), *self.rpki.tree.rglob("*"), self.file, self.state]
        return {
            path: (path.stat().st_mtime_ns, path.read_bytes()) for path in paths if path.is_file()
        }
