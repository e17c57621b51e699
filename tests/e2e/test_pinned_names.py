"""The names that scripts depend on are those in tests/pinned/names/.

A release may add a line there, and never takes one away. test_library.py pins the C API's symbols.
"""

import json
import re

import pytest
from support.claims import roa_json, stamp_in, store_with
from support.document_pki import Pki, docsig
from support.helps import PROGRAMS, helps, section
from support.mirrors import Registry
from support.packets import devicecert
from support.pdfs import OBJECTS, revise
from support.plugin import offline_trust
from support.programs import ROOT, VECTORS
from support.proxy import Proxy
from support.rpki import route, rpslsig
from support.scripted_whois import NO_NEWER, ScriptedWhois
from support.store import Store
from support.tsa import Authority

pytest_plugins = ["support.plugin_fixtures"]

JSONL = ["--format", "jsonl"]
PYTHON_API = """
import inspect, rpslsig.registry
def show(name, thing):
    if inspect.isfunction(thing):
        name += "(" + ", ".join(inspect.signature(thing).parameters) + ")"
    print(name)
things = {name: getattr(rpslsig, name) for name in rpslsig.__all__}
things |= {f"registry.{name}": getattr(rpslsig.registry, name) for name in rpslsig.registry.__all__}
for name, thing in things.items():
    show(name, thing)
    if inspect.isclass(thing):
        for member, value in (vars(thing).get("__annotations__", {}) | dict(vars(thing))).items():
            if not member.startswith("_") or member == "__init__":
                show(f"{name}.{member}", value)
"""


def assert_pinned(kind, found):
    pinned = set((ROOT / f"tests/pinned/names/{kind}.txt").read_text().splitlines())
    assert not pinned - set(found), "these were promised"
    assert not set(found) - pinned, f"add these to {kind}.txt, if they are to stay for ever"


def paths(value, path):
    """The path of every key in a JSON value, and the type of what is not null."""
    if isinstance(value, dict):
        for key, member in value.items():
            if member in (None, []):
                yield f"{path}.{key}"
            yield from paths(member, f"{path}.{key}")
    elif isinstance(value, list):
        for member in value:
            yield from paths(member, f"{path}[]")
    elif value is not None:
        yield f"{path} {type(value).__name__}"


def keys(outputs):
    """`outputs` maps a command to its lines of JSON."""
    rows = [
        (name, json.loads(line)) for name, text in outputs.items() for line in text.splitlines()
    ]
    found = {path for name, row in rows for path in paths(row, f"{name} ")}
    return found - {path[:end] for path in found for end, c in enumerate(path) if c in " .["}


def metrics(text):
    for name, labels in re.findall(r"^(\w+)(?:\{(.*)\})? \S+$", text, re.MULTILINE):
        yield " ".join([name, *sorted(re.findall(r'(\w+)="', labels))])


def flags(program):
    for command, text in helps(program).items():
        for names in re.findall(r"^  (-[-\w,]+)", section(text, "Options"), re.MULTILINE):
            yield from (f"{command} {name}" for name in names.split(","))


@pytest.fixture(scope="module")
def registry(tmp_path_factory):
    return Registry(tmp_path_factory.mktemp("registry"))


def verify(registry, *arguments):
    """A run that fills every list of a report."""
    text = registry.dump + registry.sign(route("10.0.0.0/8"), "--expires", "1d")
    soon = ["--expiring-within", "2y"]
    return rpslsig("verify", *registry.trust, *soon, *arguments, stdin=text, code=1).out


def stored(registry, folder):
    """A source that has something to say in every field: it is loaded, and then fails."""
    files = {"dump": folder / "test.db", "serial": folder / "serial"}
    files["dump"].write_text(registry.dump + route("10.0.0.1/8"))
    files["serial"].write_text("1")
    with ScriptedWhois({"-g TEST:3:2-LAST": NO_NEWER}) as server:
        source = {"name": "TEST", "nrtm": f"127.0.0.1:{server.port}"} | files
        store = Store(folder, offline_trust(registry), source)
        store.sync()
    files["serial"].unlink()
    store.tables["mirror_sources"] = [{"name": "TEST", "dump": files["serial"]}]
    store.sync(code=1)
    return store


def contested(registry, folder):
    """A store with a rival, a forgery, stale ROAs, a shadow, a feed, and a claim in its grace."""
    claim = registry.sign(route())
    dumps = {"TEST": claim + route(origin="AS2") + claim.replace("origin: AS64496", "origin: AS3")}
    keys = {"roas": folder / "roas", "shadow": "require-valid", "outage_grace": "30d"}
    trust = offline_trust(registry) | {"at": stamp_in(9 * 86400)}
    store = store_with(folder, trust, "prefer-signed", dumps, **keys)
    store.tables["mirror_feed"] = {"folder": folder / "www", "key": folder / "feed.key"}
    (folder / "roas").write_text(roa_json("10.0.0.0/8 AS1", age=2 * 86400))
    store.sync()
    return store


def test_flags():
    assert_pinned("flags", [flag for program in PROGRAMS for flag in flags(program)])


def test_json_of_rpslsig(registry, tmp_path):
    withdrawn = rpslsig("sign", "--ca", registry.ca, stdin=route()).out
    rpslsig("ca", "revoke", registry.ca, "-", stdin=withdrawn)
    certificates = [registry.signer[3], "rsync://gone.example.net/repo/a.cer"]
    outputs = {
        "verify": verify(registry, *JSONL, "--explain", "--report", tmp_path / "r.json"),
        "report": json.dumps(json.loads((tmp_path / "r.json").read_text())),
        "cert": rpslsig("cert", *registry.trust, *JSONL, *certificates, code=1).out,
        "ca-list": rpslsig("ca", "list", registry.ca, *JSONL).out,
        "mirror-status": json.dumps(stored(registry, tmp_path).status()["TEST"]),
    }
    store = contested(registry, tmp_path / "contested")
    outputs["explain"] = rpslsig("explain", "--config", store.file, *JSONL, "192.0.2.0/24").out
    with store.proxy() as proxy:
        outputs["/explain"] = "".join(proxy.get(f"/explain?q={q}")[1] for q in ("192.0.2.0/24", ""))
    assert_pinned("json-rpslsig", keys(outputs))


def test_json_of_docsig(tmp_path):
    pki, pdf = Pki(tmp_path), tmp_path / "a.pdf"
    pdf.write_bytes(revise(b"", OBJECTS))
    with Authority(tmp_path, pki.tsa) as tsa:
        docsig("sign", *pki.ec.flags, "--embed", "--tsa", tsa.url, pdf)
    check = ["verify", *JSONL, pdf, "--ca", pki.root.cert]
    outputs = {
        "verify": docsig(*check).out + docsig(*check, "--tsa-ca", pki.stranger.cert).out,
        "show": docsig("show", *JSONL, f"{pdf}.p7s").out,
    }
    assert_pinned("json-docsig", keys(outputs))


def test_json_of_devicecert(tmp_path):
    def device(command, *more, code=0):
        return devicecert(*command.split(), *more, cwd=tmp_path, code=code).out

    (tmp_path / "a.jpg").write_bytes(b"\xff\xd8\xff\xe0")
    device("keygen issuer --id Acme -o a.key --public a.pgp")
    device("keygen device --subkey --id S1 --expires 1y -o d.key --public d.pgp")
    device("certify --issuer a.key --manu A --id S1 --image a.jpg --data a.jpg -o d.cert d.pgp")
    device("revoke --issuer a.key --comment lost -o revoked.cert d.cert")
    files = ["d.cert", "revoked.cert", *sorted((VECTORS / "openpgp").glob("[0-9]*.pgp"))]
    outputs = {
        "verify": device("verify --issuer a.pgp --data a.jpg", *JSONL, *files, code=1),
        "show": device("show", *JSONL, *files),
    }
    assert_pinned("json-devicecert", keys(outputs))


def test_metrics(registry, tmp_path):
    verify(registry, "--report", tmp_path / "r.prom")
    rule = {"source": "TEST", "mnt-by": "NOBODY"}
    tables = {"signing": {"ca": registry.ca}, "signing.rules": [rule]}
    with (
        ScriptedWhois({"x": registry.dump + "\n"}) as upstream,
        Proxy(upstream.port, *registry.trust, tables=tables) as proxy,
    ):
        assert "signature-state" in proxy.ask("x")
        assert [proxy.get(path)[0] for path in ("/", "/healthz")] == [200, 200]
        text = proxy.get("/metrics")[1]
    with stored(registry, tmp_path).proxy() as proxy:
        proxy.ask("!gAS64496")
        text += proxy.get("/metrics")[1]
    with contested(registry, tmp_path / "contested").proxy() as proxy:
        proxy.ask("!gAS2")
        text += proxy.get("/metrics")[1]
    assert_pinned("metrics", list(metrics(text + (tmp_path / "r.prom").read_text())))


def test_python_api(installation):
    assert_pinned("python", installation.script(PYTHON_API).out.splitlines())


def test_configuration_keys(installation, tmp_path):
    def known(table, key):
        head = f"[[{table}]]" if table in ("signing.rules", "mirror.sources") else f"[{table}]"
        (config := tmp_path / "a.toml").write_text(f"{head}\n{key} = 1.5\n")
        if table == "plugin":
            script = "import sys, rpslsig.registry as r; r.Registry(sys.argv[1])"
            return "unknown key" not in installation.script(script, config, code=1).err
        if table == "submit":
            return "unknown key" not in rpslsig("check", config, code=2).err
        return "unknown key" not in rpslsig("proxy", "--config", config, "--check", code=2).err

    pinned = (ROOT / "tests/pinned/names/configuration.txt").read_text().splitlines()
    assert [line for line in pinned if not known(*line.split())] == []
    assert not known("trust", "other")
    assert not known("plugin", "other")
    assert not known("submit", "other")
