"""Of all --repo trees, the cache and the server, the newest good edition counts."""

import itertools
import os
import shutil
import tempfile
import time
from pathlib import Path

import pytest
from support.config import toml
from support.programs import BIN, run
from support.proxy import counted
from support.reissue import next_second, reissue_ca, reissued
from support.rpki import route, rpslsig, verdicts
from support.servers import wait_until
from support.world_fixtures import world_fixture  # noqa: F401

pytest_plugins = ["support.proxy_fixtures", "support.plugin_fixtures"]


def repos(*trees):
    return [f"--repo={tree}" for tree in trees]


def fresh(world, text, *flags):
    """The verdicts with nothing in the cache."""
    shutil.rmtree(world.cache, ignore_errors=True)
    return world.verify(text, *flags)


def in_days(days):
    return ["--at", time.strftime("%Y-%m-%d", time.gmtime(time.time() + days * 86400))]


@pytest.mark.parametrize("flags", [[], ["--skip-manifests"]])
def test_an_old_tree_hides_no_revocation(world, flags):
    signed, old = world.signed(), world.snapshot("old")
    assert world.verify(signed, *repos(old), *flags) == ["valid"]
    world.revoke()
    assert world.verify(signed, *repos(old), *flags, "--refresh=0") == ["revoked"]
    assert fresh(world, signed, *repos(old), *flags) == ["revoked"]
    assert world.verify(signed, *repos(old), *flags, "--offline") == ["revoked"]
    assert "revoked" in rpslsig("cert", *world.trust, *repos(old), *flags, world.key[3], code=1).out

    new = world.snapshot("new")
    for order in itertools.permutations([old, new]):
        assert fresh(world, signed, *repos(*order), *flags, "--offline") == ["revoked"]
    shutil.copytree(old, world.rpki.tree, dirs_exist_ok=True)
    assert fresh(world, signed, *repos(new), *flags) == ["revoked"]
    assert fresh(world, signed, *flags) == ["valid"]


def test_nor_that_of_a_ca(world):
    signed, old = world.signed(), world.snapshot("old")
    [child] = (world.rpki.anchor / "children").iterdir()
    rpslsig("ca", "revoke", world.rpki.anchor, "--serial", child.stem)
    assert fresh(world, signed, *repos(old)) == ["untrusted"]
    assert fresh(world, signed, *repos(old), "--skip-manifests") == ["revoked"]


def test_nor_from_a_running_proxy(world, front):
    lookup = "-T route -i origin AS64496"
    replies = {"!gas64496": counted("192.0.2.0/24\n"), lookup: world.signed() + "\n"}
    flags = [*world.trust, *repos(world.snapshot("old")), "--refresh=1s"]
    proxy = front(replies, flags=flags, certificate_wait="9m")
    assert "192.0.2.0/24" in proxy.ask(lookup)
    world.revoke()
    assert wait_until(lambda: "No entries" in proxy.ask(lookup), "the revocation", 30)


def test_nor_from_the_library_under_the_plugin(world, installation):
    script = """
import subprocess, sys, time, rpslsig
validator, text = rpslsig.Validator(sys.argv[1]), sys.argv[2]
print(validator.verify(text, timeout=100).status)
subprocess.run(sys.argv[3:], check=True)
time.sleep(1.1)
print(validator.verify(text, timeout=100).reason)
"""
    trust = {"tal": world.rpki.tal, "repo": world.snapshot("old"), "cache": world.cache}
    config = world.folder / "rpslsig.toml"
    config.write_text(toml(trust=trust | {"allow_private": True, "refresh": "1s"}))
    revoke = [BIN / "rpslsig", "ca", "revoke", world.rpki.ca, "--serial", world.key[-1][-44:-4]]
    assert installation.script(script, config, world.signed(), *revoke).out.split() == [
        "valid",
        "revoked",
    ]


def test_a_tree_that_has_run_out_costs_nothing(world):
    signed, old = world.signed(), world.snapshot("old")
    for ca in (world.rpki.anchor, world.rpki.ca):
        rpslsig("ca", "publish", ca, "--next-update", "60d")
    assert fresh(world, signed, *repos(old), *in_days(30), "--offline") == ["bad-repository"]
    assert fresh(world, signed, *repos(old), *in_days(30)) == ["valid"]
    assert fresh(world, signed, *repos(old, world.rpki.tree), *in_days(30), "--offline") == [
        "valid"
    ]


def test_a_tree_serves_while_the_server_is_down_and_says_so(world):
    world.rsync.stop()
    arguments = ["verify", *world.trust, *repos(world.rpki.tree)]
    assert "the --repo copy serves" in rpslsig(*arguments, stdin=world.signed()).err
    assert world.web.requests == []
    out = rpslsig(*arguments, *in_days(30), stdin=world.signed(), code=1).out
    assert ("is stale since" in out, "failed to connect" in out) == (True, True)


@pytest.mark.parametrize("end", ["mft", "crl"])
def test_a_broken_edition_with_a_higher_number_displaces_no_good_one(world, end):
    signed, good = world.signed(), world.snapshot("good")
    world.revoke()
    for file in world.rpki.file(world.rpki.setting("crl_url")).parent.glob(f"*.{end}"):
        file.write_bytes(file.read_bytes()[:-4] + b"evil")
    for order in itertools.permutations([good, world.rpki.tree]):
        assert fresh(world, signed, *repos(*order), "--offline") == ["valid"]
    assert fresh(world, signed, *repos(good)) == ["valid"]
    assert fresh(world, signed) == ["bad-repository"]


def test_old_certificates_of_a_ca_and_a_signer_cost_nothing(world):
    url, file = world.web.url + "current.cer", world.web.root / "current.cer"
    file.write_bytes(world.der)
    by_old_key, old = world.signed(url), world.snapshot("old")
    former = world.key[-1][-44:-4]
    world.key = world.rpki.issue()
    file.write_bytes(world.key[3].read_bytes())
    reissue_ca(world.rpki)
    rpslsig("ca", "publish", world.rpki.anchor)
    both = by_old_key + world.signed(url)
    ways = [repos(old)]
    ways += [
        [*repos(*order), "--offline"] for order in itertools.permutations([old, world.rpki.tree])
    ]
    assert [fresh(world, both, *flags) for flags in ways] == [["valid", "valid"]] * 3
    rpslsig("ca", "revoke", world.rpki.ca, "--serial", former)
    assert [fresh(world, both, *flags) for flags in ways] == [["bad-signature", "valid"]] * 3


def test_an_old_anchor_gives_back_no_resources(world):
    signed, old = world.signed(), world.snapshot("old")
    file = world.rpki.file(world.rpki.tal.read_text().split()[0])
    der, every_as = file.read_bytes(), bytes.fromhex("020500ffffffff")
    assert der.count(every_as) == 1
    fewer = der.replace(every_as, every_as[:-1] + b"\xfe")
    file.write_bytes(reissued(fewer, world.rpki.anchor, next_second()))
    assert fresh(world, signed, *repos(old, world.rpki.tree), "--offline") == ["bad-certificate"]
    assert fresh(world, signed, *repos(old)) == ["bad-certificate"]
    # Nor can the server go back to it, by way of some other answer.
    for answer in (b"\x30\x00", der):
        file.write_bytes(answer)
        assert world.verify(signed, "--refresh=0") == ["bad-certificate"]
    assert fresh(world, signed) == ["valid"]


def test_the_cache_of_rpki_client(world):
    # As root it changes to a user of its own, who cannot enter the test's folder.
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        cache, output, tal = folder / "cache", folder / "output", folder / "theirs.tal"
        shutil.copy(world.rpki.tal, tal)
        for path in (folder, cache, output):
            path.mkdir(exist_ok=True)
            if os.geteuid() == 0:
                shutil.chown(path, "_rpki-client")
        run("/usr/sbin/rpki-client", "-R", "-t", tal, "-d", cache, output)
        assert [path.suffix for path in (cache / "ta/theirs").iterdir()] == [".cer"]

        trust = [*repos(cache), "--offline"]
        for known_as in (tal, world.rpki.tal):
            rpslsig(
                "cert",
                "--tal",
                known_as,
                *trust,
                world.rpki.setting("certificate_url"),
                world.key[3],
            )
        trust += ["--tal", tal]
        signed = rpslsig("sign", "--ca", world.rpki.anchor, stdin=route()).out
        out = rpslsig("verify", *trust, stdin=signed, code=1).out
        assert "fetch-failed" in out
        assert "rpki-client keeps only files that are on a manifest" in out
        assert verdicts(signed, *trust[:1], *world.trust) == ["valid"]


@pytest.mark.parametrize("with_tree", [True, False])
def test_a_revocation_that_was_stale_when_first_seen_is_remembered(world, with_tree):
    signed, old = world.signed(), world.snapshot("old")
    world.revoke()
    rpslsig("ca", "publish", world.rpki.ca, "--next-update", "1h")
    flags = ["--refresh=0", *in_days(2)]
    first = world.verify(signed, *flags, *repos(old) * with_tree)
    assert first == ["revoked" if with_tree else "bad-repository"]
    shutil.copytree(old, world.rpki.tree, dirs_exist_ok=True)
    assert world.verify(signed, *flags) == ["revoked"]
    assert fresh(world, signed, *flags) == ["valid"]
