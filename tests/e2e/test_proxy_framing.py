"""Upstreams that fail or mislead. No short answer may pass for a whole one."""

import queue
import socket
import threading

import pytest
from support.proxy import (
    bgpq4,
    connect,
    counted,
    exchange,
    haproxy,
    read_to_end,
    routes_in,
    whois,
    words,
)
from support.rpki import route
from support.scripted_whois import Cut
from support.servers import WebServer, wait_until

pytest_plugins = ["support.proxy_fixtures"]

PREFIX = "192.0.2.0/24"
LOOKUP = "-T route -i origin AS64496"
LISTED = counted(PREFIX + "\n")
START = "%START Version: 3 TEST 1-9\n\n"
NRTM = "-g TEST:3:1-LAST"


def test_a_length_in_characters_is_corrected(front):
    body = "as-set: AS-X\ndescr: Zürich → 東京\nsource: TEST\n"
    proxy = front({"!mas-set,AS-X": f"A{len(body)}\n{body}C\n"})
    assert proxy.ask("!!", "!mas-set,AS-X", "!s-lc", "!q") == counted(body) + counted("TEST\n")


def silence():
    threading.Event().wait()


@pytest.mark.parametrize(
    ("policy", "faults"),
    [
        *(
            (policy, {"!gas64496": reply})
            for policy in ("annotate", "require-valid")
            for reply in (
                *(Cut(""), Cut(LISTED[:9]), Cut(LISTED[:-2]), Cut("%% Access denied")),
                *("A5\n" + LISTED[4:], "A0\nC\n", "F out of memory\n", silence),
                "F An internal error occurred while processing this query.\n",
            )
        ),
        *(
            (policy, {LOOKUP: reply})
            for policy in ("drop-invalid", "require-valid")
            for reply in (Cut(""), Cut(route()), "%% ERROR: An internal error occurred\n\n\n")
        ),
    ],
)
def test_bgpq4_fails_when_the_upstream_does(front, signed, policy, faults):
    replies = {"!gas64496": LISTED, LOOKUP: signed.valid(PREFIX) + "\n"}
    timeout = "1s" if silence in faults.values() else "2m"
    proxy = front(replies | faults, policy, upstream_timeout=timeout)
    failed = bgpq4(proxy.port, "AS64496", code=None)
    assert (failed.returncode != 0, failed.out) == (True, "")
    proxy.upstream.replies |= replies
    if silence in faults.values():
        proxy.configure(upstream_timeout="2m")
        proxy.reload()
    assert bgpq4(proxy.port, "AS64496").out.split() == [PREFIX]


@pytest.mark.parametrize(
    ("query", "reply"),
    [
        ("x", Cut(route())),
        ("x", Cut(route()[:30])),
        ("-K x", f"route: {PREFIX}\norigin: AS64496\n\n\n"),
        ("x", f"*rt: {PREFIX}\n*or: AS64496\n\n\n"),
        ("x", START + "ADD 1\n\n" + route() + "%END TEST\n\n\n"),
        (NRTM, START + "ADD 1\n\n" + route() + "\n"),
        (NRTM, START + "ADD 1\n\n%END TEST\n\n\n"),
        (NRTM, START + "ADD 1\n" + route() + "%END TEST\n\n\n"),
        (NRTM, START + "ADD 1\n\n" + route() + "%END 1 - 1\n\n\n"),
    ],
    ids=lambda value: repr(value[-30:]),
)
def test_whois_fails_and_gets_no_object_of_a_bad_reply(front, query, reply):
    proxy = front({"x": "% No entries\n\n\n", query: reply}, "drop-invalid")
    text, orderly = exchange(proxy.port, query)
    assert (text.startswith("%% ERROR"), text.count("\n"), orderly) == (True, 1, False)
    if query == "x":
        assert whois(proxy.port, query, code=None).returncode != 0


def test_a_long_reply_that_is_cut_off_ends_in_an_error_and_a_reset(front):
    pieces = queue.Queue()
    pieces.put(route() * 2000)
    with connect(front({"x": lambda: iter(pieces.get, None)}, "strip").port) as client:
        client.sendall(b"x\n")
        text = b""
        while len(text) < 128_000:
            text += client.recv(1 << 16) or pytest.fail("the reply does not stream")
        pieces.put(None)
        rest, orderly = read_to_end(client)
    text = (text + rest).decode()
    assert (len(routes_in(text)), orderly, "\n\n\n" in text) == (1, False, False)
    assert "\n%% ERROR" in text[-100:]


@pytest.mark.parametrize(
    "text",
    [
        "Note: a banner\n" + route(),
        "\ufeff" + route(),
        " " + route(),
        "% comment\r" + route(),
        "% comment\n" + route(),
        "person: x\nremarks: x\r\r" + route(),
        "person: x\n \n" + route(),
        route().replace("route:", "ROUTE:"),
        route().replace("route:", "route :"),
        route().replace("\n", "\r\n"),
        route(source="FREE", extra="source: TEST\n"),
        route(source="FREE", extra="SOURCE: TEST\n"),
        route(source="FREE\n TEST"),
        route("10.0.0.0/8", source="FREE")[:-1] + route(source="FREE"),
    ],
    ids=lambda value: repr(value[:30]),
)
def test_no_disguise_gets_an_unsigned_route_through(front, text):
    tables = {"policy.sources": {"FREE": "annotate"}}
    assert front({"x": text + "\n"}, tables=tables).ask("x").count(PREFIX) == 0


def test_a_valid_route_cannot_carry_another(front, signed):
    text = signed.valid(PREFIX).replace("mnt-by:", "route6: 2001:db8::/32\nmnt-by:")
    assert signed.verify(text) == ["malformed-object"]
    assert "2001:db8" not in front({"x": text + "\n"}).ask("x")


def test_a_list_that_is_ahead_of_its_set_does_not_let_a_forged_route_through(front, signed):
    forged = signed.forged("198.51.100.0/24", "AS64496")
    replies = {"!a4AS-X": counted(f"{PREFIX} 198.51.100.0/24\n"), "!iAS-X,1": counted("AS1\n")}
    replies |= {"-T route -i origin AS1": "% No entries\n\n\n", f"!r{PREFIX}": "D\n"}
    replies |= {"!r198.51.100.0/24": counted(forged[:-1])}
    assert front(replies, "drop-invalid").ask("!a4AS-X") == LISTED


def test_expiry_reaches_a_cached_list(front, signed):
    proxy = front({"!gAS64496": LISTED}, lookup_ttl="1h")
    proxy.upstream.replies[LOOKUP] = lambda: [text + "\n"]
    text = signed.valid(PREFIX, flags=["--expires", "5s"])
    wait_until(lambda: proxy.ask("!gAS64496") == "D\n", "the expiry")
    assert proxy.metric('verdicts_total{source="TEST",status="invalid",reason="expired"}') == 1


def test_a_list_waits_for_its_certificates_and_holds_up_no_one(front, signed, tmp_path):
    release = threading.Event()

    def serve_late(request):
        release.wait()
        request.reply(200, signed.file(signed.signer[-1]).read_bytes())

    with WebServer() as web:
        web.routes["/ee.cer"] = serve_late
        text = signed.at(web.url + "ee.cer", PREFIX)
        replies = {"!gas64496": LISTED, LOOKUP: text + "\n", "!gAS1": "D\n"}
        flags = signed.patient_trust(tmp_path)
        try:
            for policy in ("drop-invalid", "require-valid"):
                hasty = front(replies, policy, flags=flags, certificate_wait="1s")
                assert bgpq4(hasty.port, "AS64496", code=None).returncode != 0
                hasty.await_log("certificates are still being fetched")
            proxy = front(replies, flags=flags, max_upstream_connections=1, certificate_wait="9m")
            with connect(proxy.port) as waiting:
                waiting.sendall(b"!gas64496\n")
                waiting.shutdown(socket.SHUT_WR)
                wait_until(lambda: LOOKUP in proxy.upstream.asked[2:], "the lookup")
                assert proxy.ask("!gAS1") == "D\n"
                release.set()
                assert words(read_to_end(waiting)[0].decode()) == {PREFIX}
        finally:
            release.set()


def test_members_without_routes_cost_no_search(front, signed):
    replies = {"!a4AS-X": LISTED, "!iAS-X,1": counted("AS1 AS64496\n"), "!gAS1": "D\n"}
    proxy = front(replies | {"!gAS64496": LISTED, LOOKUP: signed.valid(PREFIX) + "\n"})
    assert proxy.ask("!a4AS-X") == LISTED
    assert [query for query in proxy.upstream.asked if "origin" in query] == [LOOKUP]


@pytest.mark.parametrize("query", ["!a4AS-X", "!gAS64496"])
def test_a_worker_whose_lists_are_behind_loses_no_valid_route(front, signed, query):
    replies = {"!a4AS-X": LISTED, "!iAS-X,1": counted("AS64496\n"), "!gAS64496": "D\n"}
    replies |= {"!a4AS-Y": LISTED, "!iAS-Y,1": counted("AS64496 AS64497\n"), "!gAS64497": LISTED}
    replies |= {"-T route -i origin AS64497": signed.valid(PREFIX, "AS64497") + "\n"}
    proxy = front(replies | {LOOKUP: signed.valid(PREFIX) + "\n"})
    if query == "!gAS64496":
        assert proxy.ask("!a4AS-Y") == LISTED
        proxy.upstream.replies[query] = LISTED
    assert proxy.ask(query) == LISTED


def test_bgpq4_fails_behind_haproxy_too(front):
    with haproxy(front({"!gas64496": Cut("")}).port) as port:
        failed = bgpq4(port, "AS64496", code=None)
    assert (failed.returncode != 0, failed.out) == (True, "")
