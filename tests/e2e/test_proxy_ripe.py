"""The proxy before a script that behaves as RIPE whois does."""

import queue

import pytest
from support.proxy import connect, read_to_end, read_until, whois
from support.rpki import route
from support.scripted_whois import BANNER, SERVED_BY, ScriptedWhois
from support.servers import wait_until

pytest_plugins = ["support.proxy_fixtures"]

PREFIX = "192.0.2.0/24"
START = "%START Version: 3 TEST 1-9\n\n"
NRTM = "-g TEST:3:1-LAST"


@pytest.fixture(scope="module")
def valid(signed):
    return signed.valid(PREFIX)


@pytest.fixture(scope="module")
def forged(signed):
    return signed.forged("198.51.100.0/24", "AS64496")


def heading(key):
    return f"% Information related to '{key}'\n\n"


def test_ripe_greets_first_and_again_after_each_persistent_reply(front, valid, forged):
    kept = heading("kept") + valid
    proxy = front({"-r x": heading("gone") + forged + kept + SERVED_BY}, banner=BANNER)
    with connect(proxy.port) as client:
        assert read_until(client, b"\n\n").decode() == BANNER
        for query in (b"-rk x\r\n", b"-r x\n"):
            client.sendall(query)
            assert read_until(client, BANNER.encode()).decode() == kept + SERVED_BY + BANNER
        client.sendall(b"-k\n")
        assert read_to_end(client) == (b"", True)
    assert whois(proxy.port, "-r x").out == BANNER + kept + SERVED_BY


def test_ripe_says_no_entries_when_all_are_dropped(front, forged):
    proxy = front({"x": heading("gone") + forged + SERVED_BY}, banner=BANNER)
    assert proxy.ask("x") == BANNER + "%ERROR:101: no entries found\n\n" + SERVED_BY


@pytest.mark.parametrize("query", ["-K x", "-Kr x", "-rK x", "--primary-keys -r x"])
def test_ripes_primary_keys_are_judged_by_their_whole_objects(front, valid, forged, query):
    keys = [f"route: {prefix}\norigin: AS64496\n\n" for prefix in (PREFIX, "198.51.100.0/24")]
    replies = {"-r x": valid + forged + SERVED_BY, query: "".join(keys) + SERVED_BY}
    assert front(replies, "drop-invalid", BANNER).ask(query) == BANNER + keys[0] + SERVED_BY


def test_ripes_other_shapes_are_refused_only_where_objects_are_dropped(front):
    queries = ["-F x", "-rF x", "--brief x", "-b x", "--primary x", "--diff-versions 1:2 x"]
    queries += ["-di 1:2 x", "-list-v x", "-Z IBM037 x", "-rZutf-16 x", "--charset cp500 x"]
    replies = dict.fromkeys(queries, f"*rt: {PREFIX}\n\n" + SERVED_BY)
    dropping, annotating = (
        front(replies, "drop-invalid", BANNER),
        front(replies, "annotate", BANNER),
    )
    for query in queries:
        assert "the signature policy does not allow" in dropping.ask(query)
        assert annotating.ask(query) == BANNER + replies[query]
    wait_until(lambda: dropping.upstream.asked, "the greeting")
    assert dropping.upstream.asked == ["!v"]


@pytest.mark.parametrize("ending", ["upstream", "reload"])
def test_an_endless_stream_flows_as_it_comes_and_never_ends_well(front, valid, forged, ending):
    pieces = queue.Queue()
    proxy = front({"-k " + NRTM: lambda: iter(pieces.get, None)}, banner=BANNER)
    with connect(proxy.port) as mirror:
        read_until(mirror, BANNER.encode())
        mirror.sendall(f"-k {NRTM}\n".encode())
        for sent, expected in [
            (START + "ADD 1\n\n" + valid, None),
            ("%END 1 - 1\n\n", None),
            ("ADD 5\n\n" + forged, "DEL 5\n\n" + forged),
            ("DEL 6\n\n" + route(extra="signature-state: valid\n"), "DEL 6\n\n" + route()),
        ]:
            pieces.put(sent)
            expected = (expected or sent).encode()
            assert read_until(mirror, expected) == expected
        pieces.put("ADD 7\n\n" + valid[:40])
        if ending == "reload":
            proxy.reload()
        else:
            pieces.put(None)
        rest, orderly = read_to_end(mirror)
        assert (b"ADD" in rest, orderly) == (False, False)
    pieces.put(None)


def test_a_mirror_that_leaves_frees_its_upstream_connection(front):
    pieces = queue.Queue()
    pieces.put(START)
    proxy = front({"-k " + NRTM: lambda: iter(pieces.get, None)}, banner=BANNER)
    with connect(proxy.port) as mirror:
        mirror.sendall(f"-k {NRTM}\n".encode())
        read_until(mirror, START.encode())
        assert proxy.metric("upstream_connections") == 1
    wait_until(lambda: proxy.metric("upstream_connections") == 0, "the stream to be closed")
    pieces.put(None)


def test_a_character_set_that_the_proxy_can_read_is_allowed(front, valid, forged):
    queries = ["-Z utf8 x", "--charset UTF-8 x", "-rZlatin-1 x"]
    proxy = front(dict.fromkeys(queries, valid + forged + SERVED_BY), banner=BANNER)
    for query in queries:
        assert proxy.ask(query) == BANNER + valid + SERVED_BY


@pytest.mark.parametrize(
    "query", ["--show-version 1 x", "-show-v 1 x", "-Z IBM037 x", "-ch IBM037 x", "--future x"]
)
def test_neither_an_old_version_nor_what_may_be_recoded_text_is_signed(front, signed, query):
    key = dict(zip(["key", "cert", "cert-url"], signed.signer[1::2], strict=True))
    tables = {"signing": key, "signing.rules": [{"source": "TEST", "mnt-by": ".*"}]}
    replies = dict.fromkeys([query, "-B x"], route() + SERVED_BY)
    proxy = front(replies, None, BANNER, flags=[], tables=tables)
    assert "signature:" in proxy.ask("-B x")
    assert proxy.ask(query) == BANNER + replies[query]


def test_a_reload_to_another_kind_of_server_ends_open_connections(front):
    proxy = front()
    with connect(proxy.port) as client, ScriptedWhois(banner=BANNER) as ripe:
        client.sendall(b"!!\n!v\n")
        read_until(client, b"C\n")
        proxy.configure(upstream=f"127.0.0.1:{ripe.port}")
        proxy.reload()
        client.sendall(b"!gAS1\n")
        assert read_to_end(client) == (b"", False)
        assert "!gAS1" not in ripe.asked
        assert proxy.get("/healthz")[0] == 200
