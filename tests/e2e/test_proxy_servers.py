"""The proxy before servers that end a reply, or turn a client away, in ways of their own.

None of them is in Debian, so each is a script that follows the server's source.
"""

import contextlib
import re
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from support.proxy import Proxy, bgpq4, connect, counted, exchange, read_until, routes_in, whois
from support.rpki import route
from support.scripted_whois import BANNER, SERVED_BY, Cut, Handler, ScriptedWhois
from support.servers import wait_until

pytest_plugins = ["support.proxy_fixtures"]

GOOD, FORGED = "192.0.2.0/24", "198.51.100.0/24"
NO_ENTRIES = "%  No entries found for the selected source(s).\n"
VERSIONS = {"3": "# IRRd -- version 3.0.8 [25Apr2014] \n", "4.0": "IRRd -- version 4.0.8\n"}
DN42 = "% This is the dn42 whois query service.\n\n"
FULL = (
    "%ERROR:306: connections exceeded\n%\n% Number of connections from a single IP address\n"
    "% has exceeded the maximum number allowed (3).\n\n"
)


@pytest.fixture(scope="module")
def objects(signed):
    """Without an empty line after the last."""
    return signed.forged(FORGED, "AS64496") + signed.valid(GOOD)[:-1]


@pytest.fixture
def before(signed):
    """Starts a proxy before a scripted server with that handler."""
    with contextlib.ExitStack() as stack:

        def start(handler, replies, policy="require-valid", banner="", **keys):
            upstream = stack.enter_context(ScriptedWhois(replies, banner, handler))
            flags = [*signed.trust, "--policy", policy]
            proxy = stack.enter_context(
                Proxy(upstream.port, *flags, nrtm_allow="127.0.0.1", **keys)
            )
            proxy.upstream = upstream
            return proxy

        yield start


class OldIrrd(Handler):
    """Its replies to searches are given without their ends."""

    def reply_to(self, query):
        reply = self.server.replies.get(query, "D\n" if query[0] == "!" else NO_ENTRIES)
        if query[0] == "!" or isinstance(reply, Cut):
            return reply
        if self.server.replies["!v"] == counted(VERSIONS["4.0"]):
            return reply if reply == NO_ENTRIES else reply + "\n"
        if "route,route6" in query:
            return '%%  Required object type not specified after "-T" flag.\n\n\n'
        if query == "quit":
            return Cut("")
        return reply + "\n\n" if self.persistent and not query.startswith("-g") else reply


@pytest.fixture(params=VERSIONS)
def old_irrd(request, before):
    version = {"!v": counted(VERSIONS[request.param])}
    return lambda replies, *more, **keys: before(OldIrrd, version | replies, *more, **keys)


def test_an_old_irrd_is_searched(old_irrd, objects):
    proxy = old_irrd({"x": objects}, "annotate")
    assert routes_in(whois(proxy.port, "x").out) == {f"{GOOD} AS64496", f"{FORGED} AS64496"}
    assert proxy.ask("x").count("signature-state") == 2
    assert "IRRd" not in proxy.ask("x")
    assert proxy.ask("nothing").rstrip() == NO_ENTRIES.rstrip()


@pytest.mark.parametrize("ending", ["", "\n", "\n\n", "\nA22\n"])
def test_a_cut_reply_of_an_old_irrd_is_no_answer(old_irrd, objects, ending):
    replies = {"x": Cut(objects + ending), "!gas64496": counted(GOOD + "\n")}
    proxy = old_irrd(replies | {"-T route -i origin AS64496": Cut(objects + ending[:1])})
    text, orderly = exchange(proxy.port, "x")
    assert (routes_in(text), orderly) == (set(), False)
    failed = bgpq4(proxy.port, "AS64496", code=None)
    assert (failed.returncode != 0, failed.out) == (True, "")


def test_the_lists_of_an_old_irrd_are_filtered(old_irrd, objects):
    listed = counted(f"{GOOD} {FORGED}\n")
    members = " ".join(f"AS{number}" for number in range(64496, 64596))
    replies = dict.fromkeys(["!gas64496", "!iRS-X,1"], listed)
    replies |= {f"!g{member}": listed for member in members.split()}
    replies |= dict.fromkeys(["-T route -i origin AS64496", "-i origin AS64496"], objects)
    route_set = f"route-set: RS-X\nmembers: {members}\nmbrs-by-ref: ANY\nsource: TEST\n"
    proxy = old_irrd(replies | {"!mroute-set,RS-X": counted(route_set), "!s-lc": counted("TEST\n")})
    for name in ("AS64496", "RS-X"):
        assert bgpq4(proxy.port, name).out.split() == [GOOD]
    assert "failed" not in proxy.log()


def test_an_old_irrd_serves_mirrors_and_the_status_page(old_irrd, objects):
    stream = f"%START Version: 3 TEST 1-1\n\nADD 1\n\n{route()}%END TEST\n"
    searches = ["-r -i origin AS1", "-r -T route,route6 -i origin AS1"]
    proxy = old_irrd({"-g TEST:3:1-1": stream} | dict.fromkeys(searches, objects))
    assert proxy.ask("-g TEST:3:1-1").rstrip() == stream.replace("ADD", "DEL").rstrip()
    assert "1 kept, 1 dropped" in proxy.get("/?q=AS1")[1]


def test_the_commands_of_irrd_3_change_nothing_for_others(before):
    class Selecting(OldIrrd):
        sources = "-*"

        def reply_to(self, query):
            if query.startswith("!s"):
                self.sources = query[2:]
                return "C\n"
            return counted(self.sources + "\n") if query == "!jX" else super().reply_to(query)

    proxy = before(
        Selecting, {"!v": counted(VERSIONS["3"])}, "annotate", max_upstream_connections=1
    )
    one, every = "C\n" + counted("TEST\n"), "C\n" + counted("-*\n")
    assert proxy.ask("!!", "!sTEST", "!jX", "!s-*", "!q") == one + "C\n"
    assert proxy.ask("!!", "!sTEST", "!jX", "!s-*", "!jX", "quit") == one + every
    for command in ("!usTEST", "!BTEST"):
        assert "no command that changes a database" in proxy.ask(command)
        assert command not in proxy.upstream.asked
    assert "failed" not in proxy.log()


def test_each_upstream_is_framed_by_its_own_version(front, objects):
    with ScriptedWhois({"!v": counted(VERSIONS["4.0"]), "x": objects}, handler=OldIrrd) as old:
        proxy = front({"x": Cut("")})
        proxy.configure(upstream=[f"127.0.0.1:{port}" for port in (proxy.upstream.port, old.port)])
        proxy.reload()
        assert routes_in(proxy.ask("x")) == {f"{GOOD} AS64496"}
        assert "x" in proxy.upstream.asked


def test_dn42s_short_replies_are_whole_and_its_cut_ones_are_not(front, signed):
    found = f"% Information related to 'route/192.0.2.0_24':\n{signed.valid(GOOD)}"
    whole = {"found": found + "\n", "nothing": "% 404\n\n", "AS-NO-FILE": "\n"}
    whole |= {"-q version": "% whois42d v1\n", "-q sources": "DN42:3:N:0-0\n"}
    cut = {"a": found, "b": "% 404\n", "c": "% Information\n\n", "d": ""}
    proxy = front(whole | cut, banner=DN42)
    for query, reply in whole.items():
        assert proxy.ask(query).removeprefix(DN42).replace("# DN42", "DN42") == reply
    assert "%ERROR: this server takes no flags but" in proxy.ask("-r found")
    assert "failed" not in proxy.log()
    assert [exchange(proxy.port, query)[1] for query in cut] == [False] * len(cut)


def test_a_lone_k_gets_a_comment_and_two_empty_lines(front):
    with connect(front({"x": SERVED_BY}, banner=BANNER).port) as client:
        read_until(client, BANNER.encode())
        client.sendall(b"-k\n")
        notice = "% This query was served by the rpslsig proxy\n\n\n"
        assert read_until(client, BANNER.encode()).decode() == notice + BANNER
        client.sendall(b"x\n")
        assert read_until(client, BANNER.encode()).decode() == SERVED_BY + BANNER


def allowing_three(refusal):
    class Limited(Handler):
        places, refused = threading.Semaphore(3), []

        def handle(self):
            if not self.places.acquire(blocking=False):
                self.refused.append(self.client_address)
                self.wfile.write(refusal.encode())
                return
            try:
                super().handle()
            finally:
                self.places.release()

    return Limited


@pytest.mark.parametrize(
    "refusal", [BANNER + FULL + SERVED_BY[:-1], FULL, FULL[1:-1]], ids=["query", "nrtm", "bare"]
)
def test_all_clients_are_served_within_the_connections_that_ripe_allows(before, signed, refusal):
    release, handler, reply = threading.Event(), allowing_three(refusal), signed.valid() + SERVED_BY
    replies = {"x": lambda: [release.wait() and reply]}
    proxy = before(handler, replies, banner=BANNER, max_upstream_connections=8)
    with ThreadPoolExecutor(6) as pool:
        try:
            answers = pool.map(proxy.ask, ["x"] * 6)
            wait_until(
                lambda: proxy.upstream.asked.count("x") == 3 and handler.refused, "a refusal"
            )
            said = "ERROR:306: connections exceeded. Number of .* allowed \\(3\\).'"
            proxy.await_log(f"is full, so queries wait their turn: it says '%?{said}")
        finally:
            release.set()
        assert list(answers) == [BANNER + reply] * 6
    assert (
        proxy.metric(f'upstream_failures_total{{upstream="127.0.0.1:{proxy.upstream.port}"}}') == 0
    )


def test_a_server_that_stays_full_gives_no_answer(front):
    proxy = front({"x": FULL + SERVED_BY[:-1]}, banner=BANNER, upstream_timeout="1s")

    def gives_up():
        # On a busy machine the upstream itself may miss the timeout.
        assert not exchange(proxy.port, "x")[1]
        return re.search("client .*: it says '%ERROR:306", proxy.log())

    wait_until(gives_up, "the refusal")
    assert proxy.is_up(proxy.upstream.port) == 0


def test_the_log_quotes_any_other_refusal(front):
    proxy = front({"x": "%ERROR:201: access denied\n\n" + SERVED_BY[:-1]}, banner=BANNER)
    assert not exchange(proxy.port, "x")[1]
    proxy.await_log("the reply was cut off after '%ERROR:201: access denied'")


def test_a_silent_upstream_is_probed_in_the_background(front):
    """This one gives its version, as IRRd does while it has no lists."""
    awake = threading.Event()
    replies = dict.fromkeys(["!gAS0", "!gAS1"], lambda: [awake.wait() and counted(GOOD + "\n")])
    with ScriptedWhois(replies) as first, contextlib.ExitStack() as stack:
        stack.callback(awake.set)
        keys = {"max_upstream_connections": 1, "upstream_timeout": "3s"}
        proxy = front({"!gAS1": "D\n"}, "strip", before=[first.port], **keys)
        assert proxy.ask("!gAS1") == "D\n"
        wait_until(lambda: "!gAS0" in first.asked, "the probe")
        assert (proxy.ask("!gAS1"), proxy.get("/healthz")[0]) == ("D\n", 200)
        assert (first.asked.count("!gAS1"), proxy.is_up(first.port)) == (1, 0)
        awake.set()
        proxy.await_log(f"{first.port} is back")
        assert proxy.ask("!gAS1") == counted(GOOD + "\n")
