"""Under require-valid, no upstream gets a prefix into bgpq4's filter that no valid object has."""

import ipaddress
import random

import pytest
from support.proxy import bgpq4, counted, exchange, routes_in
from support.rpki import route
from support.scripted_whois import BANNER, SERVED_BY
from support.servers import wait_until

pytest_plugins = ["support.proxy_fixtures"]

GOOD, EVIL = "198.51.100.0/24", "10.6.0.0/24"
PADDED = "198.051.0100.0/24"  # To bgpq4, 198.41.64.0/24.
LOOKUP = "-T route -i origin AS64496"
PROBE = "F Missing required set name for A query\n"
RUNS = {"!gas64496": ["AS64496"], "!a4AS-A": ["AS-A"], "!iRS-A,1": ["RS-A"]}


@pytest.fixture(scope="module")
def registry(signed):
    """The replies of an honest server that has one valid route."""
    valid = signed.valid(GOOD)
    replies = dict.fromkeys([*RUNS, "!gAS64496"], counted(GOOD + "\n"))
    replies |= {"!a": PROBE, "!iAS-A,1": counted("AS64496\n"), "!iAS-A": counted("AS64496\n")}
    replies |= {"!mroute-set,RS-A": counted(f"route-set: RS-A\nmembers: {GOOD}\nsource: TEST\n")}
    return replies | {LOOKUP: valid + "\n", f"!r{GOOD}": counted(valid[:-1])}


def permitted(port, *arguments):
    return set(bgpq4(port, *arguments, code=None).out.split())


@pytest.mark.parametrize("query", RUNS)
def test_a_padded_prefix_is_written_as_we_read_it(front, registry, query):
    proxy = front(registry | {query: counted(PADDED + "\n")})
    assert permitted(proxy.upstream.port, *RUNS[query]) == {"198.41.64.0/24"}
    assert permitted(proxy.port, *RUNS[query]) == {GOOD}


@pytest.mark.parametrize("policy", ["drop-invalid", "require-valid"])
def test_every_kind_of_list_is_written_from_our_parse(front, registry, signed, policy):
    six = signed.valid("2001:db8::/32")
    replies = {"!6AS64496": "2001:0DB8:0::/032", f"!r{GOOD},o": "as0.64496"}
    replies |= {"!iRS-A": f"{PADDED}\r,as064496^+ AS-B x\x0c{EVIL} 198.51.100.9/024"}
    replies = {query: counted(body + "\n") for query, body in replies.items()}
    proxy = front(registry | replies | {"-T route6 -i origin AS64496": six + "\n"}, policy)
    expected = ["2001:db8::/32\n", "AS64496\n", f"{GOOD} AS64496^+ AS-B {GOOD}\n"]
    assert [proxy.ask(query) for query in replies] == [counted(body) for body in expected]


def test_a_valid_route_that_was_not_asked_for_bears_nothing_out(front, registry, signed):
    other = signed.valid(EVIL, "AS64511")
    replies = {"!gAS64496": counted(f"{GOOD} {EVIL}\n"), LOOKUP: signed.valid(GOOD) + other + "\n"}
    replies |= {f"!r{GOOD},o": counted("AS64496 AS64511\n")}
    proxy = front(registry | replies | {f"!r{GOOD}": counted(signed.valid(GOOD) + other[:-1])})
    assert proxy.ask("!gAS64496") == counted(GOOD + "\n")
    assert proxy.ask(f"!r{GOOD},o") == counted("AS64496\n")


def test_a_cut_down_object_has_only_the_key_that_was_judged(front, signed):
    keys = f"route: {PADDED}\norigin: AS64496\norigin: AS666\n\n\n"
    reply = front({"-K x": keys, "x": signed.valid(GOOD) + "\n"}).ask("-K x")
    assert reply == f"route: {GOOD}\norigin: AS64496\n\n\n"


def test_a_dropped_object_carries_no_operation_to_a_mirror(front):
    smuggled = route(GOOD, extra="descr: a\r\rADD 2\r\r" + route(EVIL).replace("\n", "\r") + "\n")
    stream = f"%START Version: 3 TEST 1-2\n\nADD 1\n\n% a\r\rADD 3\r\n{smuggled}%END TEST\n\n\n"
    proxy = front({"-g TEST:3:1-2": stream})
    lines = proxy.ask("-g TEST:3:1-2").splitlines()
    assert [line for line in lines if line.startswith(("ADD", "DEL"))] == ["DEL 1"]
    assert routes_in("\n".join(lines)) == {f"{GOOD} AS64496"}
    assert f"left out route {GOOD} AS64496: other readers" in proxy.log()


# bgpq4 reads some replies in one piece of 128 or 256 bytes, and takes the rest for the next reply.
def test_no_head_rides_in_a_long_line(front, registry):
    proxy = front(registry | {"!sTEST": "C ".ljust(256, "x") + "A19\n"})
    assert permitted(proxy.upstream.port, "-S", "TEST", "AS-A") != {GOOD}
    assert permitted(proxy.port, "-S", "TEST", "AS-A") == {GOOD}


def test_no_list_rides_in_a_banner(front):
    reads = ["%".ljust(128), PROBE.strip().ljust(128), "C".ljust(256), f"A15\n% {EVIL} \n%\n"]
    proxy = front({}, banner="".join(reads) + "\n")
    assert permitted(proxy.upstream.port, "-T", "-S", "TEST", "AS-A") == {EVIL}
    assert permitted(proxy.port, "-T", "-S", "TEST", "AS-A") == set()
    assert "it greets with" in proxy.log()


@pytest.mark.parametrize("query", ["!s-lc", "!sTEST"])
@pytest.mark.parametrize("rider", [f"\nA12\n{EVIL}\n", "A12\n"])
def test_no_list_rides_among_the_sources(front, query, rider):
    proxy = front({query: counted("TEST".ljust(251, "X") + rider)})
    assert exchange(proxy.port, query) == ("", False)


class NothingElse(dict):
    def get(self, query, _):
        return super().get(query, "D\n" if query.startswith("!") else "% No entries\n\n\n")


def test_whatever_the_upstream_makes_of_its_replies(front, registry):
    pieces = [
        f" {EVIL} ",
        f" {PADDED} ",
        f"\n{route(EVIL)}",
        f"\nA12\n{EVIL}\nC\n",
        *"0x.,^+-/1 \t\r\f\n",
    ]
    pieces += ["^+", "^8-32", "\0", "\x85", f"\rroute: {EVIL}", f" {GOOD}^+ "]
    proxy, draw, seen = front(lookup_ttl="0s"), random.Random(7909), []
    proxy.upstream.replies = NothingElse(proxy.upstream.replies)
    for _ in range(400):
        replies = dict(registry)
        for query in draw.sample(sorted(registry), 4):
            framed = replies[query].startswith("A")
            text = replies[query].partition("\n")[2][:-3] if framed else replies[query][:-3]
            at = draw.randint(0, min(len(text), 60))
            text = text[:at] + draw.choice(pieces) + text[at:]
            replies[query] = counted(text + "\n") if framed else text + "\n\n\n"
        proxy.upstream.replies |= replies
        seen += permitted(proxy.port, *draw.choice([*RUNS.values(), ["-L", 5, "AS-A"]]))
    assert set(map(ipaddress.ip_network, seen)) == {ipaddress.ip_network(GOOD)}
    assert len(seen) > 100


@pytest.mark.parametrize("policy", [None, "annotate", "require-valid"])
def test_a_soft_hyphen_does_not_reach_the_upstream(front, policy):
    proxy = front({}, policy, BANNER)
    assert "%ERROR: a query may hold only" in proxy.ask("\xad-show-version 1 x")
    wait_until(lambda: proxy.upstream.asked, "the greeting")
    assert proxy.upstream.asked == ["!v"]


def test_only_a_lenient_policy_passes_letters_that_are_not_latin(front):
    replies = dict.fromkeys(["Müller", "東京"], "person: x\n\n" + SERVED_BY)
    lenient, dropping = front(replies, "annotate", BANNER), front(replies, banner=BANNER)
    assert ["person" in lenient.ask(query) for query in replies] == [True, True]
    assert ["person" in dropping.ask(query) for query in replies] == [True, False]
