"""Stores what the built programs write, for later releases to open. See docs/formats.md.

    PYTHONPATH=tests .venv/bin/python tests/pinned/make.py VERSION
    PYTHONPATH=tests .venv/bin/python tests/pinned/make.py store/FORMAT
    PYTHONPATH=tests .venv/bin/python tests/pinned/make.py ca/FORMAT
    PYTHONPATH=tests .venv/bin/python tests/pinned/make.py submit/FORMAT

The keys in these archives are public, and protect nothing.
"""

import contextlib
import shutil
import sys
import tempfile
from datetime import UTC, datetime
from pathlib import Path
from signal import SIGTERM

from support.ca import connected_child
from support.claims import roa_json
from support.config import toml
from support.document_pki import docsig
from support.irrd import PASSWORD
from support.krill import Krill
from support.pdfs import OBJECTS, revise
from support.programs import BIN, ROOT, run
from support.ripe_api import RipeApi
from support.rpki import SAMPLES, route, rpslsig
from support.scripted_whois import NO_NEWER, ScriptedWhois
from support.servers import Daemon, RsyncServer
from support.store import Store

RESOURCES = ["--resources", "192.0.2.0/24,198.51.100.0/24,2001:db8::/32,AS64496-AS64511"]
FOR_LONG = ["--expires", "2120-01-01"]
DOCUMENT_KEY = ["--key", "documents/signer.key", "--cert", "documents/signer.pem"]


def make_cas(url):
    rpslsig("ca", "init", "anchor", "--url", url, *RESOURCES, *FOR_LONG)
    rpslsig("ca", "init", "holder", "--parent", "anchor", *RESOURCES)
    key = ["--key", "signer.key", "--cert", "signer.cer"]
    issued = rpslsig("ca", "issue", "holder", *RESOURCES, *key, *FOR_LONG).out.strip()
    return [*key, "--cert-url", issued]


def make_objects(key):
    ways = ([], ["--dialect", "draft"], ["--carrier", "remarks", "--attributes", "all", *FOR_LONG])
    text = "\n".join(rpslsig("sign", *key, *way, SAMPLES).out for way in ways)
    own = ["sign", "--ca", "holder", *FOR_LONG]
    Path("signed.rpsl").write_text(text + "\n" + rpslsig(*own, stdin=route()).out)
    Path("signed.canon").write_bytes(rpslsig("canon", "signed.rpsl").stdout)
    rpslsig(*own, "-o", "revoked.rpsl", stdin=route("198.51.100.0/24"))
    rpslsig("ca", "revoke", "holder", "revoked.rpsl")


def make_documents():
    Path("documents").mkdir()
    request = ["req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=pinned"]
    run("openssl", *request, "-days", 36500, "-keyout", DOCUMENT_KEY[1], "-out", DOCUMENT_KEY[3])
    Path("documents/a.txt").write_text("Gr\xfc\xdfe  \n\n")
    Path("documents/a.pdf").write_bytes(revise(b"", OBJECTS))
    docsig("sign", *DOCUMENT_KEY, "--embed", "documents/a.txt", "documents/a.pdf")


def make_dumps():
    """Two versions, and a copy of the first."""
    publish = ["dump", "publish", *DOCUMENT_KEY, "--dir", "published", "--name", "test.db"]
    Path("pulled").mkdir()
    rpslsig(*publish, stdin=Path("signed.rpsl").read_bytes() + route("2001:db8::/48").encode())
    rpslsig("dump", "pull", "--ca", DOCUMENT_KEY[3], "-o", "pulled/test.db", "published/test.db")
    rpslsig(*publish, "signed.rpsl")


def make_devices():
    Path("devices").mkdir()
    for command in (
        "keygen issuer --id Pinned --protect -o issuer.key --public issuer.pgp",
        "keygen device -o device.key --public device.pgp",
        "certify --issuer issuer.key --manu Acme --id S1 --attribute -o device.cert device.pgp",
        "revoke --issuer issuer.key --reason compromised -o revoked.cert device.cert",
    ):
        secret = {"DEVICECERT_PASSPHRASE": "pinned"}
        run(BIN / "devicecert", *command.split(), cwd="devices", env=secret)


def make_store(_):
    """A store with proofs, sets, a serial, ROAs, a removed claim, a feed and a history, and all
    that judges them."""
    make_objects(make_cas("rsync://rpki.example.net/repo/"))
    routes = [route("2001:db8:1::/48", extra="member-of: RS-A\n"), Path("revoked.rpsl").read_text()]
    sets = "as-set: AS-A\nmembers: AS64496\n\nroute-set: RS-A\nmbrs-by-ref: ANY\n\n"
    signed = rpslsig("sign", "--ca", "holder", *FOR_LONG, stdin=route()).out
    Path("test.db").write_text("".join([signed, *routes, sets]))
    Path("serial").write_text("7\n")
    trust = {"tal": "anchor/ca.tal", "repo": "anchor/repo", "offline": True}
    with ScriptedWhois({"-g TEST:3:8-LAST": NO_NEWER}) as server:
        source = {"name": "TEST", "dump": "test.db", "serial": "serial"}
        source["nrtm"] = f"127.0.0.1:{server.port}"
        other = {"name": "OTHER", "dump": "other.db"}
        store = Store(Path(), trust, source, other, policy="drop-invalid")
        store.tables["policy"]["roas"] = "roas.json"
        store.tables["mirror_feed"] = {"folder": "www", "key": "feed.key", "sources": ["OTHER"]}
        store.tables["proxy"] = {"listen": "127.0.0.1:0"}
        Path("roas.json").write_text(roa_json("203.0.113.0/24-25 AS64499"))
        claim = route("198.51.100.0/24", "AS64497", "holes: 198.51.100.0/25\n", "OTHER")
        rivals = "".join(route(f"198.51.100.{n}/25", "AS64498", source="OTHER") for n in (0, 128))
        for text in (rpslsig("sign", "--ca", "holder", *FOR_LONG, stdin=claim).out, ""):
            Path("other.db").write_text(text + rivals)
            store.sync()
        proxy = Daemon([BIN / "rpslsig", "proxy", "--config", store.file], Path("log"), SIGTERM)
        try:
            proxy.wait_until((store.path / "history").exists, "the history")
        finally:
            proxy.stop()
    Path("export.db").write_text(store.export("--source", "TEST"))
    for name in ("mirror.toml", "serial", "roas.json", "log"):
        Path(name).unlink()


def make_ca_folders(folder):
    """A local child that has shrunk and a remote one, each in the middle of a key roll."""
    make_objects(make_cas("rsync://rpki.example.net/repo/"))
    rpslsig("ca", "renew", "holder", "--resources", RESOURCES[1].replace("AS64511", "AS64510"))
    rpslsig("ca", "roll", "holder")
    with Krill(folder / "server") as krill:
        remote = connected_child(krill, Path("remote"), RESOURCES[1])
        rpslsig("ca", "sync", remote)
        good, bad = (rpslsig("sign", "--ca", remote, stdin=route()).out for _ in range(2))
        rpslsig("ca", "revoke", remote, "-", stdin=bad)
        rpslsig("ca", "roll", remote)
        Path("remote.rpsl").write_text(good + bad)
        shutil.copytree(krill.fetch(), "fetched")
        shutil.copy(krill.tal, "krill.tal")
    shutil.rmtree("server")


def make_submit_state(_):
    """A route and a set in a registry that refuses `signature:`."""
    make_cas("rsync://rpki.example.net/repo/")
    Path("objects.rpsl").write_text(route() + "as-set: AS-A\nmembers: AS64496\nsource: TEST\n")
    Path("password").write_text(PASSWORD)
    trust = {"tal": "anchor/ca.tal", "repo": "anchor/repo", "offline": True}
    table = {"ca": "holder", "api": "ripe", "password_file": "password", "state": "state.json"}
    with RipeApi(Path("registry.json")) as api:
        Path("submit.toml").write_text(toml(trust=trust, submit=table | {"url": api.url}))
        rpslsig("submit", "--config", "submit.toml", "objects.rpsl")


def make_all(folder):
    Path("server").mkdir()
    with RsyncServer(folder / "server") as rsync:
        make_objects(make_cas(rsync.url))
        rsync.root = folder / "anchor/repo" / rsync.authority / "repo"
        rsync.start()
        trust = ["--tal", "anchor/ca.tal", "--cache", "cache", "--allow-private"]
        rpslsig("verify", *trust, "signed.rpsl", "revoked.rpsl", code=1)
    shutil.rmtree("server")
    make_documents()
    make_dumps()
    make_devices()
    shutil.copy(ROOT / "samples/rpslsig.toml", ".")


if __name__ == "__main__":
    archive = ROOT / f"tests/pinned/{sys.argv[1]}.tar.gz"
    # An archive keeps what git does not: modes, hard links and empty folders.
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        makers = {"store": make_store, "ca": make_ca_folders, "submit": make_submit_state}
        makers.get(sys.argv[1].partition("/")[0], make_all)(Path(scratch))
        Path("time").write_text(f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}\n")
        with archive.open("xb") as file:
            file.write(run("tar", "-cz", "--sort=name", "--owner=0", "--group=0", ".").stdout)
