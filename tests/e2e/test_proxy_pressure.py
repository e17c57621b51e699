"""Clients that are slow or hasty, and a machine that lets the proxy down."""

import queue
import resource
import signal
import time

import pytest
from support.faults import MEGABYTE, limit, may_mount
from support.proxy import bgpq4, connect, counted, exchange, read_to_end, read_until
from support.rpki import route
from support.scripted_whois import Cut
from support.servers import RsyncServer, WebServer, wait_until

pytest_plugins = ["support.proxy_fixtures"]

VERSION = counted("IRRd\n")
BULK = route(extra="remarks: " + "x" * 900 + "\n") * 30_000
REPLIES = {"x": route() + "\n", "bulk": BULK + "\n", "!obulk": counted(BULK[:-1])}
PREFIX = "192.0.2.0/24"


def test_queries_over_the_rate_wait_and_are_answered(front):
    proxy = front(max_queries_per_second=10)
    began = time.monotonic()
    assert proxy.ask("!!", *["!nme"] * 20, "!q") == "C\n" * 20
    assert time.monotonic() - began > 1


def test_a_client_may_write_everything_before_it_reads(front):
    proxy = front(max_queries_per_second=0)
    query, count = "!t" + "9" * 1000, 12_000
    reply = proxy.ask("!!", *[query] * count, "!q")
    assert reply == f"F Invalid value for timeout: {query[2:]}\n" * count


@pytest.mark.parametrize("query", ["bulk", "!obulk"])
def test_a_stalled_client_holds_no_upstream_connection(front, query):
    proxy = front(REPLIES, "strip", max_upstream_connections=1)
    with connect(proxy.port) as stalled:
        stalled.sendall(query.encode() + b"\n")
        wait_until(lambda: query in proxy.upstream.asked, "the query")
        assert proxy.ask("x") == route() + "\n"
        assert proxy.metric("spool_bytes") > 0
        assert (read_to_end(stalled) == (REPLIES[query].encode(), True)) is True
    assert proxy.metric("spool_bytes") == 0


def test_a_full_spool_slows_a_search_and_aborts_a_counted_reply(front):
    proxy = front(REPLIES, "strip", spool_size="1M")
    with connect(proxy.port) as slow:
        slow.sendall(b"bulk\n")
        wait_until(lambda: proxy.metric("spool_bytes") > 0, "the spool")
        assert (read_to_end(slow) == (BULK.encode() + b"\n", True)) is True
    assert exchange(proxy.port, "!obulk") == ("", False)
    proxy.await_log("spool-size, 1048576 bytes")


def test_running_out_of_descriptors_does_not_end_it(front, dead_port):
    # UBSan needs a descriptor to check a type that it has not met, so let it meet an error's and a
    # finished thread's first.
    proxy = front(before=[dead_port])
    for _ in range(5):
        assert proxy.ask("!v") == VERSION
        wait_until(lambda: proxy.metric("open_connections") == 0, "the end of the connection")
    process = proxy.daemon.process.pid
    before = resource.prlimit(process, resource.RLIMIT_NOFILE)
    resource.prlimit(process, resource.RLIMIT_NOFILE, (3, before[1]))
    with connect(proxy.port) as client:
        proxy.await_log("Too many open files")
        resource.prlimit(process, resource.RLIMIT_NOFILE, before)
        client.sendall(b"!v\n")
        assert read_to_end(client) == (VERSION.encode(), True)


def test_an_idle_client_is_dropped(front):
    assert exchange(front(idle_timeout="1s").port, "!g", end="") == ("", False)
    assert exchange(front().port, "!!", "!t1") == ("C\n", True)


def test_a_client_that_never_reads_is_reset(front):
    proxy = front(REPLIES, "strip")
    with connect(proxy.port) as stalled:
        stalled.sendall(b"!!\n!t1\nbulk\n")
        proxy.await_log("send: timed out")
        assert not read_to_end(stalled)[1]


def on_full_disk(folder):
    """A launcher. Where mounts are forbidden, no file but the log may grow instead."""
    if not may_mount():
        return ["bash", "-c", 'trap "" XFSZ; exec prlimit --fsize=0 "$@" 2> >(cat)', "bash"]
    script = 'mount -t tmpfs -o size=1 small "$0" && echo > "$0/filler" && exec "$@"'
    return ["unshare", "--map-root-user", "--mount", "sh", "-c", script, folder]


def test_a_full_disk_under_the_spool_slows_a_search_and_aborts_a_counted_reply(front, tmp_path):
    replies = {"bulk": 3 * BULK + "\n", "!obulk": counted(3 * BULK), "!osmall": counted(BULK)}
    proxy = front(replies, "strip", launcher=["env", f"TMPDIR={tmp_path}", *on_full_disk(tmp_path)])
    assert exchange(proxy.port, "!obulk") == ("", False)
    proxy.await_log("the spool in .TMPDIR: (No space left|File too large)")
    wait_until(lambda: proxy.metric("spool_bytes") == 0, "the spool to empty")
    with connect(proxy.port) as slow:
        slow.sendall(b"bulk\n")
        wait_until(lambda: proxy.metric("spool_bytes") > 56 * MEGABYTE, "the memory to fill")
        assert (read_to_end(slow) == (replies["bulk"].encode(), True)) is True
    assert (proxy.ask("!osmall") == replies["!osmall"]) is True


@pytest.fixture
def fetching(front, signed, tmp_path):
    """Starts a proxy that must fetch PREFIX's certificate from `server`, into tmp_path/cache."""
    (tmp_path / "cache").mkdir()
    flags = [*signed.trust[:-1], "--cache", tmp_path / "cache", "--allow-private"]
    flags += ["--fetch-timeout", "9m"]

    def start(server, policy="require-valid", **options):
        text = signed.at(server.url + signed.file(signed.signer[-1]).name, PREFIX)
        replies = {"!gas64496": counted(PREFIX + "\n"), "-T route -i origin AS64496": text + "\n"}
        return front(replies, policy, flags=flags, certificate_wait="9m", **options)

    return start


@pytest.fixture
def published(signed):
    return signed.file(signed.signer[-1]).parent


def test_a_full_disk_under_the_cache_loses_no_route_fetched_by_http(fetching, published, tmp_path):
    with WebServer(published) as web:
        proxy = fetching(web, launcher=on_full_disk(tmp_path / "cache"))
        assert bgpq4(proxy.port, "AS64496").out.split() == [PREFIX]
        proxy.await_log("cannot write to the cache")


@pytest.mark.parametrize("policy", ["drop-invalid", "require-valid"])
def test_a_full_disk_under_rsync_gives_no_short_list(fetching, published, tmp_path, policy):
    with RsyncServer(tmp_path, published).start() as rsync:
        proxy = fetching(rsync, policy, launcher=on_full_disk(tmp_path / "cache"))
        assert bgpq4(proxy.port, "AS64496", code=None).returncode != 0
        proxy.await_log("this machine keeps us from checking a signature")


def test_it_outlives_the_reader_of_its_log(front):
    script = 'exec "$@" 2> >(lines=$(head -n 2); exec <&-; echo "$lines")'
    proxy = front({"!gAS1": Cut("")}, launcher=["bash", "-c", script, "bash"])
    assert exchange(proxy.port, "!gAS1") == ("", False)
    proxy.signal(signal.SIGHUP)
    wait_until(lambda: proxy.metric("reloads_total") == 1, "the reload")
    assert proxy.ask("!v") == VERSION
    assert proxy.log().count("\n") == 2


def test_kill_9_resets_every_client_and_leaves_no_spool(front, tmp_path):
    pieces = queue.Queue()
    pieces.put(3 * BULK)
    replies = {"bulk": lambda: iter(pieces.get, None)}
    proxy = front(replies, "strip", launcher=["env", f"TMPDIR={tmp_path}"])
    with connect(proxy.port) as reading, connect(proxy.port) as idle:
        idle.sendall(b"!!\n!v\n")
        read_until(idle, b"C\n")
        reading.sendall(b"bulk\n")
        in_memory = limit("kSpoolMemoryBytes")
        wait_until(lambda: proxy.metric("spool_bytes") > in_memory, "the spool's file")
        proxy.kill()
        assert (read_to_end(reading)[1], read_to_end(idle)[1]) == (False, False)
    pieces.put(None)
    assert list(tmp_path.iterdir()) == []


def test_the_cache_serves_again_after_kill_9(fetching, published):
    with WebServer(published) as web:
        for _ in ("fetched", "cached"):
            proxy = fetching(web)
            assert bgpq4(proxy.port, "AS64496").out.split() == [PREFIX]
            proxy.kill()
        assert len(web.requests) == 1
