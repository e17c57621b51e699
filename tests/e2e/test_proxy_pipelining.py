"""A list's lookups are sent ahead of their replies, over all the allowed connections."""

import contextlib
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from support.faults import limit
from support.irrd import Irrd
from support.proxy import Proxy, ask, await_lists, bgpq4, counted, exchange, words
from support.proxy_relay import DelayingRelay
from support.rpki import route, rpslsig
from support.scripted_whois import Cut, Handler, ScriptedWhois
from support.servers import WebServer, wait_until

pytest_plugins = ["support.proxy_fixtures"]

PREFIXES = {f"AS{65000 + n}": f"10.{n >> 8}.{n & 255}.0/24" for n in range(300)}
FORGED = set(list(PREFIXES.values())[5::10])
KEPT = set(PREFIXES.values()) - FORGED
SEARCH = "-T route -i origin "


def sign(signer):
    """The route of each AS."""
    texts = rpslsig("sign", *signer, stdin="".join(route(p, o) for o, p in PREFIXES.items())).out
    return {
        origin: text + ("\nmember-of: RS-FORGED\n\n" if prefix in FORGED else "\n\n")
        for (origin, prefix), text in zip(
            PREFIXES.items(), texts.strip().split("\n\n"), strict=True
        )
    }


@pytest.fixture(scope="module")
def routes(signed):
    return sign(signed.signer)


def script(routes):
    replies = {"!a4AS-X": counted(" ".join(PREFIXES.values()) + "\n")}
    replies |= {"!iAS-X,1": counted(" ".join(PREFIXES) + "\n")}
    for origin, prefix in PREFIXES.items():
        replies |= {f"!g{origin}": counted(prefix + "\n"), SEARCH + origin: routes[origin] + "\n"}
        replies |= {f"!r{prefix}": counted(routes[origin][:-1])}
    return replies


@pytest.fixture(scope="module")
def irrd(irrd_site, routes):
    """It has fewer workers than the proxy has connections."""
    sets = f"as-set: AS-X\nmembers: {','.join(PREFIXES)}\nsource: TEST\n\n"
    sets += f"route-set: RS-X\nmembers: {','.join(f'RS-{o}' for o in PREFIXES)}\nsource: TEST\n\n"
    for number, (origin, prefix) in enumerate(PREFIXES.items()):
        sets += f"route-set: RS-{origin}\nmembers: {(origin, prefix)[number % 2]}\nsource: TEST\n\n"
    server = Irrd(irrd_site, {"TEST": Irrd.authoritative()})
    server.load("".join(routes.values()) + sets)
    server.start()
    await_lists(server, "!aAS-X", "10.0.0.0/24")
    return server


@pytest.mark.parametrize("policy", ["annotate", "drop-invalid", "require-valid"])
def test_bgpq4_gets_a_large_set_from_a_distant_irrd(irrd, signed, policy):
    keys = {"max_upstream_connections": 8, "lookup_ttl": "0"}
    with (
        DelayingRelay(irrd.port, 0.02) as far,
        Proxy(far.port, *signed.trust, "--policy", policy, **keys) as proxy,
    ):
        for arguments in ("AS-X", "-L 2 AS-X", "RS-X"):
            found = set(bgpq4(proxy.port, *arguments.split()).out.split())
            assert found == (KEPT | FORGED if policy == "annotate" else KEPT)
        assert "failed" not in proxy.log()


def test_queries_that_are_answered_together_get_the_replies_that_they_get_alone(irrd, signed):
    lines = ["!gAS65000", "!gAS1", "", "!6AS65000", "!gAS65000", "!gnonsense", "!gAS65001", "!v"]
    lines = ["!!", *lines, "!gAS65002", "!sNONE", "!gAS65003", "!gAS65004", "!q", "!gAS65006"]
    for policy in ("strip", "require-valid"):
        with Proxy(irrd.port, *signed.trust, "--policy", policy) as proxy:
            for _ in ("cold", "warm"):
                assert proxy.ask(*lines) == ask(irrd.port, *lines)


class Holding(Handler):
    """Once a connection has had one of the server's `held` queries answered, it is answered nothing
    more until `release`. `ahead` has the queries that wait on each connection."""

    def handle(self):
        server, answered, waiting = self.server, threading.Event(), []
        lock = threading.Lock()

        def flush():
            server.release.wait()
            with lock, contextlib.suppress(OSError):
                while waiting:
                    self.answer(waiting.pop(0))

        with contextlib.suppress(OSError):
            for query in (line.decode().strip() for line in self.rfile):
                with lock:
                    is_held = answered.is_set() and query.startswith(server.held)
                    if waiting or (is_held and not server.release.is_set()):
                        if not waiting:
                            server.ahead.append(waiting)
                            threading.Thread(target=flush, daemon=True).start()
                        waiting.append(query)
                    elif query != "!!" and not (self.answer(query) and self.persistent):
                        return
                self.persistent |= query == "!!"
                if query.startswith(server.held):
                    answered.set()


@pytest.mark.parametrize(
    ("lines", "held", "policy"),
    [
        (["!a4AS-X"], "!g", "require-valid"),
        (["!a4AS-X"], SEARCH, "require-valid"),
        (["!iRS-X"], "!r", "require-valid"),
        ([f"!g{origin}" for origin in PREFIXES], SEARCH, "require-valid"),
        ([f"!g{origin}" for origin in PREFIXES], "!g", "annotate"),
    ],
    ids=["previews", "searches", "route-set", "sent ahead", "sent ahead, lenient"],
)
def test_every_connection_is_filled_and_no_further(signed, routes, lines, held, policy):
    replies = script(routes)
    route_set = f"route-set: RS-X\nmembers: {','.join(PREFIXES.values())}\n"
    replies |= {"!iRS-X": replies["!a4AS-X"], "!mroute-set,RS-X": counted(route_set)}
    with (
        ScriptedWhois(replies, handler=Holding) as upstream,
        Proxy(upstream.port, *signed.trust, "--policy", policy) as proxy,
        ThreadPoolExecutor(1) as pool,
    ):
        upstream.held, upstream.ahead, upstream.release = held, [], threading.Event()
        try:
            reply = pool.submit(proxy.ask, "!!", *lines, "!q")
            full = [limit("kQueriesAhead")] * 3
            wait_until(lambda: [len(one) for one in upstream.ahead] == full, "the queries")
            assert proxy.metric("upstream_connections") == 3
        finally:
            upstream.release.set()
        found = {word for word in reply.result().split() if "/" in word}
        assert found == (KEPT | FORGED if policy == "annotate" else KEPT)


@pytest.mark.parametrize("connections", [1, 3])
def test_another_client_gets_its_turn_in_the_middle_of_a_list(front, routes, connections):
    release, replies = threading.Event(), script(routes)
    for origin in list(PREFIXES)[1:]:
        replies[SEARCH + origin] = lambda origin=origin: [release.wait() and routes[origin] + "\n"]
    # The list cannot end before the other client is served.
    served, last = threading.Event(), max(PREFIXES)
    replies[SEARCH + last] = lambda: [served.wait() and routes[last] + "\n"]
    proxy = front(replies | {"!jTEST": "C\n"}, max_upstream_connections=connections)

    def searches():
        return sum(query.startswith(SEARCH) for query in proxy.upstream.asked)

    with ThreadPoolExecutor(2) as pool:
        try:
            listed = pool.submit(proxy.ask, "!a4AS-X")
            wait_until(lambda: searches() == 1 + connections, "the searches")
            other = pool.submit(proxy.ask, "!jTEST")
            wait_until(lambda: proxy.metric("queries_total") == 2, "the other query")
            release.set()
            assert other.result(120) == "C\n"
        finally:
            release.set()
            served.set()
        assert words(listed.result()) == KEPT


FAULTS = {
    "closed": lambda text: Cut(""),
    "cut": lambda text: Cut(text[:40]),
    "error": lambda text: "%% ERROR: An internal error occurred\n\n\n",
    "early end": lambda text: "% A remark.\n\n\n" + text + "\n",
}


@pytest.mark.parametrize("fault", FAULTS)
def test_what_was_in_flight_on_a_failed_connection_is_asked_again(front, routes, fault):
    replies = script(routes)
    for origin in ("AS65007", "AS65100", "AS65299"):
        tries = iter([FAULTS[fault](routes[origin])])
        replies[SEARCH + origin] = lambda t=tries, o=origin: [next(t, routes[o] + "\n")]
    proxy = front(replies, max_upstream_connections=1)
    assert words(proxy.ask("!a4AS-X")) == KEPT
    assert proxy.upstream.asked.count(SEARCH + "AS65100") == 2


@pytest.mark.parametrize("fault", ["closed", "cut", "error"])
@pytest.mark.parametrize("lines", [["!a4AS-X"], ["!!", *(f"!g{origin}" for origin in PREFIXES)]])
def test_a_lookup_that_keeps_failing_gives_no_short_list(front, routes, fault, lines):
    proxy = front(script(routes) | {SEARCH + "AS65100": FAULTS[fault](routes["AS65100"])})
    assert exchange(proxy.port, *lines) == ("", False)


def test_a_list_goes_on_at_the_next_upstream(front, routes):
    gone = {SEARCH + origin: Cut("") for origin in list(PREFIXES)[100:]}
    with ScriptedWhois(script(routes) | gone) as first:
        proxy = front(script(routes), before=[first.port])
        assert words(proxy.ask("!a4AS-X")) == KEPT
        assert SEARCH + "AS65299" in proxy.upstream.asked


def test_lists_too_large_to_answer_together_are_answered_alone(front):
    large = counted("10.0.0.0/8 " * (limit("kListsTogetherBytes") // 20) + "\n")
    replies = {"!gAS1": large, "!gAS2": "D\n", "!gAS3": counted(large * 2)}
    lines = ["!gAS1", "!gAS2", "!gAS1", "!gAS1", "!gAS3", "!gAS2", "!gAS2"]
    reply = front(replies, "annotate").ask("!!", *lines, "!q")
    assert (reply == "".join(replies[line] for line in lines)) is True


def test_a_list_that_waits_for_certificates_holds_no_connection(front, signed, tmp_path):
    release = threading.Event()

    def serve_late(request):
        release.wait()
        request.reply(200, signed.file(signed.signer[-1]).read_bytes())

    assert len(PREFIXES) > limit("kPostponedReplies") + limit("kQueriesAhead")
    with WebServer() as web, ThreadPoolExecutor(1) as pool:
        web.routes["/ee.cer"] = serve_late
        replies = script(sign([*signed.signer[:-1], web.url + "ee.cer"])) | {"!jTEST": "C\n"}
        flags = signed.patient_trust(tmp_path)
        proxy = front(replies, flags=flags, max_upstream_connections=1, certificate_wait="9m")
        try:
            listed = pool.submit(proxy.ask, "!a4AS-X")
            wait_until(lambda: SEARCH + "AS65255" in proxy.upstream.asked, "the searches")
            assert proxy.ask("!jTEST") == "C\n"
            assert SEARCH + "AS65299" not in proxy.upstream.asked
        finally:
            release.set()
        assert words(listed.result()) == KEPT
