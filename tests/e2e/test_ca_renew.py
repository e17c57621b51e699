"""`ca renew` and `ca status` on anchors and local children."""

import json

import pytest
from support.ca import attention, listing, status
from support.clock import on_day
from support.fort import fort
from support.programs import run
from support.rpki import Rpki, route, rpslsig, verdicts

HELD = "192.0.2.0/24,198.51.100.0/24,AS64496"
ROUTES = route() + route("198.51.100.0/24")


@pytest.fixture(scope="module")
def template(tmp_path_factory):
    rpki = Rpki(tmp_path_factory.mktemp("rpki"), HELD, flags=["--expires", "40d"])
    rpki.signed = rpslsig("sign", "--ca", rpki.ca, stdin=ROUTES).out
    rpki.key = rpki.issue(HELD)
    rpki.by_key = rpslsig("sign", *rpki.key, stdin=ROUTES).out
    return rpki


@pytest.fixture
def rpki(template, tmp_path):
    return template.copy(tmp_path / "rpki")


def renew(ca, *flags, **options):
    return rpslsig("ca", "renew", ca, *flags, **options)


def test_status_says_what_is_held_and_asks_for_a_renewal_in_time(rpki):
    assert "3 current, 0 revoked" in status(rpki.ca, code=1)
    assert "192.0.2.0/24, 198.51.100.0/24, AS64496" in status(rpki.ca, code=1)
    [line] = attention(rpki.ca)
    assert "run 'rpslsig ca renew'" in line
    renew(rpki.ca)
    assert attention(rpki.ca) == attention(rpki.anchor) == []
    assert ["manifest of" in line for line in attention(rpki.ca, env=on_day(8))] == [True] * 2
    assert rpki.verify(rpki.signed) == ["valid"] * 2
    assert "as long as its parent lasts" in renew(rpki.ca).err


def test_the_replaced_certificate_is_revoked_and_the_first_serial_still_names_the_child(rpki):
    old = rpki.folder / "old.cer"
    old.write_bytes((rpki.ca / "ca.cer").read_bytes())
    [before] = listing(rpki.anchor)
    renew(rpki.ca, "--expires", "2y")
    assert "revoked" in rpslsig("cert", *rpki.trust, "--skip-manifests", old, code=1).out
    rpslsig("cert", *rpki.trust, rpki.ca / "ca.cer")
    assert fort(rpki.tal, rpki.tree).problems == []

    rpslsig("ca", "revoke", rpki.anchor, "--serial", before["serial"])
    result = rpslsig("cert", *rpki.trust, "--skip-manifests", rpki.ca / "ca.cer", code=1)
    assert "revoked" in result.out
    for command in ("renew", "roll"):
        assert "has revoked this CA" in rpslsig("ca", command, rpki.ca, code=2).err
    assert "parent has withdrawn" in status(rpki.ca, code=1)


def test_a_ca_that_has_expired_is_renewed_even_with_less(rpki):
    long = rpki.folder / "long.cer"
    renew(rpki.ca)
    rpslsig("ca", "roll", rpki.ca, "--now")
    long.write_bytes((rpki.ca / "ca.cer").read_bytes())
    renew(rpki.ca, "--expires", "40d")
    later = {"env": on_day(50)}
    rpslsig("ca", "publish", rpki.anchor, **later)
    assert "revoked" in rpslsig("cert", *rpki.trust, "--skip-manifests", long, code=1, **later).out
    assert "run 'rpslsig ca renew'" in rpslsig("sign", "--ca", rpki.ca, code=2, **later).err
    renew(rpki.ca, "--resources", "192.0.2.0/24", **later)
    signed = rpslsig("sign", "--ca", rpki.ca, stdin=route(), **later).out
    assert verdicts(signed, *rpki.trust, **later) == ["valid"]


def test_what_is_still_held_stays_valid_through_a_shrink_and_the_rest_comes_back(rpki):
    both = rpki.signed + rpki.by_key
    renew(rpki.ca, "--resources", "192.0.2.0/24")
    assert rpki.verify(both) == ["valid", "bad-certificate", "valid", "resources-not-covered"]
    assert fort(rpki.tal, rpki.tree).problems == []
    assert "1 kept" in rpslsig("sign", "--ca", rpki.ca, stdin=rpki.signed, code=1).err

    renew(rpki.ca, "--resources", HELD + ",203.0.113.0/24")
    gained = rpslsig("sign", "--ca", rpki.ca, stdin=route("203.0.113.0/24")).out
    assert rpki.verify(both + gained) == ["valid"] * 5


def test_a_revocation_covers_each_certificate_that_a_signature_has_had(rpki):
    file = rpki.file(rpki.key[-1])
    first = file.read_bytes()
    renew(rpki.ca, "--resources", "192.0.2.0/24")
    narrowed = file.read_bytes()
    serial = run("openssl", "x509", "-in", file, "-noout", "-serial").out.strip().split("=")[1]
    assert serial != file.stem
    renew(rpki.ca, "--resources", HELD)
    rpslsig("ca", "revoke", rpki.ca, "--serial", serial)
    for der in (file.read_bytes(), narrowed, first):
        file.write_bytes(der)
        assert rpki.verify(rpki.by_key)[0] == "revoked"


def test_an_anchor_that_shrinks_takes_its_child_along(rpki):
    tal = rpki.tal.read_bytes()
    err = renew(rpki.anchor, "--resources", "192.0.2.0/24,AS64496").err
    assert "give relying parties the new one" in err
    assert "198.51.100.0/24" not in (rpki.anchor / "ca.constraints").read_text()
    assert rpki.tal.read_bytes() == tal
    assert fort(rpki.tal, rpki.tree).problems == []
    assert rpki.verify(rpki.signed)[0] == "valid"
    assert "its parent has left it 192.0.2.0/24, AS64496" in status(rpki.ca, code=1)
    rpslsig("ca", "publish", rpki.ca)
    assert rpki.verify(rpki.by_key) == ["valid", "resources-not-covered"]
    err = renew(rpki.ca, "--resources", HELD, code=2).err
    assert "its parent: the CA does not hold 198.51.100.0/24" in err


def test_relying_parties_that_saw_an_anchors_old_certificate_take_the_new_one(rpki, tmp_path):
    trust = [*rpki.trust, "--cache", tmp_path / "cache"]
    assert verdicts(rpki.signed, *trust) == ["valid"] * 2
    renew(rpki.anchor, "--resources", "198.51.100.0/24,AS64496")
    (rpki.anchor / "ca.constraints").unlink()
    assert verdicts(rpki.signed, *trust) == ["bad-certificate", "valid"]


def test_a_file_that_was_slipped_into_the_tree_is_not_certified(rpki, tmp_path):
    other = Rpki(tmp_path / "other", HELD)
    theirs = other.issue(HELD)
    file = rpki.file(rpki.key[-1])
    file.write_bytes(theirs[3].read_bytes())
    renew(rpki.ca, "--resources", "192.0.2.0/24")
    assert file.read_bytes() == theirs[3].read_bytes()


def test_nor_is_a_childs_own_certificate_there_believed(rpki):
    file = rpki.file(rpki.setting("certificate_url"))
    # 198.51.100.0/24 becomes 198.51.101.0/24.
    file.write_bytes(file.read_bytes().replace(b"\x00\xc6\x33\x64", b"\x00\xc6\x33\x65"))
    assert "not known to be the parent's latest" in status(rpki.ca, code=1)
    assert "198.51.101" not in rpslsig("ca", "sync", rpki.ca).err + renew(rpki.ca).err
    assert rpki.verify(rpki.signed) == ["valid"] * 2
    assert attention(rpki.ca) == []


def test_a_child_that_lost_everything_during_its_parents_roll_is_renewed(rpki):
    renew(rpki.anchor, "--resources", "AS1")
    rpslsig("ca", "roll", rpki.anchor, "--now")
    assert "parent has withdrawn" in status(rpki.ca, code=1)
    renew(rpki.anchor, "--resources", HELD)
    renew(rpki.ca)
    assert rpki.verify(rpki.signed) == ["valid"] * 2


def test_an_interrupted_shrink_can_be_called_off(rpki):
    renew(rpki.ca)
    settings = json.loads((rpki.ca / "ca.json").read_text())
    settings["keys"][0]["offered"] = "192.0.2.0/24"
    (rpki.ca / "ca.json").write_text(json.dumps(settings | {"reissue_due": True}))
    rpslsig("ca", "sync", rpki.ca)
    assert "is unfinished" in status(rpki.ca, code=1)
    renew(rpki.ca)
    assert rpki.verify(rpki.signed + rpki.by_key) == ["valid"] * 4
    assert attention(rpki.ca) == []


def test_status_notices_lost_files_and_a_damaged_ca_json_is_named(rpki):
    renew(rpki.ca)
    (rpki.ca / "ca.key").unlink()
    rpki.file(rpki.key[-1]).unlink()
    key, certificate = attention(rpki.ca)
    assert "ca.key is missing" in key
    assert f"1 current certificate, such as {rpki.key[-1][-44:-4]}" in certificate
    settings = json.loads((rpki.ca / "ca.json").read_text())
    [key] = settings["keys"]
    for damage in (
        {"keys": []},
        {"keys": [key | {"class": "x"}]},
        {"keys": [key, {"id": "../x", "key": "k", "stage": "new"}]},
        {"point_url": settings["url"]},
        {"retired": ["../.."]},
        {"format": 3},
    ):
        (rpki.ca / "ca.json").write_text(json.dumps(settings | damage))
        assert "ca.json: " in rpslsig("ca", "sync", rpki.ca, code=2).err


def test_a_parent_that_has_moved_is_named(rpki, tmp_path):
    settings = json.loads((rpki.ca / "ca.json").read_text())
    (rpki.ca / "ca.json").write_text(json.dumps(settings | {"tree": str(tmp_path / "tree")}))
    rpki.tree.rename(tmp_path / "tree")
    rpki.tree.symlink_to(tmp_path / "tree")
    (tmp_path / "deep").mkdir()
    moved = rpki.anchor.rename(tmp_path / "deep/anchor")
    assert "name it with --parent" in renew(rpki.ca, code=2).err
    assert "is not the parent" in renew(rpki.ca, "--parent", rpki.ca, code=2).err
    renew(rpki.ca, "--parent", moved, "--expires", "1y")
    assert "until" in renew(rpki.ca).err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--expires", "20y"], "is after the CA's own"),
        (["--expires", "2001-01-01"], "must be later than"),
        (["--resources", ","], "at least one resource"),
        (["--resources", "192.0.2.1/24"], "host bits"),
    ],
)
def test_a_renewal_that_cannot_be_had_changes_nothing(rpki, flags, message):
    def files():
        return {file: file.read_bytes() for file in rpki.folder.rglob("*.*") if file.is_file()}

    before = files()
    assert message in renew(rpki.ca, *flags, code=2).err
    assert files() == before
