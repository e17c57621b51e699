"""The CA commands, and signing with a CA."""

import base64
import json
import re
import subprocess
import time

import pytest
from support.ca import listing
from support.fort import fort
from support.hsm import PIN, Token
from support.programs import BIN, run
from support.rpki import Rpki, json_lines, route, rpslsig
from support.servers import wait_until

HELD = "192.0.2.0/24,198.51.100.5-198.51.100.77,2001:db8::/32,AS64496-AS64499"
TWO_ROUTES = route("192.0.2.0/25") + route("192.0.2.128/25", "AS65000")


@pytest.fixture(scope="module")
def template(tmp_path_factory):
    return Rpki(tmp_path_factory.mktemp("rpki"), HELD)


@pytest.fixture
def rpki(template, tmp_path):
    """A copy, which also shows that CA folders can be moved."""
    return template.copy(tmp_path / "rpki")


def test_fort_accepts_the_tree(rpki):
    rpslsig("ca", "revoke", rpki.ca, "-", stdin=rpslsig("sign", "--ca", rpki.ca, stdin=route()).out)
    problems, manifests = fort(rpki.tal, rpki.tree)
    assert (problems, len(manifests)) == ([], 2)
    for crl in rpki.tree.rglob("*.crl"):
        crl.write_bytes(crl.read_bytes()[:-1])
    assert any(line.startswith("ERR") for line in fort(rpki.tal, rpki.tree).problems)


@pytest.mark.parametrize(
    ("held", "text"), [("192.0.2.0/24", route()), ("AS64496", "aut-num: AS64496\nsource: TEST\n")]
)
def test_a_manifest_inherits_even_what_its_ca_lacks(tmp_path, held, text):
    rpki = Rpki(tmp_path / "rpki", held)
    assert rpki.verify(rpslsig("sign", "--ca", rpki.ca, stdin=text).out) == ["valid"]
    problems, manifests = fort(rpki.tal, rpki.tree)
    assert (problems, len(manifests)) == ([], 2)
    signer, above = tmp_path / "signer.pem", tmp_path / "above.pem"
    certificates = rpki.tree.rglob("*.cer")
    above.write_text("".join(run("openssl", "x509", "-in", file).out for file in certificates))
    for manifest in rpki.tree.rglob("*.mft"):
        unwrap = ["cms", "-verify", "-noverify", "-inform", "DER", "-out", tmp_path / "content"]
        run("openssl", *unwrap, "-in", manifest, "-certsout", signer)
        run("openssl", "verify", "-CAfile", above, signer)
        assert run("openssl", "x509", "-in", signer, "-noout", "-text").out.count("inherit") == 3


def test_each_object_gets_just_its_resources_and_no_key_is_kept(rpki):
    before = set(rpki.folder.rglob("*"))
    signed = rpslsig("sign", "--ca", rpki.ca, stdin=TWO_ROUTES).out
    assert rpki.verify(signed) == ["valid"] * 2
    resources = sorted(row["resources"] for row in listing(rpki.ca))
    assert resources == ["192.0.2.0/25, AS64496", "192.0.2.128/25"]
    made = [file for file in set(rpki.folder.rglob("*")) - before if file.is_file()]
    assert [file.suffix for file in made] == [".cer"] * 2
    keys = {run("openssl", "x509", "-in", file, "-noout", "-pubkey").out for file in made}
    assert len(keys) == 2


def test_a_signature_under_a_key_that_the_ca_certified_is_someone_elses(rpki):
    theirs = rpslsig("sign", *rpki.issue("192.0.2.0/24"), stdin=route()).out
    both = rpslsig("sign", "--ca", rpki.ca, stdin=theirs).out
    assert both.startswith(theirs.rstrip())
    assert both.count("signature:") == 2


def test_so_is_one_under_a_key_certified_during_the_run(rpki):
    command = [BIN / "rpslsig", "sign", "--ca", rpki.ca]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0
    ) as sign:
        sign.stdin.write(route().encode())
        ours = b"".join(iter(sign.stdout.readline, b"\n"))
        both = rpslsig("sign", *rpki.issue("192.0.2.0/24"), stdin=ours).stdout
        again = sign.communicate(both)[0]
    [row] = json_lines(rpslsig("verify", *rpki.trust, "--format", "jsonl", stdin=again))
    assert len(row["signatures"]) == 2
    assert again.startswith(route().rstrip().encode() + b"\n" + both.splitlines()[-1])


def test_a_long_run_is_announced(rpki, tmp_path):
    (tmp_path / "many").write_text(route("203.0.113.0/24") * 60)
    err = rpslsig("sign", "--ca", rpki.ca, tmp_path / "many", code=1).err
    assert re.match(r"making a key for each of 60 objects will take about \d+ ", err)
    assert listing(rpki.ca) == []


def test_revoking_by_object_and_by_serial(rpki):
    signed = rpslsig("sign", "--ca", rpki.ca, stdin=TWO_ROUTES).out
    rpslsig("ca", "revoke", rpki.ca, "-", stdin=signed.split("\n\n")[0])
    assert rpki.verify(signed) == ["revoked", "valid"]
    [other] = [row for row in listing(rpki.ca) if row["state"] == "current"]
    rpslsig("ca", "revoke", rpki.ca, "--serial", other["serial"], "--serial", "00", code=2)
    assert rpki.verify(signed) == ["revoked", "valid"]
    rpslsig("ca", "revoke", rpki.ca, "--serial", other["serial"].lower())
    assert rpki.verify(signed) == ["revoked", "revoked"]


def test_revoking_a_child_ca(rpki):
    signed = rpslsig("sign", "--ca", rpki.ca, stdin=route()).out
    rpslsig("ca", "revoke", rpki.anchor, "--serial", listing(rpki.anchor)[0]["serial"])
    assert rpki.verify(signed) == ["fetch-failed"]
    result = rpslsig("cert", *rpki.trust, rpki.ca / "ca.cer", code=1)
    assert "untrusted" in result.out


def test_replacing_and_revoking_in_one_step(rpki):
    old = rpslsig("sign", "--ca", rpki.ca, stdin=route()).out
    new = rpslsig("sign", "--ca", rpki.ca, "--revoke-replaced", "--expires=9d", stdin=old).out
    assert new.count("signature:") == 1
    assert rpki.verify(old + new) == ["revoked", "valid"]


@pytest.mark.parametrize("per", ["run", "object"])
def test_a_certificate_that_others_rely_on_is_not_revoked_by_accident(rpki, per):
    signed = rpslsig("sign", "--ca", rpki.ca, "--certificate-per", per, stdin=TWO_ROUTES).out
    assert len(listing(rpki.ca)) == (1 if per == "run" else 2)
    pasted = route("192.0.2.0/26", extra=re.search("signature: .*\n", signed)[0])
    assert "nothing was revoked" in rpslsig("ca", "revoke", rpki.ca, "-", stdin=pasted, code=2).err
    assert (
        "is not revoked" in rpslsig("sign", "--ca", rpki.ca, "--revoke-replaced", stdin=pasted).err
    )
    assert rpki.verify(signed) == ["valid"] * 2


def test_publish_renews_and_prunes(rpki):
    lasting = rpslsig("sign", "--ca", rpki.ca, stdin=route()).out
    rpslsig("sign", "--ca", rpki.ca, "--expires", "15s", stdin=route())
    rpslsig("ca", "publish", rpki.anchor, "--next-update", "60d")
    later = ["--at", time.strftime("%Y-%m-%d", time.gmtime(time.time() + 30 * 86400))]
    assert rpki.verify(lasting, *later) == ["bad-repository"]
    brief = wait_until(lambda: [r for r in listing(rpki.ca) if r["state"] == "expired"], "expiry")
    assert "removed 1 expired" in rpslsig("ca", "publish", rpki.ca, "--next-update", "60d").err
    assert not rpki.file(brief[0]["url"]).exists()
    assert rpslsig("ca", "publish", rpki.ca, "--quiet").err == ""
    assert rpki.verify(lasting, *later) == ["valid"]


def test_keys_are_private_and_never_overwritten(rpki):
    key = rpki.issue("192.0.2.0/24")[1]
    secrets = {file: file.read_bytes() for file in (key, rpki.ca / "ca.key")}
    issue = ["ca", "issue", rpki.ca, "--resources", "AS64496", "--key", key, "--cert"]
    rpslsig(*issue, rpki.folder / "renewed.pem")
    rpslsig(*issue, rpki.ca / "ca.key", code=2)
    rpslsig(*issue[:-2], "new.key", "--cert", "./new.key", cwd=rpki.folder, code=2)
    assert "PRIVATE KEY" in (rpki.folder / "new.key").read_text()
    rpslsig("ca", "init", rpki.ca, "--parent", rpki.anchor, "--resources", HELD, code=2)
    for file, content in secrets.items():
        assert (file.read_bytes(), file.stat().st_mode & 0o777) == (content, 0o600)


def test_a_ca_issues_only_what_it_holds(rpki, tmp_path):
    files = ["--key", tmp_path / "k", "--cert", tmp_path / "c"]
    err = rpslsig("ca", "issue", rpki.ca, "--resources", "198.51.100.0/25", *files, code=2).err
    assert "does not hold 198.51.100.0/25" in err
    assert not (tmp_path / "k").exists()


def import_ca(rpki, folder, key, **options):
    url = json.loads((rpki.ca / "ca.json").read_text())["certificate_url"]
    flags = ["--cert", rpki.ca / "ca.cer", "--key", key, "--cert-url", url]
    return rpslsig("ca", "import", folder, *flags, "--ee-url=https://www.example.net/", **options)


@pytest.mark.parametrize("form", ["pem", "der", "krill"])
def test_import_issues_short_lived_certificates_and_leaves_the_ca_alone(rpki, tmp_path, form):
    der = run("openssl", "rsa", "-in", rpki.ca / "ca.key", "-traditional", "-outform", "DER").stdout
    krill = json.dumps(base64.b64encode(der).decode()).encode()
    content = {"pem": (rpki.ca / "ca.key").read_bytes(), "der": der, "krill": krill}[form]
    (tmp_path / "key").write_bytes(content)
    before = {file: file.read_bytes() for file in rpki.tree.rglob("*.*") if file.is_file()}
    ours = tmp_path / "ours"
    assert "cannot be revoked" in import_ca(rpki, ours, tmp_path / "key").err

    signed = rpslsig("sign", "--ca", ours, "--offline", stdin=route()).out
    rpslsig("ca", "publish", ours)
    assert rpki.verify(signed, "--repo", ours / "repo") == ["valid"]
    soon = time.strftime("%Y-%m-%d", time.gmtime(time.time() + 9 * 86400))
    assert rpki.verify(signed, "--repo", ours / "repo", "--at", soon) == ["expired"]
    assert "cannot be revoked" in rpslsig("ca", "revoke", ours, "-", stdin=signed, code=2).err
    assert "31 days" in rpslsig("sign", "--ca", ours, "--offline", "--expires", "90d", code=2).err
    assert {file: file.read_bytes() for file in rpki.tree.rglob("*.*") if file.is_file()} == before
    assert {file.suffix for file in ours.rglob("*") if file.is_file()} == {"", ".json", ".cer"}


def test_keys_in_an_hsm(rpki, tmp_path):
    token = Token(tmp_path / "hsm")
    env = token.env | {"RPSLSIG_PASSPHRASE": PIN}
    for name in ("ca", "ee"):
        run("openssl", "genpkey", "-algorithm", "RSA", "-out", tmp_path / f"{name}.pem")
    ca_key, ee_key = token.add(tmp_path / "ca.pem"), token.add(tmp_path / "ee.pem")

    ca, cert, resources = tmp_path / "hsm-ca", tmp_path / "ee.cer", ["--resources", HELD]
    rpslsig("ca", "init", ca, "--parent", rpki.anchor, "--key", ca_key, *resources, env=env)
    given = ["--key", ee_key, "--cert", cert]
    url = rpslsig("ca", "issue", ca, *resources, *given, env=env).out.strip()
    many = rpslsig("sign", *given, "--cert-url", url, stdin=route() * 400, env=env).out
    single = rpslsig("sign", "--ca", ca, stdin=TWO_ROUTES, env=env).out
    rpslsig("ca", "revoke", ca, "-", stdin=single, env=env)
    assert rpki.verify(many + single) == ["valid"] * 400 + ["revoked"] * 2
    assert not (ca / "ca.key").exists()
    assert "PIN" in rpslsig("ca", "publish", ca, env=env | {"RPSLSIG_PASSPHRASE": "0"}, code=2).err

    import_ca(rpki, tmp_path / "ours", token.add(rpki.ca / "ca.key"), env=env)
    signed = rpslsig("sign", "--ca", tmp_path / "ours", "--offline", stdin=route(), env=env).out
    assert rpki.verify(signed, "--repo", tmp_path / "ours/repo") == ["valid"]


def test_revoking_stops_before_the_crl_outgrows_its_limit(rpki):
    last, url = rpki.issue("AS64496")[-1], rpki.issue("AS64496")[-1]
    journal = rpki.ca / "journal"
    line = journal.read_text().splitlines()[-1][:-1] + ',"revoked":"2026-01-01T00:00:00Z"}\n'
    with journal.open("a") as file:
        file.writelines(line.replace(url[-44:-4], f"4{i:039X}", 1) for i in range(199_999))
    assert "200000 revoked" in rpslsig("ca", "revoke", rpki.ca, "--serial", last[-44:-4]).err
    err = rpslsig("ca", "revoke", rpki.ca, "--serial", url[-44:-4], code=2).err
    assert "limit of 200000" in err
