"""A busy server, a single bad answer or a reissue in mid-run costs no good route."""

import contextlib
import shutil
import socket
import time

import pytest
from support.config import toml
from support.faults import limit
from support.programs import BIN
from support.proxy import connect, read_to_end
from support.reissue import publish_dated_now, reissue_ca
from support.rpki import rpslsig
from support.servers import RsyncServer, wait_until
from support.world_fixtures import shared_world_fixture, site_fixture, world_fixture  # noqa: F401

pytest_plugins = ["support.plugin_fixtures", "support.proxy_fixtures"]


def in_turn(*answers):
    """A route that gives each answer once, and then the last again. A number is a status."""
    left = list(answers)

    def answer(request):
        one = left.pop(0) if len(left) > 1 else left[0]
        if one is None:
            request.close_connection = True
        else:
            request.reply(*((one,) if isinstance(one, int) else (200, one)))

    return answer


def leading_nowhere(world, der):
    """The certificate with another AIA, which also breaks its signature."""
    name = world.rpki.setting("certificate_url").encode()
    assert name in der
    return der.replace(name, name[:-5] + b"x.cer")


@pytest.mark.parametrize("first", [[500], [None], [b"<html>Back soon"], [429, 503, 429]], ids=str)
def test_a_web_server_is_asked_again_at_once(site, first):
    site.web.routes["/again.cer"] = in_turn(*first, site.der)
    assert site.verify(site.signed(site.web.url + "again.cer")) == ["valid"]
    assert len(site.web.requests) == len(first) + 1


def test_a_certificate_whose_issuer_is_nowhere_is_fetched_again(site):
    site.web.routes["/aia.cer"] = in_turn(leading_nowhere(site, site.der), site.der)
    signed = site.signed(site.web.url + "aia.cer")
    assert site.verify(signed) == ["fetch-failed"]
    time.sleep(1)
    assert site.verify(signed, "--refresh=1s") == ["valid"]


def test_a_wrong_certificate_does_not_cost_the_good_one_before_it(world):
    url, ca = world.key[-1], world.rpki.setting("certificate_url")
    rpslsig("cert", *world.trust, url)
    for file in (world.rpki.file(url), world.rpki.file(ca), *world.rsync.root.glob("*.cer")):
        file.write_bytes(file.read_bytes()[:-4] + b"evil")
    rpslsig("cert", *world.trust, "--refresh=0", url)
    assert len(world.web.requests) == 2
    assert world.verify(world.signed()) == ["valid"]
    world.revoke()
    assert world.verify(world.signed(), "--refresh=0") == ["revoked"]


def test_but_a_revoked_successor_does(world):
    url = world.key[-1]
    rpslsig("cert", *world.trust, url)
    world.key = world.rpki.issue()
    world.rpki.file(url).write_bytes(world.key[3].read_bytes())
    world.revoke()
    assert "revoked" in rpslsig("cert", *world.trust, "--refresh=0", url, code=1).out


@pytest.mark.parametrize("command", ["verify", "filter", "cert", "proxy", "verify --at"])
def test_a_reissue_during_the_wait_for_a_fetch(world, front, command):
    def reissue_first(request):
        reissue_ca(world.rpki)
        for ca in (world.rpki.anchor, world.rpki.ca):
            publish_dated_now(ca)
        request.reply(200, world.der)

    world.web.routes["/slow.cer"] = reissue_first
    url = world.web.url + "slow.cer"
    signed = world.signed(url)
    if command == "verify":
        assert world.verify(signed) == ["valid"]
    elif command == "filter":
        assert rpslsig("filter", *world.trust, "--policy=require-valid", stdin=signed).out == signed
    elif command == "cert":
        rpslsig("cert", *world.trust, url)
    elif command == "proxy":
        assert signed in front({"x": signed + "\n"}, flags=world.trust).ask("x")
    else:
        at = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime())
        assert world.verify(signed, "--at", at) == ["not-yet-valid"]


def publish_before(world, pattern, commands, once=True):
    """Has the server run `commands` just before it sends a file that matches."""
    hook, done = world.folder / "hook", world.folder / "done"
    guard = f"mkdir {done} &&" if once else ""
    hook.write_text(
        f'#!/bin/sh\ncase "$RSYNC_REQUEST" in {pattern}) {guard} {commands};; esac\nexit 0\n'
    )
    hook.chmod(0o755)
    world.rsync.stop()
    world.rsync.start(setting=f"pre-xfer exec = {hook}")
    return done


def test_a_reissue_between_the_manifest_and_its_crl(world):
    crl = world.rpki.setting("crl_url").rpartition("/")[2]
    done = publish_before(world, f"*{crl}", f"{BIN}/rpslsig ca publish {world.rpki.ca}")
    assert world.verify(world.signed()) == ["valid"]
    assert done.exists()


def test_a_reissue_between_a_certificate_and_the_manifest_that_lists_it(world):
    reissue_ca(world.rpki)
    done = publish_before(world, "*.mft", f"{BIN}/rpslsig ca publish {world.rpki.anchor}")
    assert world.verify(world.signed()) == ["valid"]
    assert done.exists()


def test_a_ca_that_reissues_all_the_time_is_not_chased_for_ever(world):
    name = world.rpki.setting("crl_url").split("/")[-2]
    publish_before(world, f"*/{name}/*", f"{BIN}/rpslsig ca publish {world.rpki.ca}", once=False)
    assert world.verify(world.signed()) == ["bad-repository"]
    assert world.rsync.calls() == 4 + 2 * limit("kFetchesOfOneFile")


def test_a_server_with_room_for_two(site, tmp_path):
    setting = f"max connections = 2\nlock file = {tmp_path}/lock\npre-xfer exec = sleep 0.1"
    with RsyncServer(tmp_path, tmp_path).start(setting=setting) as server:
        for i in range(24):
            (tmp_path / str(i)).mkdir()
            (tmp_path / f"{i}/a.cer").write_bytes(site.der)
        signed = "".join(site.signed(f"{server.url}{i}/a.cer") for i in range(24))
        assert site.verify(signed) == ["valid"] * 24
    assert "max connections (2) reached" in server.log.read_text()


@contextlib.contextmanager
def server_full(world):
    """Takes the one connection that the CA's server allows."""
    world.rsync.stop()
    world.rsync.start(setting=f"max connections = 1\nlock file = {world.folder}/lock")
    with socket.create_connection(("127.0.0.1", world.rsync.port)) as client:
        client.sendall(b"@RSYNCD: 30.0\nrepo\n")
        with client.makefile("rb") as lines:
            assert b"@RSYNCD: OK\n" in (lines.readline(), lines.readline())
        yield


def refusals(world):
    return world.rsync.log.read_text().count("max connections (1) reached")


def test_verify_waits_for_a_busy_server_until_the_deadline(world):
    signed = world.signed()
    assert world.verify(signed) == ["valid"]
    world.revoke()
    with server_full(world):
        thread, found = world.verify_in_background(signed, "--refresh=0")
        # By then a client of the proxy would have had an answer from the cache.
        wait_until(lambda: refusals(world) >= 9 or found, "many tries")
    thread.join()
    assert found == ["revoked"]
    shutil.rmtree(world.cache)
    with server_full(world):
        assert "max connections" in world.failure(world.key[-1], "--fetch-timeout=1s")


def test_a_client_gets_the_cached_answer_meanwhile_or_waits_if_there_is_none(world, front):
    signed = world.signed()
    assert world.verify(signed) == ["valid"]
    world.revoke()
    flags = [*world.trust, "--refresh=0", "--fetch-timeout=30m"]
    with server_full(world):
        proxy = front({"x": signed + "\n"}, "annotate", flags=flags, certificate_wait="9m")
        assert "signature-state: valid" in proxy.ask("x")
    assert wait_until(lambda: "invalid revoked" in proxy.ask("x"), "the revocation", 50)

    shutil.rmtree(world.cache)
    with server_full(world):
        before = refusals(world)
        proxy = front({"x": signed + "\n"}, "annotate", flags=flags, certificate_wait="9m")
        client = connect(proxy.port)
        client.sendall(b"x\n")
        wait_until(lambda: refusals(world) >= before + 9, "many tries")
    with client:
        assert b"invalid revoked" in read_to_end(client)[0]


def test_a_silent_server_costs_a_submitter_nothing_that_a_tree_has(world, installation):
    """Its fetches never end, so only the tree can give the verdict before the deadline."""
    world.rsync.stop()
    trust = {"tal": world.rpki.tal, "repo": world.rpki.tree, "cache": world.cache}
    config = world.folder / "rpslsig.toml"
    config.write_text(toml(trust=trust | {"allow_private": True, "fetch_timeout": "30m"}))
    verify = "import rpslsig, sys\n"
    verify += "print(rpslsig.Validator(sys.argv[1]).verify(sys.argv[2], timeout=120).status)"
    with socket.create_server(("127.0.0.1", world.rsync.port)):
        assert installation.script(verify, config, world.signed()).out == "valid\n"
        # Nor does its silence excuse what the tree holds against a signature.
        world.revoke()
        verify = verify.replace("timeout=120).status", "timeout=15).reason")
        assert installation.script(verify, config, world.signed()).out == "revoked\n"
