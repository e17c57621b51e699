"""Fetching from a real rsync daemon and a real TLS server, both on loopback."""

import contextlib
import os
import socket
import subprocess
import threading
import time

import pytest
from support.faults import limit
from support.programs import BIN
from support.rpki import route, rpslsig, verdicts
from support.servers import RsyncServer, WebServer, tls_certificate, wait_until
from support.world_fixtures import shared_world_fixture, site_fixture  # noqa: F401

LIMIT = limit("kRpkiFileBytes")


def test_files_that_outgrow_the_cache_are_not_fetched_for_ever(site):
    junk = b"\x30\x83\x70\x00\x00" + bytes(0x700000)
    site.web.routes |= {f"/big{i}": lambda request: request.reply(200, junk) for i in range(16)}
    lines = site.naming(f"{site.web.url}big{i}" for i in range(16)).splitlines(keepends=True)
    text = route(extra="".join(line for line in lines if line.startswith("signature:")))
    assert site.verify(text, "--cache-size", "20M")[0] in ("fetch-failed", "bad-certificate")
    assert len(site.web.requests) == 16


@pytest.fixture
def distant(tmp_path):
    """A server that takes a second to answer, so that requests gather however busy the machine."""
    with RsyncServer(tmp_path, tmp_path).start(setting="pre-xfer exec = sleep 1") as server:
        yield server


def test_fetches_once_per_url_and_together_per_directory(site, distant):
    (distant.root / "many").mkdir()
    urls = [f"{distant.url}many/{i}.cer" for i in range(600)]
    for i in range(599):
        (distant.root / f"many/{i}.cer").write_bytes(site.der)
    assert site.verify(site.signed() * 500) == ["valid"] * 500
    assert len(site.web.requests) == 1
    assert site.verify(site.naming(urls)) == ["bad-signature"] * 599 + ["fetch-failed"]
    assert 0 < distant.calls() <= 30


def test_processes_share_one_cache(site):
    signed = site.folder / "signed"
    signed.write_text(site.signed())
    command = [BIN / "rpslsig", "verify", *site.trust, signed]
    processes = [subprocess.Popen(command, stdout=subprocess.DEVNULL) for _ in range(5)]
    assert [process.wait() for process in processes] == [0] * 5
    assert site.verify(signed.read_text(), "--offline") == ["valid"]


def test_a_slow_host_is_capped_and_holds_up_no_other(site):
    release, held, most = threading.Event(), [], limit("kFetchesPerHost")

    def hold(request):
        held.append(request.path)
        release.wait(300)
        request.reply(200, site.der)

    with WebServer() as slow:
        slow.routes = {f"/{i}.cer": hold for i in range(10)}
        urls = [f"http://localhost:{slow.port}{path}" for path in slow.routes]
        dump = site.naming(urls) + route() * 20_000 + site.signed()
        thread, found = site.verify_in_background(dump)
        wait_until(lambda: len(list(site.cache.glob("v1/editions/*/*"))) == 3, "the other host")
        wait_until(lambda: len(held) >= most, "the slow host")
        at_once = len(held)
        release.set()
        thread.join()
    assert at_once == most
    assert found == ["bad-signature"] * 10 + ["unsigned"] * 20_000 + ["valid"]


def test_failures_are_remembered(site):
    url = site.web.url + "late.cer"
    assert "HTTP 404" in site.failure(url)
    (site.web.root / "late.cer").write_bytes(site.der)
    assert "HTTP 404" in site.failure(url)
    assert site.web.requests == ["/late.cer"]
    assert rpslsig("cert", *site.trust, "--refresh", "0", url).out.endswith(": valid\n")


def drip(request):
    request.reply(200, **{"Content-Length": 10_000})
    for _ in range(1000):
        request.wfile.write(b"0")
        time.sleep(0.1)


def endless(request):
    request.reply(200, **{"Content-Length": None, "Connection": "close"})
    for _ in range(64):
        request.wfile.write(b"0" * (1 << 20))


def cut_off(request):
    request.reply(200, b"0\x82", **{"Content-Length": 900, "Connection": "close"})


def unavailable(request):
    request.reply(503)


def redirect(location):
    return lambda request: request.reply(302, Location=location)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (drip, "limit of 2 s"),
        (endless, "limit of 8 MB"),
        (lambda request: request.reply(200, **{"Content-Length": LIMIT + 1}), "limit of 8 MB"),
        (cut_off, "transfer closed"),
        (lambda request: request.reply(200, b"<html>Back soon</html>"), "not a whole ASN.1 file"),
        (lambda request: request.reply(500), "HTTP 500"),
        (unavailable, "HTTP 503"),
        (redirect("/bad.cer"), "limit of 5 redirects"),
        (redirect("file:///missing.cer"), "does not start with"),
    ],
)
def test_web_faults(site, answer, message):
    site.web.routes["/bad.cer"] = answer
    timeout = "2s" if answer in (drip, unavailable) else "5m"
    assert message in site.failure(site.web.url + "bad.cer", "--fetch-timeout", timeout)


def test_redirects_stay_within_the_origin_and_the_limit(site):
    (site.web.root / "0").write_bytes(site.der)
    site.web.routes |= {f"/{i}": redirect(f"/{i - 1}") for i in range(1, 7)}
    rpslsig("cert", *site.trust, site.web.url + "5")
    assert "limit of 5 redirects" in site.failure(site.web.url + "6")
    with WebServer(site.web.root, site.tls) as other:
        site.web.routes["/away"] = redirect(other.url + "0")
        assert "another origin" in site.failure(site.web.url + "away")
        assert other.requests == []


def test_bad_tls_certificates(site):
    with WebServer(site.web.root, tls_certificate(site.folder)) as stranger:
        assert "SSL certificate problem" in site.failure(stranger.url + "a.cer")
        assert stranger.requests == []
    assert "subject name" in site.failure(f"https://localhost:{site.web.port}/a.cer")
    assert site.web.requests == []


def test_a_tal_may_use_https_and_fall_back_to_rsync(site):
    rsync_url, key = site.rpki.tal.read_text().split("\n\n")
    (site.web.root / "ta.cer").write_bytes((site.rpki.anchor / "ca.cer").read_bytes())
    for first in ("ta.cer", "gone.cer"):
        (site.folder / "web.tal").write_text(f"{site.web.url}{first}\n{rsync_url}\n\n{key}")
        trust = ["--tal", site.folder / "web.tal", *site.trust[2:]]
        out = rpslsig("verify", *trust, "--explain", stdin=site.signed()).out
        assert f"{site.web.url + first if first == 'ta.cer' else rsync_url} (trust anchor" in out


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda path: None, "no regular file"),
        (lambda path: path.mkdir(), "no regular file"),
        (lambda path: path.symlink_to(path.name), "no regular file"),
        (lambda path: path.write_bytes(b"0" * (LIMIT + 1)), "limit of 8 MB"),
        (lambda path: path.write_bytes(b"0" * LIMIT), "not a whole ASN.1 file"),
    ],
)
def test_rsync_faults(site, make, message, tmp_path):
    name = f"{tmp_path.name}.cer"
    make(site.rsync.root / name)
    assert message in site.failure(site.rsync.url + name)
    assert list(site.cache.glob("v1/tmp/*")) == []


def test_a_slow_and_a_cut_off_rsync_transfer(site):
    (site.rsync.root / "large.cer").write_bytes(os.urandom(1 << 20))
    with RsyncServer(site.folder, site.rsync.root).start("--bwlimit=1") as slow:
        assert "limit of 2 s" in site.failure(slow.url + "large.cer", "--fetch-timeout", "2s")
        assert list(site.cache.glob("v1/tmp/*")) == []

    with socket.create_server(("127.0.0.1", 0)) as relay:
        threading.Thread(target=relay_some, args=(relay, site.rsync.port), daemon=True).start()
        url = f"rsync://127.0.0.1:{relay.getsockname()[1]}/repo/large.cer"
        assert "rsync exited with" in site.failure(url)


def relay_some(listener, port):
    """Relays a fetch and its second try, and drops each in the middle of a large file."""

    def copy(source, sink, most):
        with contextlib.suppress(OSError):
            while most > 0 and (data := source.recv(4096)):
                sink.sendall(data)
                most -= len(data)
            sink.shutdown(socket.SHUT_RDWR)

    for _ in range(2):
        with (
            listener.accept()[0] as client,
            socket.create_connection(("127.0.0.1", port)) as server,
        ):
            threading.Thread(target=copy, args=(client, server, 1 << 20), daemon=True).start()
            copy(server, client, 100_000)


def test_odd_names_stay_names_and_nothing_is_written_outside_the_cache(site, tmp_path):
    names = ["-e sh.cer", "--", "'\"\\", "a;b+c#$(touch x).cer", "caf\xe9%41.cer"]
    for name in names:
        (site.rsync.root / name).write_bytes(site.der)
    dump = "".join(site.signed(site.rsync.url + name.replace("%", "%25")) for name in names)
    dump = site.naming([site.rsync.url + "x" * 1900]) + dump
    hostile = {"HOME": tmp_path, "TMPDIR": tmp_path, "RSYNC_CONNECT_PROG": "touch used"}
    assert (
        verdicts(dump, *site.trust, env=hostile, cwd=tmp_path) == ["fetch-failed"] + ["valid"] * 5
    )
    assert list(tmp_path.iterdir()) == []


def test_offline_and_the_default_rule_make_no_request(site):
    signed = site.signed()
    assert site.verify(signed, "--offline") == ["fetch-failed"]
    trust = [flag for flag in site.trust if flag != "--allow-private"]
    assert "port; --allow-private" in rpslsig("verify", *trust, stdin=signed, code=1).out
    assert site.web.requests == []
    assert site.verify(signed) == ["valid"]
