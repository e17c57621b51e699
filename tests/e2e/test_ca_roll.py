"""`ca roll` on anchors and local children."""

import shutil
import subprocess

import pytest
from support.ca import attention, keys, listing, status
from support.clock import on_day
from support.faults import CHANGES, kills
from support.fort import fort
from support.hsm import PIN, Token
from support.programs import BIN, run
from support.rpki import Rpki, route, rpslsig, verdicts

BEFORE = ["valid", "revoked"]
# Once a new key has taken over.
AFTER = ["valid", "expired"]


@pytest.fixture(scope="module")
def template(tmp_path_factory):
    rpki = Rpki(tmp_path_factory.mktemp("rpki"), "192.0.2.0/24,AS64496")
    good, bad = (rpslsig("sign", "--ca", rpki.ca, stdin=route()).out for _ in range(2))
    rpslsig("ca", "revoke", rpki.ca, "-", stdin=bad)
    rpki.signed = good + bad
    return rpki


@pytest.fixture
def rpki(template, tmp_path):
    return template.copy(tmp_path / "rpki")


def key_files(ca):
    return {file.read_bytes() for file in ca.rglob("*.key")}


def test_a_childs_key_changes_in_three_days_and_no_signature_changes_sides(rpki, tmp_path):
    old_key = key_files(rpki.ca)
    old_certificates = shutil.copytree(rpki.tree, tmp_path / "old")
    for file in old_certificates.rglob("*.*"):
        if file.is_file() and not file.parent.name.endswith("-ee"):
            file.unlink()
    assert "takes over at the first sync after" in rpslsig("ca", "roll", rpki.ca).err
    staged = keys(rpki.ca)
    rpslsig("ca", "roll", rpki.ca)
    assert keys(rpki.ca) == staged

    stages = {0: {"current", "new"}, 1: {"old", "current"}, 3: {"current"}}
    for day, expected in stages.items():
        # The daily job of a folder from before there was `ca sync`.
        rpslsig("ca", "publish" if day == 1 else "sync", rpki.ca, env=on_day(day))
        assert set(keys(rpki.ca)) == expected
        assert verdicts(rpki.signed, *rpki.trust, env=on_day(day)) == (AFTER if day else BEFORE)
        assert attention(rpki.ca, env=on_day(day)) == []
        validation = fort(rpki.tal, rpki.tree, day=day)
        assert (validation.problems, len(validation.manifests)) == ([], 1 + len(expected))
        if day == 1:  # For a relying party that still has the certificates of the old key.
            shutil.copytree(rpki.tree, tmp_path / "new", ignore=shutil.ignore_patterns("*-ee"))
            trust = ["--tal", rpki.tal, "--repo", tmp_path / "new", "--repo", old_certificates]
            assert verdicts(rpki.signed, *trust, "--offline", env=on_day(day)) == BEFORE

    assert keys(rpki.ca) == {"current": staged["new"]}
    assert not old_key & key_files(rpki.ca)
    assert sorted(row["state"] for row in listing(rpki.anchor)) == ["current", "revoked"]
    good = rpki.signed.split("\n\n")[0]
    assert "1 kept" in rpslsig("sign", "--ca", rpki.ca, stdin=good, env=on_day(3)).err
    rpslsig("ca", "revoke", rpki.ca, "-", stdin=good, env=on_day(3))
    assert verdicts(rpki.signed, *rpki.trust, env=on_day(3)) == ["revoked", "expired"]


def test_a_replayed_crl_of_the_new_key_brings_no_revoked_signature_back(rpki, tmp_path):
    rpslsig("ca", "roll", rpki.ca)
    early = shutil.copytree(rpki.tree, tmp_path / "early", ignore=shutil.ignore_patterns("*-ee"))
    rpslsig("ca", "revoke", rpki.ca, "-", stdin=rpki.signed)
    rpslsig("ca", "sync", rpki.ca, env=on_day(1))
    shutil.copytree(early, rpki.tree, dirs_exist_ok=True)
    assert verdicts(rpki.signed, *rpki.trust, env=on_day(1)) == ["expired"] * 2


def test_an_anchors_new_key_waits_for_the_word_that_its_tal_is_out(rpki, tmp_path):
    assert "--finish is for" in rpslsig("ca", "roll", rpki.anchor, "--finish", code=2).err
    assert "ca-next.tal" in rpslsig("ca", "roll", rpki.anchor).err
    tals = tmp_path / "tals"
    tals.mkdir()
    for name in ("ca.tal", "ca.constraints", "ca-next.tal", "ca-next.constraints"):
        shutil.copy(rpki.anchor / name, tals)

    def verify(tal, day):
        return verdicts(rpki.signed, "--tal", tal, *rpki.trust[2:], env=on_day(day))

    rpslsig("ca", "sync", rpki.anchor, env=on_day(2))
    assert verify(tals, 2) == verify(tals / "ca.tal", 2) == BEFORE
    rpslsig("ca", "roll", rpki.anchor, "--finish", env=on_day(2))
    assert verify(tals, 2) == verify(tals / "ca-next.tal", 2) == BEFORE
    assert attention(rpki.ca, env=on_day(2)) == []

    rpslsig("ca", "sync", rpki.anchor, env=on_day(4))
    assert list(keys(rpki.anchor)) == ["current"]
    assert rpki.tal.read_text() == (tals / "ca-next.tal").read_text()
    assert not list(rpki.anchor.glob("ca-next.*"))
    assert verify(tals, 4) == BEFORE
    assert verify(tals / "ca.tal", 4) == ["untrusted"] * 2
    assert fort(rpki.tal, rpki.tree, day=4).problems == []
    rpslsig("ca", "renew", rpki.ca, "--expires", "1y", env=on_day(4))
    assert verify(tals, 4) == BEFORE


def test_revoking_a_child_by_any_serial_revokes_all_of_its_keys(rpki):
    [first] = listing(rpki.anchor)
    rpslsig("ca", "roll", rpki.ca)
    rpslsig("ca", "revoke", rpki.anchor, "--serial", first["serial"])
    assert [row["state"] for row in listing(rpki.anchor)] == ["revoked"] * 2
    assert "has revoked" in rpslsig("ca", "roll", rpki.ca, "--now", code=2).err
    assert "valid" not in rpki.verify(rpki.signed)


def test_a_backup_from_before_the_roll_does_not_bring_the_old_key_back(rpki):
    backup = shutil.copytree(rpki.ca, rpki.folder / "backup")
    rpslsig("ca", "roll", rpki.ca, "--now")
    for command, code in {"publish": 2, "renew": 2, "roll": 2, "sync": 1}.items():
        assert "is a backup or a copy" in rpslsig("ca", command, backup, code=code).err
    assert "is a backup or a copy" in status(backup, code=1)
    assert rpki.verify(rpki.signed) == AFTER


def test_in_haste_no_key_that_a_thief_may_have_is_left(rpki):
    rpslsig("ca", "roll", rpki.ca)
    stolen = key_files(rpki.ca)
    rpslsig("ca", "roll", rpki.ca, "--now")
    assert (len(stolen), len(key_files(rpki.ca) - stolen), len(key_files(rpki.ca))) == (2, 1, 1)
    assert sorted(row["state"] for row in listing(rpki.anchor)) == ["current", *["revoked"] * 2]
    assert rpki.verify(rpki.signed) == AFTER


def test_a_key_that_was_revoked_just_before_a_kill_is_not_renewed(rpki):
    rpslsig("ca", "roll", rpki.ca)
    rpslsig("ca", "sync", rpki.ca, env=on_day(1))
    before = {name: (rpki.ca / name).read_bytes() for name in ("ca.json", "ca.key")}
    rpslsig("ca", "sync", rpki.ca, env=on_day(3))
    for name, content in before.items():
        (rpki.ca / name).write_bytes(content)
    rpslsig("ca", "renew", rpki.ca, "--expires", "1y", env=on_day(3))
    assert sorted(row["state"] for row in listing(rpki.anchor)) == ["current", "revoked"]
    assert list(keys(rpki.ca)) == ["current"]


def test_a_process_that_began_under_the_old_key_goes_on_under_the_new(rpki):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
    with subprocess.Popen([BIN / "rpslsig", "sign", "--ca", rpki.ca], **pipes) as sign:
        sign.stdin.write(route().encode())
        before = b"".join(iter(sign.stdout.readline, b"\n")) + b"\n"
        rpslsig("ca", "roll", rpki.ca, "--now")
        after = sign.communicate(route("192.0.2.0/25").encode())[0]
    assert rpki.verify(before + after) == ["valid"] * 2


def test_a_key_in_an_hsm_is_followed_by_another(rpki, tmp_path):
    token = Token(tmp_path / "hsm")
    env = token.env | {"RPSLSIG_PASSPHRASE": PIN}
    run("openssl", "genpkey", "-algorithm", "RSA", "-out", tmp_path / "next.pem")
    taken = rpslsig("ca", "roll", rpki.ca, "--key", rpki.anchor / "ca.key", code=2)
    assert "already belongs" in taken.err
    rpslsig("ca", "roll", rpki.ca, "--now", "--key", token.add(tmp_path / "next.pem"), env=env)
    assert key_files(rpki.ca) == set()
    assert rpki.verify(rpki.signed) == AFTER
    assert "name it with --key" in rpslsig("ca", "roll", rpki.ca, env=env, code=2).err
    assert "current key" in status(rpki.ca)


COMMANDS = {
    "roll": ["roll", "ca", "--now"],
    "shrink": ["renew", "ca", "--resources", "192.0.2.0/24"],
    "anchor": ["renew", "anchor", "--resources", "192.0.2.0/24"],
}


@pytest.mark.parametrize(
    ("command", "calls"),
    [
        ("roll", "renameat2"),
        ("shrink", "fdatasync"),
        *(pytest.param(name, CHANGES, marks=pytest.mark.slow, id=name) for name in COMMANDS),
    ],
)
def test_a_kill_loses_no_key_and_no_revocation(rpki, command, calls):
    action, name, *flags = COMMANDS[command]
    words = [BIN / "rpslsig", "ca", action, rpki.folder / name, *flags]
    # A revoked certificate is not narrowed.
    ended = "expired" if command == "roll" else "bad-certificate"
    for _ in kills(rpki.folder, *words, calls=calls):
        first, second = rpki.verify(rpki.signed)
        assert first == "valid" or command == "anchor"
        assert second != "valid"
        run(*words)
        if command == "anchor":
            rpslsig("ca", "sync", rpki.ca)
        assert rpki.verify(rpki.signed) == ["valid", ended]
        assert attention(rpki.ca) == []
