"""What each release stored opens whole. The archives come from tests/pinned/make.py."""

import re
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from support.ca import keys
from support.clock import on_day
from support.document_pki import docsig
from support.packets import devicecert
from support.programs import ROOT, run
from support.proxy import words
from support.published import Published
from support.ripe_api import RipeApi
from support.rpki import json_lines, route, rpslsig, verdicts
from support.servers import wait_until
from support.store import Store

ARCHIVES = sorted((ROOT / "tests/pinned").glob("*.tar.gz"))
STORE_2 = ROOT / "tests/pinned/store/2.tar.gz"
TREE = ["--tal", "anchor/ca.tal", "--repo", "anchor/repo", "--offline"]
CACHE = ["--tal", "anchor/ca.tal", "--cache", "cache", "--offline"]
DOCUMENT_KEY = ["--key", "documents/signer.key", "--cert", "documents/signer.pem"]
SIGNER = ["--ca", "documents/signer.pem"]
# The seven samples in three ways, a route with a certificate of its own, and a revoked one.
VERDICTS = ["valid"] * 22 + ["revoked"]
ROLLED = [*VERDICTS[:-1], "expired"]


@pytest.fixture(params=ARCHIVES, ids=lambda path: path.name)
def then(request, tmp_path, monkeypatch):
    """Unpacks an archive into the working folder, and gives the flags that judge as of its day."""
    monkeypatch.chdir(tmp_path)
    run("tar", "-xf", request.param, "--no-same-owner")
    return ["--at", Path("time").read_text().strip()]


def objects():
    return Path("signed.rpsl").read_text() + Path("revoked.rpsl").read_text()


def test_this_release_is_pinned():
    version = re.search(r"\d+\.\d+\.\d+", rpslsig("--version").out)[0]
    assert f"{version}.tar.gz" in [path.name for path in ARCHIVES]


def test_signatures_cover_the_same_bytes_and_verify(then):
    assert rpslsig("canon", "signed.rpsl").stdout == Path("signed.canon").read_bytes()
    assert verdicts(objects(), *TREE, *then) == VERDICTS


def test_the_cache_serves_without_the_repository(then):
    assert verdicts(objects(), *CACHE, *then) == VERDICTS


def test_the_cache_keeps_the_last_good_manifests_and_crls(then):
    manifests = tuple(path.read_bytes() for path in Path("anchor").rglob("*.mft"))
    entries = [e for e in Path("cache/v1/files").glob("*/*") if e.read_bytes().endswith(manifests)]
    assert len(entries) == 2
    for entry in entries:
        entry.unlink()
    assert verdicts(objects(), *CACHE, *then) == VERDICTS


@pytest.mark.usefixtures("then")
def test_a_ca_goes_on_and_forgets_no_revocation():
    listed = json_lines(rpslsig("ca", "list", "holder", "--format", "jsonl"))
    assert sorted((row["use"], row["state"]) for row in listed) == [
        ("key", "current"),
        ("object", "current"),
        ("object", "revoked"),
    ]
    new = rpslsig("sign", "--ca", "holder", stdin=route("2001:db8::/48")).out
    for ca in ("anchor", "holder"):
        rpslsig("ca", "publish", ca)
    assert verdicts(new + objects(), *TREE) == ["valid", *VERDICTS]
    rpslsig("ca", "revoke", "holder", "-", stdin=objects().split("\n\n")[-3])
    assert verdicts(objects(), *TREE) == [*VERDICTS[:-2], "revoked", "revoked"]


@pytest.mark.usefixtures("then")
def test_a_ca_is_renewed_and_changes_its_key():
    rpslsig("ca", "renew", "holder", "--expires", "2119-01-01")
    for ca in ("holder", "anchor"):
        rpslsig("ca", "roll", ca, "--now")
        assert verdicts(objects(), *TREE) == ROLLED
    rpslsig("ca", "status", "holder")


def test_ca_folders_of_format_2_go_on_with_their_key_rolls(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run("tar", "-xf", ROOT / "tests/pinned/ca/2.tar.gz", "--no-same-owner")
    then = datetime.fromisoformat(Path("time").read_text().strip())
    first = (then - datetime.now(UTC)).days + 1
    day = {"env": on_day(first)}
    for ca in ("anchor", "holder", "remote"):
        rpslsig("ca", "status", ca, **day)

    signed = Path("remote.rpsl").read_text()
    again = rpslsig("sign", "--ca", "remote", "--offline", stdin=signed, **day)
    assert "1 signed (0 settled), 1 kept" in again.err
    assert "not yet published: changes to 1 file;" in again.err
    trust = ["--tal", "krill.tal", "--repo", "fetched", "--repo", "remote/repo", "--offline"]
    assert verdicts(signed + again.out, *trust, **day) == ["valid", "revoked", "valid", "valid"]

    (new,) = keys(Path("holder"))["new"]
    for later in (2, 4):
        rpslsig("ca", "sync", "holder", env=on_day(first + later))
    assert keys(Path("holder")) == {"current": [new]}
    # The CA has lost a part of the first sample's as-block.
    expected = ["resources-not-covered" if i in (0, 7, 14) else v for i, v in enumerate(ROLLED)]
    assert verdicts(objects(), *TREE, env=on_day(first + 4)) == expected


def test_submit_goes_on_from_its_state(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run("tar", "-xf", ROOT / "tests/pinned/submit/1.tar.gz", "--no-same-owner")
    then = datetime.fromisoformat(Path("time").read_text().strip())
    first = (then - datetime.now(UTC)).days + 1
    held, command = Path("registry.json").read_text(), ["submit", "--config", "submit.toml"]
    with RipeApi(Path("registry.json")) as api:
        api.file.write_text(held)
        for file in (Path("submit.toml"), Path("state.json")):
            file.write_text(
                re.sub(r"http://127\.0\.0\.1:\d+/?", api.url.rstrip("/"), file.read_text())
            )
        old = api.text()
        assert rpslsig(*command, "objects.rpsl", env=on_day(first)).out.count(": unchanged; ") == 2
        later = {"env": on_day(first + 16)}
        rpslsig("ca", "sync", "anchor", **later)
        rpslsig(*command, "objects.rpsl", **later)
        assert api.changes() == ["PUT"]
        assert verdicts(old + api.text(), *TREE, **later) == ["revoked", "valid"]


def test_a_dump_is_pulled_and_published_further(then):
    pull = ["dump", "pull", *SIGNER, "-o", "pulled/test.db", "published/test.db"]
    assert "updated by delta" in rpslsig(*pull, *then).err
    assert Path("pulled/test.db").read_bytes() == Path("signed.rpsl").read_bytes()
    publish = ["dump", "publish", *DOCUMENT_KEY, "--dir", "published", "--name", "test.db"]
    rpslsig(*publish, stdin=objects())
    assert "updated by delta" in rpslsig(*pull).err
    assert Path("pulled/test.db").read_text() == objects()


def test_documents_verify(then):
    files = ["documents/a.txt", "documents/a.pdf"]
    rows = json_lines(docsig("verify", *SIGNER, *then, "--format", "jsonl", *files))
    assert [[(one["kind"], one["status"]) for one in row["signatures"]] for row in rows] == [
        [("detached", "valid")],
        [("detached", "valid"), ("embedded", "valid")],
    ]


def test_device_certificates_verify_and_their_issuer_signs(then, monkeypatch):
    monkeypatch.chdir("devices")
    verify = ["verify", "--issuer", "issuer.pgp"]
    assert "Acme" in devicecert(*verify, *then, "device.cert").out
    assert "revoked" in devicecert(*verify, *then, "revoked.cert", code=1).out
    certify = ["certify", "--issuer", "issuer.key", "--manu", "Other", "device.pgp"]
    again = devicecert(*certify, env={"DEVICECERT_PASSPHRASE": "pinned"}).stdout
    assert "Other" in devicecert(*verify, stdin=again).out


@pytest.mark.usefixtures("then")
def test_the_configuration_is_read_with_every_setting_switched_on():
    text = re.sub(r"^#(?=\S)", "", Path("rpslsig.toml").read_text(), flags=re.MULTILINE)
    Path("rpslsig.toml").write_text(text.replace('ca = "ca"', 'ca = "holder"'))
    rpslsig("proxy", "--config", "rpslsig.toml", "--check", *CACHE)


def unpack_store(archive, folder):
    """Returns the table [trust] that judges it."""
    run("tar", "-xf", archive, "--no-same-owner", cwd=folder)
    trust = {"tal": folder / TREE[1], "repo": folder / TREE[3], "offline": True}
    return trust | {"at": (folder / "time").read_text().strip()}


@pytest.mark.parametrize("archive", sorted(ROOT.glob("tests/pinned/store/*")), ids=lambda p: p.name)
def test_a_store_is_served_without_its_source_and_then_updated(archive, tmp_path):
    trust = unpack_store(archive, tmp_path)
    dump = tmp_path / "next.db"
    store = Store(tmp_path, trust, {"name": "TEST", "dump": dump}, policy="drop-invalid")
    assert store.status()["TEST"]["serial"] == 7
    assert store.export() == (tmp_path / "export.db").read_text()
    with store.proxy() as proxy:
        assert words(proxy.ask("!aAS-A")) == {"192.0.2.0/24", "2001:db8:1::/48"}
        assert words(proxy.ask("!iRS-A")) == {"2001:db8:1::/48"}
        assert "route6:" in proxy.ask("-i origin AS64496")
    dump.write_text((tmp_path / "test.db").read_text() + route("10.0.0.0/8"))
    store.sync()
    assert store.export() == (tmp_path / "export.db").read_text() + route("10.0.0.0/8")


def test_a_store_of_format_2_keeps_its_roas_and_its_held_claim(tmp_path):
    trust = unpack_store(STORE_2, tmp_path)
    store = Store(tmp_path, trust, {"name": "OTHER", "dump": "gone"}, policy="prefer-signed")
    store.tables["policy"] |= {"roas": "gone", "hold": "90y", "more_specifics": True}
    with store.proxy() as proxy:
        assert words(proxy.ask("!gAS64498")) == {"198.51.100.0/25"}
        assert words(proxy.ask("!gAS64499")) == {"203.0.113.0/24"}


def test_a_feed_goes_on_in_its_session_and_the_history_with_its_samples(tmp_path):
    trust = unpack_store(STORE_2, tmp_path)
    made = datetime.fromisoformat(trust["at"])
    an_hour_later = on_day((made - datetime.now(UTC)) / timedelta(days=1) + 1 / 24)
    dump, history = tmp_path / "other.db", tmp_path / "store/history"
    store = Store(tmp_path, trust, {"name": "OTHER", "dump": dump}, policy="drop-invalid")
    store.tables["mirror_feed"] = {"folder": tmp_path / "www", "key": tmp_path / "feed.key"}
    feed = Published(tmp_path / "www", "OTHER")
    before, samples = feed.notification(), history.read_text()
    dump.write_text(dump.read_text() + route("10.0.0.0/8", source="OTHER"))
    store.sync(env=an_hour_later)
    after = feed.notification()
    assert (after["session_id"], after["deltas"][:-1]) == (before["session_id"], before["deltas"])
    assert "+10.0.0.0/8AS64496" in feed.last_changes()
    with store.proxy(launcher=["env", *(f"{k}={v}" for k, v in an_hour_later.items())]):
        wait_until(lambda: history.read_text() != samples, "a new sample")
    assert history.read_text().startswith(samples)
