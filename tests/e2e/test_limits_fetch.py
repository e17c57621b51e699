"""Each limit on fetching, just under and just over, with memory capped."""

import contextlib
import fcntl
import os
import re
import selectors
import shutil
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from support.faults import limit, run_capped
from support.programs import BIN
from support.rpki import json_lines, route, rpslsig
from support.servers import WebServer, wait_until
from support.world_fixtures import shared_world_fixture, site_fixture  # noqa: F401

FILE = limit("kRpkiFileBytes")


def sequence(size):
    """DER, but no certificate."""
    return b"\x30\x83" + (size - 5).to_bytes(3) + bytes(size - 5)


def judge(site, urls, *flags, megabytes=192):
    command = [BIN / "rpslsig", "verify", *site.trust, "--format", "jsonl", *flags]
    return json_lines(run_capped(*command, stdin=site.naming(urls), code=1, megabytes=megabytes))


@pytest.mark.parametrize("way", ["https", "rsync", "tree"])
def test_an_rpki_file(site, way):
    server = site.web if way == "https" else site.rsync
    flags = ["--repo", site.rpki.tree, "--offline"] if way == "tree" else []
    (server.root / "under.cer").write_bytes(sequence(FILE))
    (server.root / "over.cer").write_bytes(sequence(FILE + 1))
    under, over = judge(site, [server.url + "under.cer", server.url + "over.cer"], *flags)
    assert (under["reason"], over["reason"]) == ("bad-certificate", "fetch-failed")
    assert "limit of 8 MB" in over["detail"]


def test_a_url(site):
    url = site.web.url.ljust(limit("kUrlBytes"), "u")
    site.web.routes[url[len(site.web.url) - 1 :]] = lambda request: request.reply(200, site.der)
    assert site.verify(site.signed(url)) == ["valid"]
    [over] = judge(site, [url + "u"])
    assert (over["reason"], "limit of 2048" in over["detail"]) == ("malformed-signature", True)


def test_strangers_get_only_so_many_fetches_at_once_and_delay_no_manifest(site):
    most, accepted = limit("kFetchesAtOnce"), []
    with contextlib.ExitStack() as stack, selectors.DefaultSelector() as waiting:
        urls = []
        for host in range(1, most + 2):
            server = stack.enter_context(socket.create_server((f"127.0.1.{host}", 0)))
            waiting.register(server, selectors.EVENT_READ)
            urls.append("http://{}:{}/a.cer".format(*server.getsockname()))

        def connections():
            for key, _ in waiting.select(0):
                accepted.append(stack.enter_context(key.fileobj.accept()[0]))
            return len(accepted)

        last = rpslsig("sign", "--ca", site.rpki.anchor, stdin=route()).out
        leaves = site.folder / "leaves"
        shutil.copytree(site.rpki.tree, leaves, ignore=shutil.ignore_patterns("*.mft", "*.crl"))
        thread, found = site.verify_in_background(site.naming(urls) + last, "--repo", leaves)
        wait_until(lambda: len(list(site.cache.glob("v1/editions/*/*"))) == 2, "the manifest")
        wait_until(lambda: connections() >= most, "the connections")
        assert connections() == most
        accepted[0].close()
        wait_until(lambda: connections() > most, "the fetch that had to wait")
    thread.join()
    assert found == ["fetch-failed"] * (most + 1) + ["valid"]


@pytest.mark.slow
def test_fetches_that_wait_for_the_cache_hold_one_copy_each(site, tmp_path):
    """Each has 8 MB for its stack and 8 MB for its file. A second copy would not fit."""
    most = limit("kFetchesAtOnce")
    (tmp_path / "a.cer").write_bytes(sequence(FILE))
    (site.cache / "v1").mkdir(parents=True)
    with contextlib.ExitStack() as stack:
        servers = [
            stack.enter_context(WebServer(tmp_path, host=f"127.0.1.{n + 1}")) for n in range(most)
        ]
        urls = [server.url + "a.cer" for server in servers]
        pool = stack.enter_context(ThreadPoolExecutor())
        with (site.cache / "v1/size").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            waiter = f"-> FLOCK .*:{os.fstat(lock.fileno()).st_ino} "
            flags = ["--fetch-timeout=5m", "--cache-size=4G"]
            rows = pool.submit(judge, site, urls, *flags, megabytes=16 * most + 448)

            def waiting():
                return len(re.findall(waiter, Path("/proc/locks").read_text()))

            wait_until(lambda: rows.done() or waiting() == most, "the fetches")
        assert [row["reason"] for row in rows.result()] == ["bad-certificate"] * most


def test_files_in_memory_keep_no_room_for_growth(site):
    """With 8 MB each, they would take 1,200 MB."""
    names = [f"medium-{n}.cer" for n in range(150)]
    for name in names:
        site.web.routes["/" + name] = lambda request: request.reply(200, sequence(300_000))
    rows = judge(site, [site.web.url + name for name in names], megabytes=384)
    assert [row["reason"] for row in rows] == ["bad-certificate"] * len(names)


def test_files_in_one_rsync_call(site, tmp_path, monkeypatch):
    """The program is the real one, behind a script that counts its URLs."""
    calls, most = tmp_path / "calls", limit("kFilesPerRsyncCall")
    script = f'#!/bin/sh\necho "$*" >{calls}.$$\nexec {shutil.which("rsync")} "$@"\n'
    (tmp_path / "rsync").write_text(script)
    (tmp_path / "rsync").chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    count = (limit("kFetchesPerHost") + 2) * most
    rows = judge(site, [f"{site.rsync.url}none/{n}.cer" for n in range(count)])
    sizes = [len(re.findall("/none/", file.read_text())) for file in tmp_path.glob("calls.*")]
    assert (len(rows), sum(sizes)) == (count, count)
    assert 1 < max(sizes) <= most


@pytest.mark.slow
@pytest.mark.parametrize("calls", [1, 8])
def test_bytes_in_one_rsync_call(site, tmp_path, calls):
    folder = site.rsync.root / tmp_path.name
    folder.mkdir()
    (folder / "0.cer").write_bytes(sequence(FILE))
    count = calls * limit("kRsyncCallBytes") // FILE
    for n in range(1, count):
        os.link(folder / "0.cer", folder / f"{n}.cer")
    urls = [f"{site.rsync.url}{folder.name}/{n}.cer" for n in range(count)]
    rows = judge(site, urls, "--fetch-timeout=5m", "--cache-size=4G", megabytes=256)
    refusals = [row["detail"] for row in rows if row["reason"] != "bad-certificate"]
    assert all("limit of 256 MB" in detail for detail in refusals)
    assert bool(refusals) == (calls > 1)


@pytest.mark.parametrize("over", [0, 1])
def test_the_cache(site, over):
    site.web.routes["/small.cer"] = lambda request: request.reply(200, b"\x30\x00")
    old = site.cache / "v1/files/00/old"
    old.parent.mkdir(parents=True)
    old.touch()
    os.truncate(old, limit("kCacheBytes") - 4096 + over)
    (site.cache / "v1/size").write_text(f"{old.stat().st_size:020}")
    judge(site, [site.web.url + "small.cer"])
    assert old.exists() != over


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["https", "rsync"])
def test_the_time_to_connect(site, scheme):
    # Once its backlog is full, a listener lets further connections wait.
    with (
        socket.create_server(("127.0.0.1", 0), backlog=0) as server,
        socket.create_connection(server.getsockname()),
    ):
        url = f"{scheme}://127.0.0.1:{server.getsockname()[1]}/repo/a.cer"
        assert f"limit of {limit('kConnectSeconds')} s" in site.failure(url)


@pytest.mark.slow
def test_the_time_for_a_fetch(site):
    most = limit("kFetchSeconds")

    def after(seconds):
        return lambda request: (time.sleep(seconds), request.reply(200, site.der))

    site.web.routes |= {"/in-time.cer": after(most - 8), "/late.cer": after(most + 8)}
    in_time, late = judge(site, [site.web.url + "in-time.cer", site.web.url + "late.cer"])
    assert in_time["reason"] == "bad-signature"
    assert f"limit of {most} s" in late["detail"]
