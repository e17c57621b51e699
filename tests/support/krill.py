"""A real Krill on loopback: a trust anchor, the CA `testbed` below it, which holds everything, and
a publication server whose files a real rsync daemon serves.

    with Krill(tmp_path / "krill") as krill:
        parent_response = krill.add_child("holder", "192.0.2.0/24,AS64496", child_request)
        repository_response = krill.add_publisher(publisher_request)
        ...                                     # trust krill.tal, and krill.https_ca for HTTPS
        assert krill.fort(reaching=["holder"]) == []

        krill.add_ca("middle", "192.0.2.0/24", "AS64496")       # a class for each argument
        krill.add_child("both", "192.0.2.0/24,AS64496", child_request, parent="middle")

        krill.add_ca("own", "198.51.100.0/24")
        (key,) = krill.keys("own")              # key.file, key.cert and key.url, for `ca import`
        krill.roll("own")

        krill.stop()
        krill.start(day=350)
        ...                                     # our commands now need env=on_day(350)
        assert krill.fort(day=350, reaching=["holder"]) == []

Krill publishes up to half a second after it answers. The methods here wait for that. After a
command of ours, call `settle` before fetching.

The TAL is Krill's own, and names the anchor by HTTPS and then by rsync. URLs are at `localhost`.
A child's certificate lasts 52 weeks, and Krill offers a later end only in the last 4 of them.
Krill's own manifests and CRLs outlast any `day`. It takes a message only within minutes of its own
time, and that time must not go back. A start makes several RSA keys, so share it among tests.
"""

import fcntl
import json
import os
import shutil
import ssl
import time
import urllib.request
from pathlib import Path
from typing import NamedTuple

from support.clock import on_day
from support.fort import fort
from support.programs import ROOT, run
from support.servers import Daemon, RsyncServer, free_port, tls_certificate

PROGRAMS = ROOT / ".krill/bin"
TOKEN = "example-token"
CONFIG = """\
ip = "127.0.0.1"
port = {port}
service_uri = "{url}"
storage_uri = "{data}"
admin_token = "{token}"
log_type = "stderr"
log_level = "info"
unix_socket_enabled = false
bgp_riswhois_enabled = false
timing_publish_next_hours = 24000

[ta_timing]
issued_certificate_validity_weeks = 300
mft_next_update_weeks = 300

[testbed]
rrdp_base_uri = "{url}rrdp/"
rsync_jail = "{rsync.url}"
ta_aia = "rsync://{rsync.authority}/ta/ta.cer"
ta_uri = "{url}ta/ta.cer"
"""


class Key(NamedTuple):
    """A key of one of Krill's CAs: its file, a copy of its certificate, and that one's URL."""

    file: Path
    cert: Path
    url: str


def resource_flags(resources):
    """krillc's flags for a list such as "192.0.2.0/24,AS64496". It may be empty."""
    kinds = {"--asn": [], "--ipv4": [], "--ipv6": []}
    for item in resources.replace(",", " ").split():
        kinds["--asn" if item.startswith("AS") else "--ipv6" if ":" in item else "--ipv4"] += [item]
    return [f"{flag}={','.join(items)}" for flag, items in kinds.items()]


class Krill:
    """`url` is the root of its HTTPS, `rsync` its RsyncServer, and `log` its log file.

    A publisher's files are served at `rsync.url` + NAME + "/", from `repository` / NAME. Krill
    writes that folder anew whenever anything is published. With `own_certificate` it makes its
    HTTPS certificate itself, and that names no host.
    """

    def __init__(self, folder, own_certificate=False):
        assert (PROGRAMS / "krill").exists(), f"{PROGRAMS} lacks Krill; scripts/test builds it"
        self.folder, self.data, self.daemon, self.day = folder, folder / "data", None, 0
        self.tal, self.log = folder / "krill.tal", folder / "krill.log"
        self.repository = self.data / "repo/rsync/current"
        # Krill certifies no URL that has an IP address for its host.
        self.rsync, port = RsyncServer(folder, self.repository, "localhost"), free_port()
        self.url = f"https://localhost:{port}/"
        for name in ("data/ssl", "ta"):
            (folder / name).mkdir(parents=True)
        self.https_ca, self.client = self.data / "ssl/cert.pem", PROGRAMS / "krillc"
        self.client_env = {"KRILL_CLI_SERVER": self.url, "KRILL_CLI_TOKEN": TOKEN, "no_proxy": "*"}
        if not own_certificate:
            certificate, key = tls_certificate(folder, "DNS:localhost", days=1000)
            shutil.copy(certificate, self.https_ca)
            shutil.copy(key, self.data / "ssl/key.pem")
            self.client_env["KRILL_HTTPS_ROOT_CERTS"] = self.https_ca
        settings = {"port": port, "url": self.url, "data": self.data, "rsync": self.rsync}
        (folder / "krill.conf").write_text(CONFIG.format(token=TOKEN, **settings))

    def __enter__(self):
        try:
            self.start()
            self.tal.write_bytes(self._get("ta/ta.tal"))
            (self.folder / "ta/ta.cer").write_bytes(self._get("ta/ta.cer"))
            self.rsync.start(setting=f"[ta]\npath = {self.folder / 'ta'}")
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.rsync.stop()
        if self.daemon:
            self.daemon.stop()

    def start(self, day=0):
        """Starts Krill again after `stop`, with the same data and ports, that many days ahead."""
        assert not self.daemon, "Krill is running"
        assert self.day <= day <= 900
        self.day = day
        command = [PROGRAMS / "krill", "--config", self.folder / "krill.conf"]
        env = os.environ | {"no_proxy": "*"} | (on_day(day) if day else {})
        self.daemon = Daemon(command, self.log, env={name: str(env[name]) for name in env})
        self.daemon.wait_until(lambda: self._get("ta/ta.tal"), "Krill")
        self.settle()

    def stop(self):
        """Stops the parent and the publication server. rsync goes on serving."""
        self.settle()
        self.daemon.stop()
        self.daemon = None

    def settle(self):
        """Waits until Krill has no work due, so that rsync serves all that was published."""
        if self.daemon:
            self.daemon.wait_until(self._is_idle, "Krill's tasks")

    def krillc(self, *arguments):
        """Runs Krill's own client, and returns its output."""
        return run(self.client, *arguments, env=self.client_env).out

    def add_child(self, name, resources, request_file, parent="testbed"):
        """Takes a child request (RFC 8183), and returns the file of the parent response."""
        flags = [*resource_flags(resources), "--request", request_file]
        response = self._child("add", name, parent, *flags)
        return self._save(f"{parent}-{name}-parent-response.xml", response)

    def add_publisher(self, request_file, name=None):
        """Takes a publisher request, and returns the file of the repository response. `name`
        replaces the handle that the request asks for."""
        flags = ["--request", request_file, *(["--publisher", name] if name else [])]
        response = self.krillc("pubserver", "publishers", "add", *flags)
        count = len(list(self.folder.glob("repository-response-*")))
        return self._save(f"repository-response-{count}.xml", response)

    def set_resources(self, name, resources, parent="testbed"):
        """Replaces what a child may hold. Its certificate changes only when it next asks, which
        a CA from `add_ca` does at once. That one's second class is the child NAME-2, and so on."""
        self._child("update", name, parent, *resource_flags(resources))
        self.krillc("bulk", "refresh")
        self.settle()

    def remove_child(self, name, parent="testbed"):
        """Revokes its certificates and forgets it. It stays a publisher."""
        self._child("remove", name, parent)
        self.settle()

    def add_ca(self, name, *classes, parent="testbed"):
        """Makes a CA in Krill, with a resource class for each list of resources. A child of it
        gets a class for each of these that its own resources touch."""
        self.krillc("add", "--ca", name)
        request = self._save("request.xml", self.krillc("repo", "request", "--ca", name))
        self.krillc("repo", "configure", "--ca", name, "--response", self.add_publisher(request))
        request = self._save("request.xml", self.krillc("parents", "request", "--ca", name))
        for number, resources in enumerate(classes, 1):
            child = name if number == 1 else f"{name}-{number}"
            response = self.add_child(child, resources, request, parent)
            known_as = parent if number == 1 else f"{parent}-{number}"
            self.krillc(
                "parents", "add", "--ca", name, "--parent", known_as, "--response", response
            )
        self.settle()

    def keys(self, name):
        """The current Key of each class of a CA from `add_ca`."""
        classes = json.loads(self.krillc("--format", "json", "show", "--ca", name))
        found = []
        for _, details in sorted(classes["resource_classes"].items()):
            key = details["keys"]["active"]["active_key"]
            url = key["incoming_cert"]["uri"]
            cert = self.folder / f"{key['key_id']}-{key['incoming_cert']['serial']}.cer"
            shutil.copy(self.repository / url.removeprefix(self.rsync.url), cert)
            found.append(Key(self.data / "keys" / key["key_id"], cert, url))
        return found

    def roll(self, name):
        """Takes every key of a CA from `add_ca` through a whole rollover (RFC 6489)."""
        for step in ("init", "activate"):
            self.krillc("keyroll", step, "--ca", name)
            self.settle()

    def fetch(self):
        """Fetches everything by rsync, and returns a tree that suits `--repo`."""
        self.settle()
        tree = self.folder / "fetched"
        shutil.rmtree(tree, ignore_errors=True)
        (host := tree / self.rsync.authority).mkdir(parents=True)
        for module in ("ta", "repo"):
            run("rsync", "-r", f"rsync://{self.rsync.authority}/{module}/", host / module)
        # The TAL names the anchor by HTTPS first.
        shutil.copytree(host / "ta", tree / self.url.removeprefix("https://") / "ta")
        return tree

    def fort(self, day=0, reaching=()):
        """FORT's errors and warnings on what rsync serves, with Krill's TAL alone.

        FORT is silent about a CA that has no certificate. So name in `reaching` the publishers
        whose manifests it must have read, and each that it did not read is an error too.
        """
        problems, manifests = fort(self.tal, self.fetch(), day=day)
        for name in ("testbed", *reaching):
            if not any(url.startswith(f"{self.rsync.url}{name}/") for url in manifests):
                problems.append(f"FORT read no manifest of {name}")
        return problems

    def _child(self, action, name, parent, *flags):
        return self.krillc("children", action, "--ca", parent, "--child", name, *flags)

    def _save(self, name, text):
        (self.folder / name).write_text(text)
        return self.folder / name

    def _get(self, path):
        context = ssl.create_default_context(cafile=self.https_ca)
        context.check_hostname = False
        tls = urllib.request.HTTPSHandler(context=context)
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}), tls)
        with opener.open(self.url + path, timeout=180) as reply:
            return reply.read()

    def _is_idle(self):
        """Krill has no call for this. Its queue is a file for each task, named by when it is due,
        and a task that came too early is put off for a second."""
        tasks = self.data / "tasks"
        soon = 1000 * (time.time() + 86400 * self.day + 5)
        with (self.data / ".locks/tasks/lockfile.lock").open() as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            due = [int(file.name.split("-")[0]) for file in tasks.glob("pending/*")]
            return due and min(due) > soon and not any(tasks.glob("running/*"))
