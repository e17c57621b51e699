"""A CA whose commands are killed, run out of room, or run at once."""

import json
import random
import re
import subprocess

import pytest
from support.ca import listing
from support.faults import CHANGES, NO_SPACE, full_disks, kills
from support.programs import BIN, run
from support.rpki import Rpki, route, rpslsig, verdicts

PROGRAM = BIN / "rpslsig"
# Until one of these, what has been written is out of sight.
NAMING = "linkat,fdatasync,?rename,?renameat,renameat2"


def kills_at(calls):
    return lambda folder, *command, **options: kills(folder, *command, calls=calls, **options)


def out_of_room(folder, *command, **options):
    for result in full_disks(folder, *command, **options):
        assert (result.returncode, NO_SPACE in result.err) == (2, True), result.err
        yield result


def faults(**quick):
    """Nearly each run makes a key, so the others are left to the slow tests."""
    every = {"each kill": kills_at(CHANGES), "each full disk": out_of_room}
    cases = [pytest.param(fault, id=name, marks=pytest.mark.slow) for name, fault in every.items()]
    cases += [pytest.param(fault, id=name) for name, fault in quick.items()]
    return pytest.mark.parametrize("fault", cases)


@pytest.fixture(scope="module")
def template(tmp_path_factory):
    rpki = Rpki(tmp_path_factory.mktemp("rpki"))
    rpki.key = rpki.issue("192.0.2.0/24")
    rpki.signed = rpslsig("sign", *rpki.key, stdin=route()).out
    return rpki


@pytest.fixture
def rpki(template, tmp_path):
    return template.copy(tmp_path / "rpki")


def crl_of(rpki):
    file = rpki.file(json.loads((rpki.ca / "ca.json").read_text())["crl_url"])
    return run("openssl", "crl", "-inform", "DER", "-in", file, "-noout", "-text").out


def check_consistent(rpki, revoked=()):
    """The tree is whole, the journal knows every file in it, and no revocation is missing."""
    assert rpki.verify(rpki.signed) == ["valid"]
    rows = {row["serial"]: row["state"] for row in listing(rpki.ca)}
    assert {file.stem for file in rpki.tree.glob("*/*/*-ee/*.cer")} <= set(rows)
    crl = crl_of(rpki)
    assert all(rows[serial] == "revoked" and serial in crl for serial in revoked)
    return int(re.search(r"CRL Number: *\n *(\d+)", crl)[1]), crl


def issuing(rpki):
    files = ["--key", rpki.key[1], "--cert", rpki.folder / "scratch.cer"]
    return [PROGRAM, "ca", "issue", rpki.ca, "--resources", "AS64496", *files]


def litter(rpki):
    return [*rpki.folder.rglob(".*"), *rpki.folder.rglob("unfinished")]


def check_signs(rpki, ca, *trust):
    files = ["--key", rpki.key[1], "--cert", rpki.folder / "new.cer"]
    url = rpslsig("ca", "issue", ca, "--offline", "--resources", "192.0.2.0/24", *files).out.strip()
    signed = rpslsig("sign", *files, "--cert-url", url, stdin=route()).out
    assert verdicts(signed, *trust) == ["valid"]


def create(rpki, fault, command):
    """Yields once the command has been stopped, and repeated if it had made no CA."""
    new = rpki.folder / "new"
    command = [PROGRAM, "ca", *command, new]
    for _ in fault(rpki.folder, *command):
        keys = {file: file.read_bytes() for file in new.glob("ca.key")}
        if rpslsig("ca", "list", new, code=None).returncode != 0:
            run(*command)
            assert litter(rpki) == []
        assert all(file.read_bytes() == key for file, key in keys.items())
        yield new


@faults(kill=kills_at("linkat"))
def test_an_anchor_is_whole_or_can_be_made_again(rpki, fault):
    flags = ["--url", "rsync://new.example.net/repo/", "--resources", "192.0.2.0/24"]
    for new in create(rpki, fault, ["init", *flags]):
        check_signs(rpki, new, "--tal", new / "ca.tal", "--repo", new / "repo", "--offline")


@faults(kill=kills_at("fdatasync"))
def test_so_is_a_child_and_its_parent_certifies_it_once(rpki, fault):
    for new in create(rpki, fault, ["init", "--parent", rpki.ca, "--resources", "192.0.2.0/24"]):
        check_signs(rpki, new, *rpki.trust)
        assert [row["state"] for row in listing(rpki.ca) if row["use"] == "ca"].count(
            "current"
        ) == 1


@faults(kill=kills_at(NAMING))
def test_so_is_an_import(rpki, fault):
    url = json.loads((rpki.ca / "ca.json").read_text())["certificate_url"]
    flags = ["--cert", rpki.ca / "ca.cer", "--key", rpki.ca / "ca.key", "--cert-url", url]
    for new in create(rpki, fault, ["import", *flags, "--ee-url=https://www.example.net/"]):
        check_signs(rpki, new, *rpki.trust, "--repo", new / "repo")


@faults(kill=kills_at(NAMING), full=out_of_room)
def test_issuing(rpki, fault):
    run(*issuing(rpki))
    for _ in fault(rpki.folder, *issuing(rpki)):
        check_consistent(rpki)
        rpslsig("cert", *rpki.trust, rpki.folder / "scratch.cer")
        run(*issuing(rpki))
        assert litter(rpki) == []


def revoke_or_publish(rpki, fault, command, revoked):
    for _ in fault(rpki.folder, *command):
        number, crl = check_consistent(rpki, [s for s in revoked if s in crl_of(rpki)])
        run(*command)
        assert check_consistent(rpki, revoked)[0] > number, crl
        assert litter(rpki) == []


@faults(kill=kills_at(NAMING))
def test_revoking(rpki, fault):
    serial = run(*issuing(rpki)).out.strip()[-44:-4]
    revoke_or_publish(rpki, fault, [PROGRAM, "ca", "revoke", rpki.ca, "--serial", serial], [serial])


@faults()
def test_publishing(rpki, fault):
    revoke_or_publish(rpki, fault, [PROGRAM, "ca", "publish", rpki.ca], [])


def test_revocations_that_do_not_all_fit_are_not_recorded_in_part(rpki):
    line = (rpki.ca / "journal").read_text().splitlines(keepends=True)[-1]
    serials = [f"4{n:039X}" for n in range(40)]
    with (rpki.ca / "journal").open("a") as journal:
        journal.writelines(line.replace(json.loads(line)["serial"], s) for s in serials)
    command = [PROGRAM, "ca", "revoke", rpki.ca, *(f"--serial={s}" for s in serials)]
    for result in out_of_room(rpki.folder, *command):
        if "is recorded" in result.err:
            break
        assert [row["state"] for row in listing(rpki.ca)].count("revoked") in (0, 40)


@faults(kill=kills_at("?rename,?renameat"))
def test_replacing_in_place_forgets_no_revocation(rpki, fault):
    file = rpki.folder / "routes.db"
    old = rpslsig("sign", "--ca", rpki.ca, stdin=route()).out
    file.write_text(old)
    command = [PROGRAM, "sign", "--ca", rpki.ca, "--force", "--revoke-replaced", "-o", file, file]
    for _ in fault(rpki.folder, *command):
        assert rpki.verify(file.read_text()) == ["valid"]
        run(*command)
        assert rpki.verify(old + file.read_text()) == ["revoked", "valid"]


def test_many_processes_at_once(rpki):
    def at_once(commands):
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        return [process.wait() for process in [subprocess.Popen(c, **quiet) for c in commands]]

    assert at_once([issuing(rpki)] * 12) == [0] * 12
    serials = [row["serial"] for row in listing(rpki.ca) if row["resources"] == "AS64496"]
    assert len(set(serials)) == 12

    commands = [[PROGRAM, "ca", "revoke", rpki.ca, "--serial", serial] for serial in serials[:6]]
    commands += [[PROGRAM, "ca", "publish", rpki.ca], issuing(rpki)] * 3
    random.Random(7909).shuffle(commands)
    assert at_once(commands) == [0] * 12
    assert check_consistent(rpki, serials[:6])[0] == 1 + 6 + 3
    assert len(listing(rpki.ca)) == 1 + 12 + 3

    init = [PROGRAM, "ca", "init", rpki.folder / "new", "--parent", rpki.ca, "--resources=AS1"]
    assert sorted(at_once([init] * 3)) == [0, 2, 2]
    assert litter(rpki) == []


def test_a_torn_journal_line_is_dropped_and_a_damaged_one_stops_the_ca(rpki):
    journal = rpki.ca / "journal"
    rpki.issue("AS64496")
    journal.write_text(journal.read_text() + '{"serial":"12')
    rpki.issue("AS64497")
    assert len(listing(rpki.ca)) == 3
    journal.write_text(journal.read_text().replace('"key"', '"key', 1))
    assert "journal:3: the journal is damaged" in rpslsig("ca", "publish", rpki.ca, code=2).err
