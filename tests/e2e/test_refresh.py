"""What a relying party sees as a published CA changes, fails or is rolled back."""

import json
import shutil
import subprocess
import time

import pytest
from support.programs import BIN
from support.rpki import json_lines, route, rpslsig
from support.servers import wait_until
from support.world_fixtures import world_fixture  # noqa: F401


def test_publish_sign_verify_revoke(world):
    over_https = rpslsig("sign", "--ca", world.rpki.ca, stdin=route()).out
    over_rsync = rpslsig("sign", "--ca", world.rpki.anchor, stdin=route()).out
    assert ("c=https://" in over_https, "c=rsync://" in over_rsync) == (True, True)
    both = over_https + over_rsync
    assert world.verify(both) == ["valid"] * 2

    calls = world.rsync.calls(), len(world.web.requests)
    assert world.verify(both) == world.verify(both, "--offline") == ["valid"] * 2
    assert (world.rsync.calls(), len(world.web.requests)) == calls

    rpslsig("ca", "revoke", world.rpki.ca, "-", stdin=both)
    assert world.verify(both, "--refresh", "0") == ["revoked", "valid"]
    rpslsig("ca", "revoke", world.rpki.anchor, "-", stdin=both)
    assert world.verify(both, "--refresh", "0") == ["revoked", "revoked"]


def test_the_last_good_copy_serves_until_its_next_update(world):
    signed = world.signed()
    assert world.verify(signed) == ["valid"]
    for crl in world.rsync.root.rglob("*.crl"):
        crl.unlink()
    for manifest in world.rsync.root.rglob("*.mft"):
        manifest.write_bytes(manifest.read_bytes()[:-4] + b"evil")
    out = rpslsig("verify", *world.trust, "--refresh=0", "--explain", stdin=signed).out
    assert "that is the last good copy" in out

    world.rsync.stop()
    world.web.stop()
    assert "cached copy serves" in rpslsig("verify", *world.trust, "--refresh=0", stdin=signed).err
    later = time.strftime("%Y-%m-%d", time.gmtime(time.time() + 9 * 86400))
    assert world.verify(signed, "--refresh=0", "--at", later) == ["bad-repository"]


@pytest.mark.parametrize("flags", [[], ["--skip-manifests"]])
def test_a_rollback_does_not_undo_a_revocation(world, flags):
    signed = world.signed()
    shutil.copytree(world.rsync.root, world.folder / "old")
    world.revoke()
    assert world.verify(signed, *flags) == ["revoked"]
    shutil.copytree(world.folder / "old", world.rsync.root, dirs_exist_ok=True)
    result = rpslsig(
        "verify", *world.trust, *flags, "--refresh=0", "--explain", stdin=signed, code=1
    )
    assert ": invalid: revoked:" in result.out
    assert "which was already seen" in result.out
    shutil.rmtree(world.cache)
    assert world.verify(signed, *flags) == ["valid"]


def test_an_old_crl_beside_a_new_manifest_is_refused(world):
    old = {crl: crl.read_bytes() for crl in world.rsync.root.rglob("*.crl")}
    world.revoke()
    for crl, content in old.items():
        crl.write_bytes(content)
    assert world.verify(world.signed()) == ["bad-repository"]


def test_a_revocation_reaches_a_running_process(world):
    signed = world.signed().encode()
    command = [BIN / "rpslsig", "verify", *world.trust, "--refresh", "1s"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as run:

        def ask():
            run.stdin.write(signed)
            return run.stdout.readline()

        assert ask().endswith(b": valid\n")
        world.revoke()
        assert wait_until(lambda: b"invalid: revoked" in ask(), "the revocation")


def test_a_new_ca_and_a_replaced_certificate_are_noticed(world):
    url, file = world.web.url + "current.cer", world.web.root / "current.cer"
    file.write_bytes(world.der)
    assert world.verify(world.signed(url)) == ["valid"]
    sibling = world.folder / "sibling"
    rpslsig("ca", "init", sibling, "--parent", world.rpki.anchor, "--resources", "192.0.2.0/24")
    assert world.verify(rpslsig("sign", "--ca", sibling, stdin=route()).out) == ["valid"]

    world.key = world.rpki.issue()
    file.write_bytes(world.key[3].read_bytes())
    signed = world.signed(url)
    assert wait_until(lambda: world.verify(signed, "--refresh=1s") == ["valid"], "the new one")


def test_a_local_tree_with_a_withdrawn_ca_does_not_fetch_for_ever(world):
    url = json.loads((world.rpki.ca / "ca.json").read_text())["certificate_url"]
    local = world.folder / "local" / url.split("://")[1]
    local.parent.mkdir(parents=True)
    shutil.copy(world.rpki.ca / "ca.cer", local)
    [child] = json_lines(rpslsig("ca", "list", world.rpki.anchor, "--format", "jsonl"))
    rpslsig("ca", "revoke", world.rpki.anchor, "--serial", child["serial"])
    assert world.verify(world.signed(), "--repo", world.folder / "local") == ["untrusted"]
    assert world.rsync.calls() <= 5
