"""A CA below a real Krill, and one that borrows the key of a CA in Krill."""

import json
import shutil

import pytest
from support.ca import attention, connected_child, keys, listing, status
from support.config import toml
from support.krill import Krill
from support.programs import BIN, run
from support.rpki import route, rpslsig, verdicts
from support.servers import free_port

HELD = "192.0.2.0/24,198.51.100.0/24,AS64496"
ROUTES = route() + route("198.51.100.0/24")


@pytest.fixture(scope="module")
def krill(tmp_path_factory):
    with Krill(tmp_path_factory.mktemp("krill")) as server:
        yield server


def verify(krill, text, *flags):
    return verdicts(text, "--tal", krill.tal, "--repo", krill.fetch(), "--offline", *flags)


def sync(ca, **options):
    return rpslsig("ca", "sync", ca, **options).err


def files_of(krill, ca):
    krill.settle()
    folder = krill.repository / ca.name
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def test_from_the_requests_to_a_revocation_and_through_an_outage(krill, tmp_path):
    ca = tmp_path / "first"
    rpslsig("ca", "request", ca)
    assert "rpslsig ca connect" in rpslsig("ca", "sync", ca, code=2).err
    assert "rpslsig ca connect" in status(ca, code=1)
    connected_child(krill, ca, HELD)
    assert "run 'rpslsig ca sync'" in rpslsig("sign", "--ca", ca, stdin=ROUTES, code=2).err
    assert "holds 192.0.2.0/24, 198.51.100.0/24, AS64496" in sync(ca)
    assert sync(ca) == "nothing was due\n"
    assert {file.stat().st_mode & 0o777 for file in ca.rglob("*.key")} == {0o600}

    signed = rpslsig("sign", "--ca", ca, "--expires", "5y", stdin=ROUTES).out
    assert verify(krill, signed) == ["valid"] * 2
    assert attention(ca) == []
    first, second, _ = signed.split("\n\n")
    rpslsig("ca", "revoke", ca, "-", stdin=first)
    assert verify(krill, signed) == ["revoked", "valid"]

    krill.stop()
    try:
        assert krill.url in sync(ca, code=1)
        assert "not yet published" in rpslsig("ca", "revoke", ca, "-", stdin=second, code=2).err
        late = rpslsig("sign", "--ca", ca, stdin=route(), code=1)
        assert "not yet published: changes to 3 files" in late.err
        assert "not yet published: changes to 3 files" in status(ca, code=1)
        assert verify(krill, signed + late.out) == ["revoked", "valid", "fetch-failed"]
    finally:
        krill.start()
    sync(ca)
    assert verify(krill, signed + late.out) == ["revoked", "revoked", "valid"]
    assert attention(ca) == []
    assert krill.fort(reaching=[ca.name]) == []
    init = ["ca", "init", tmp_path / "below", "--parent", ca, "--resources", HELD]
    assert "cannot have a child" in rpslsig(*init, code=2).err
    config = tmp_path / "signing.toml"
    config.write_text(toml(trust={"tal": krill.tal, "offline": True}, signing={"ca": ca}))
    assert "must be uploaded first" in rpslsig("check", config, code=2).err


def test_a_parent_that_offers_nothing_destroys_nothing(krill, tmp_path):
    ca = connected_child(krill, tmp_path / "wronged", HELD)
    sync(ca)
    signed = rpslsig("sign", "--ca", ca, stdin=ROUTES).out
    before = keys(ca), set(files_of(krill, ca)), listing(ca)
    krill.set_resources(ca.name, "")
    assert "offers no resources; the keys and certificates are kept" in sync(ca, code=1)
    assert "has not offered" in status(ca, code=1)
    assert (keys(ca), set(files_of(krill, ca)), listing(ca)) == before
    krill.set_resources(ca.name, HELD)
    sync(ca)
    assert verify(krill, signed) == ["valid"] * 2
    assert attention(ca) == []

    assert "parent decides" in rpslsig("ca", "renew", ca, "--expires", "1y", code=2).err
    assert "offers none" in rpslsig("ca", "renew", ca, "--resources", "AS1", code=2).err
    rpslsig("ca", "renew", ca, "--resources", "192.0.2.0/24")
    assert sync(ca) == "nothing was due\n"
    assert verify(krill, signed) == ["valid", "bad-certificate"]
    rpslsig("ca", "renew", ca, "--resources", "0.0.0.0/0,::/0,AS0-AS4294967295")
    assert verify(krill, signed) == ["valid"] * 2


def test_each_class_has_a_key_and_all_follow_their_parents_roll(krill, tmp_path):
    krill.add_ca("middle", "192.0.2.0/24", "198.51.100.0/24,AS64496")
    ca = connected_child(krill, tmp_path / "classes", HELD, parent="middle")
    sync(ca)
    assert len(keys(ca)["current"]) == 2
    signed = rpslsig("sign", "--ca", ca, stdin=ROUTES).out
    assert sorted(row["resources"] for row in listing(ca)) == [
        "192.0.2.0/24",
        "198.51.100.0/24, AS64496",
    ]
    signed += rpslsig("sign", "--ca", ca, "--certificate-per", "run", stdin=ROUTES).out
    both = rpslsig("sign", "--ca", ca, "--coverage", "both", stdin=route(), code=1)
    assert "several resource classes" in both.err
    assert verify(krill, signed) == ["valid"] * 4

    krill.roll("middle")
    sync(ca)
    assert verify(krill, signed) == ["valid"] * 4
    before = keys(ca)["current"]
    rpslsig("ca", "roll", ca, "--now")
    assert not set(before) & set(keys(ca)["current"])
    assert len(list(ca.glob("keys/*"))) == 2
    assert verify(krill, signed) == ["valid"] * 4
    assert krill.fort(reaching=["middle", ca.name]) == []


def test_a_backup_undoes_no_revocation_and_a_wrong_identity_is_refused(krill, tmp_path):
    ca = connected_child(krill, tmp_path / "copied", HELD)
    sync(ca)
    signed = rpslsig("sign", "--ca", ca, stdin=route()).out
    backup = shutil.copytree(ca, tmp_path / "backup")
    rpslsig("ca", "revoke", ca, "-", stdin=signed)
    before = files_of(krill, ca)
    for command, code in {"sync": 1, "publish": 2, "renew": 2, "roll": 2}.items():
        assert "is a backup or a copy" in rpslsig("ca", command, backup, code=code).err
    assert files_of(krill, ca) == before

    # Nor does it bring back a retired key while it cannot ask the repository.
    rpslsig("ca", "roll", ca, "--now")
    repository = json.loads((backup / "repository.json").read_text())
    repository["service_url"] = f"http://127.0.0.1:{free_port()}/"
    (backup / "repository.json").write_text(json.dumps(repository))
    before = set(krill.fetch().rglob("*.cer"))
    assert "certificate holds" not in sync(backup, code=1)
    assert set(krill.fetch().rglob("*.cer")) == before

    parent = json.loads((ca / "parent.json").read_text())
    other = json.loads((ca / "repository.json").read_text())["identity"]
    cases = {
        "identity": {"identity": other},
        "replay": {"received": 2**32},
        "with --https-ca": {"https_ca": ""},
    }
    for message, change in cases.items():
        (ca / "parent.json").write_text(json.dumps(parent | change))
        assert message in sync(ca, code=1).replace(str(tmp_path), "")


def test_the_https_certificate_that_krill_makes_for_itself_can_be_trusted(tmp_path):
    with Krill(tmp_path / "krill", own_certificate=True) as krill:
        assert "holds 192.0.2.0/24" in sync(connected_child(krill, tmp_path / "own", HELD))


def test_a_repository_that_has_lost_its_files_gets_them_again(krill, tmp_path):
    ca = connected_child(krill, tmp_path / "restored", HELD)
    sync(ca)
    signed = rpslsig("sign", "--ca", ca, stdin=route()).out
    krill.krillc("pubserver", "publishers", "remove", "--publisher", ca.name)
    krill.add_publisher(ca / "publisher_request.xml")
    assert "changes to 3 files" in sync(ca)
    assert verify(krill, signed) == ["valid"]
    # Nor does the loss of our own copies withdraw them.
    shutil.rmtree(ca / "repo")
    sync(ca)
    assert verify(krill, signed) == ["valid"]


def killed_at(number, *command):
    """Whether the command was killed before that many of its files had got their names."""
    inject = f"inject=?rename,?renameat,renameat2,linkat:signal=KILL:when={number}"
    flags = ["-f", "-o", "/dev/null", "-E", "ASAN_OPTIONS=detect_leaks=0", "-e", inject]
    return run("strace", *flags, BIN / "rpslsig", *command, code=None).returncode != 0


@pytest.mark.parametrize("stride", [23, pytest.param(1, marks=pytest.mark.slow)])
def test_a_roll_that_is_killed_at_any_step_is_finished_by_the_next(krill, tmp_path, stride):
    ca = connected_child(krill, tmp_path / f"killed{stride}", HELD)
    sync(ca)
    signed = rpslsig("sign", "--ca", ca, stdin=ROUTES).out
    rpslsig("ca", "revoke", ca, "-", stdin=signed.split("\n\n")[0])
    number = stride
    while killed_at(number, "ca", "roll", ca, "--now"):
        assert verify(krill, signed) in (["revoked", "valid"], ["expired", "valid"]), number
        rpslsig("ca", "roll", ca, "--now")
        assert list(keys(ca)) == ["current"]
        assert verify(krill, signed) == ["expired", "valid"], number
        number += stride
    assert number > stride
    assert krill.fort(reaching=[ca.name]) == []


def test_an_import_notices_new_resources_and_a_new_key(krill, tmp_path):
    krill.add_ca("own", HELD)
    ca = tmp_path / "imported"

    def take(*flags):
        (key,) = krill.keys("own")
        # Krill deletes its own file with the key.
        copy = shutil.copy(key.file, tmp_path)
        rpslsig(
            "ca", "import", ca, "--cert", key.cert, "--key", copy, "--cert-url", key.url, *flags
        )

    take("--ee-url", "https://www.example.net/")
    signed = rpslsig("sign", "--ca", ca, stdin=ROUTES).out
    assert attention(ca) == []
    krill.set_resources("own", "192.0.2.0/24")
    assert "has been replaced by one for 192.0.2.0/24" in status(ca, code=1)
    assert "1 kept, 1 not signed" in rpslsig("sign", "--ca", ca, stdin=signed, code=1).err
    assert verify(krill, signed, "--repo", ca / "repo") == ["valid", "bad-certificate"]

    krill.roll("own")
    assert "ca import --replace" in rpslsig("sign", "--ca", ca, stdin=route(), code=2).err
    assert "ca import --replace" in sync(ca, code=1)
    take("--replace")
    assert verify(krill, signed, "--repo", ca / "repo")[0] == "valid"
    assert attention(ca) == []
    assert "its own software does that" in rpslsig("ca", "roll", ca, code=2).err


@pytest.mark.parametrize(
    "parent",
    [
        "afrinic-parent-response",
        "apnic-parent-response",
        "krill-0-9-parent-response",
        "pre-rfc8183-arin-style-parent",
        "rpkid-parent-response-offer",
        "rpkid-parent-response-referral",
    ],
)
def test_connect_reads_real_responses_and_contacts_nobody(real, tmp_path, parent):
    ca, folder = tmp_path / "ca", real / "provisioning/set-up"
    rpslsig("ca", "request", ca)
    for name, base in {"apnic": "rpki.sub.apnic.net", "krill-0-9": "rpki-repo.registro.br"}.items():
        files = [folder / f"{parent}.xml", folder / f"{name}-repository-response.xml"]
        flags = ["--parent-response", files[0], "--repository-response", files[1]]
        rpslsig("ca", "connect", ca, *flags)
        assert f"publishes:   rsync://{base}/" in status(ca, code=1)
    flags = ["--parent-response", files[1], "--repository-response", files[0]]
    assert files[1].name in rpslsig("ca", "connect", ca, *flags, code=2).err
