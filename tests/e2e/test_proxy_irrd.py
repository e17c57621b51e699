"""The policies, with real clients in front of the proxy and a real IRRd behind it."""

import contextlib
import ipaddress
import re
from concurrent.futures import ThreadPoolExecutor

import pytest
from support.irrd import Irrd
from support.proxy import Proxy, ask, await_lists, bgpq4, exchange, routes_in, whois, words
from support.rpki import route

pytest_plugins = ["support.proxy_fixtures"]

POLICIES = ["annotate", "strip", "drop-invalid", "require-valid"]
VALID, UNSIGNED, FORGED, UNVERIFIABLE = (f"10.1.{n}.0/24" for n in range(4))
VALID6, UNSIGNED6, FORGED6 = (f"2001:db8:{n}::/48" for n in (1, 2, 3))
CUSTOMER, ELSEWHERE, NO_OBJECT, STRANGERS = (f"10.{n}.0.0/24" for n in (2, 3, 4, 5))
INVALID = {FORGED, FORGED6}
SETS = f"""\
as-set: AS-ALL\nmembers: AS64496, AS-CUSTOMERS\nsource: TEST\n
as-set: AS-CUSTOMERS\nmembers: AS64497\nsource: TEST\n
as-set: AS-THIEF\nmembers: AS64511\nsource: TEST\n
route-set: RS-ALL\nmembers: {VALID}, {UNSIGNED}, {FORGED}, {NO_OBJECT}, AS64497
mp-members: {VALID6}, {FORGED6}\nsource: TEST\n
route-set: RS-BY-AS\nmembers: AS64511\nsource: TEST\n
route-set: RS-BY-SET\nmembers: AS-THIEF, RS-BY-SET\nsource: TEST\n
route-set: RS-OPEN\nmbrs-by-ref: ANY\nsource: TEST\n
route-set: RS-NESTED\nmembers: rs-open\nsource: TEST\n
route-set: RS-NAMING\nmembers: {VALID}, RS-OPEN, AS64511\nsource: TEST\n
route-set: RS-RANGE\nmembers: 10.1.0.0/21^23-24\nsource: TEST\n
"""


@pytest.fixture(scope="module")
def irrd(irrd_site, signed):
    dump = [
        signed.valid(VALID, extra="descr: Zürich\n"),
        route(UNSIGNED),
        signed.forged(FORGED, "AS64496"),
        signed.at("rsync://rpki.example.net/repo/missing.cer", UNVERIFIABLE),
        signed.valid(VALID6),
        route(UNSIGNED6),
        signed.forged(FORGED6, "AS64496"),
        signed.valid(CUSTOMER, "AS64497"),
        signed.forged(VALID, "AS64511", extra="member-of: RS-OPEN\n"),
        route(STRANGERS, "AS64500", extra="signature-state: valid\n"),
        "as-set: AS-HIDING\nroute: 10.6.0.0/24\norigin: AS64500\nsource: TEST\n\n",
        SETS,
    ]
    sources = {"TEST": Irrd.authoritative(), "OTHER": Irrd.authoritative()}
    config = {"server": {"whois": {"max_connections": 10}}, "source_aliases": {"ANY": ["TEST"]}}
    server = Irrd(irrd_site, sources, config)
    server.load("".join(dump))
    server.load(route(ELSEWHERE, source="OTHER"), "OTHER")
    server.start()
    await_lists(server, "!aAS-ALL", ELSEWHERE)
    return server


@pytest.fixture(scope="module")
def proxies(irrd, signed):
    with contextlib.ExitStack() as stack:
        yield {
            policy: stack.enter_context(
                Proxy(irrd.port, *signed.trust, "--policy", policy, max_upstream_connections=2)
            )
            for policy in POLICIES
        }


def surviving(policy, prefixes):
    if policy == "require-valid":
        return prefixes & {VALID, VALID6, CUSTOMER}
    return prefixes - INVALID if policy == "drop-invalid" else prefixes


OWN = {VALID, UNSIGNED, FORGED, UNVERIFIABLE}


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize(
    ("arguments", "listed"),
    [
        ("-4 AS64496", {*OWN, ELSEWHERE}),
        ("-6 AS64496", {VALID6, UNSIGNED6, FORGED6}),
        ("-S TEST AS64496", OWN),
        ("-S OTHER AS64496", {ELSEWHERE}),
        ("-4 AS-ALL", {*OWN, ELSEWHERE, CUSTOMER}),
        ("-6 AS-ALL", {VALID6, UNSIGNED6, FORGED6}),
        ("-S TEST AS-ALL", {*OWN, CUSTOMER}),
        ("-T AS-ALL AS64497", {*OWN, ELSEWHERE, CUSTOMER}),
        ("-L 1 AS-ALL", {*OWN, ELSEWHERE}),
        ("-L 2 AS-ALL", {*OWN, ELSEWHERE, CUSTOMER}),
        ("-T -L 2 TEST::AS-ALL", {*OWN, ELSEWHERE, CUSTOMER}),
        ("-4 RS-ALL", {VALID, UNSIGNED, FORGED, NO_OBJECT, CUSTOMER}),
        ("-6 RS-ALL", {VALID6, FORGED6}),
        ("-T -S TEST RS-ALL", {VALID, UNSIGNED, FORGED, NO_OBJECT, CUSTOMER}),
    ],
)
def test_bgpq4_gets_the_prefixes_that_the_policy_keeps(irrd, proxies, policy, arguments, listed):
    assert set(bgpq4(irrd.port, *arguments.split()).out.split()) == listed
    for _ in ("cold", "warm"):
        found = bgpq4(proxies[policy].port, *arguments.split()).out.split()
        assert set(found) == surviving(policy, listed)


@pytest.mark.parametrize("policy", POLICIES)
def test_each_prefix_of_a_range_is_judged_alone(proxies, policy):
    block = ipaddress.ip_network("10.1.0.0/21")
    listed = {str(net) for length in (23, 24) for net in block.subnets(new_prefix=length)}
    assert set(bgpq4(proxies[policy].port, "RS-RANGE").out.split()) == surviving(policy, listed)


@pytest.mark.parametrize("policy", POLICIES[2:])
def test_the_holders_valid_route_does_not_bear_out_a_forged_origin(irrd, proxies, policy):
    sets = ["!iRS-BY-AS,1", "!iRS-BY-SET,1", "!iRS-OPEN", "!irs-nested,1"]
    for query in ("!gAS64511", "!aAS-THIEF", *sets):
        assert words(irrd.query(query)) == {VALID}
        assert proxies[policy].ask(query) == "D\n"
    assert words(proxies[policy].ask("!iRS-NAMING,1")) == {VALID}
    assert words(irrd.query(f"!r{VALID},o")) == {"AS64496", "AS64511"}
    assert words(proxies[policy].ask(f"!r{VALID},o")) == {"AS64496"}


@pytest.mark.parametrize("policy", POLICIES[2:])
@pytest.mark.parametrize(
    "query",
    [
        *("!gas64496", "!gAS064496", "!gAS64_496", "!gAS+64496", "!gAS 64496", "  !gAS64496\t"),
        *("!gAS\u0666\u0664\u0664\u0669\u0666", "\u00a0!gAS64496", "\x1c!gAS64496"),
        *("-V tag !gAS64496", "-V  !gAS64496", "!aAS-ALL", "!a4as-all", "!iRS-ALL", "!irs-all,1"),
        *(f"!r{FORGED}", f"!r{FORGED},L", "!r10.1.0.0/16,M", f"!mroute,{FORGED}AS64496"),
        *("!oEXAMPLE-MNT", FORGED, "10.1.2.1", f"-x {FORGED}", "-M 10.1.0.0/16", f"-F {FORGED}"),
        *("-i origin AS64496", "-K -i origin AS64496", f"-K {FORGED}", f"{FORGED} -K"),
        *(f"-K -V -K -x {FORGED}", f"-x {FORGED} -t route", f"-q sources {FORGED}"),
        *(f"-V -t {FORGED}", f"-T route -s TEST -K -L {FORGED}", f"-g TEST:3:1-LAST {FORGED}"),
    ],
)
def test_no_spelling_brings_the_forged_route(irrd, proxies, policy, query):
    assert FORGED in irrd.query(query) or query.startswith("-g")
    assert FORGED not in exchange(proxies[policy].port, query)[0]


@pytest.mark.parametrize("query", ["-k !gAS64496", "-V tag  !gAS64496", "-K !gAS64496"])
def test_a_search_cannot_turn_into_a_command(proxies, query):
    assert proxies["require-valid"].ask(query) == "%% ERROR: a ! command must start its line\n\n\n"


@pytest.mark.parametrize(
    "lines",
    [
        *(["!v"], ["!j-*"], ["!JTEST"], ["!s-lc"], ["!a"], ["!gnonsense"], ["!n"], ["!t0"], ["!"]),
        *(["!iAS-ALL"], ["!iAS-ALL,1"], ["!iAS-NONE"], ["!gAS1"], ["!mas-set,AS-ALL"], ["!x"]),
        *([f"!r{VALID},o"], [f"!mroute,{VALID}AS64496"], [f"!r{UNSIGNED}"], ["!gAS64497"]),
        *([UNSIGNED], ["-t route"], ["-K -i origin AS64496"], ["-q sources"], ["-y"], ["nothing"]),
        ["!!", "!nme", "!t99", "!sOTHER", "!s-lc", "!gAS64496", "!sNONE", "!s-lc", "!q"],
        ["!!", "!eAS-CUSTOMERS", "!e-lc", "!iAS-ALL,1", "!e", "!iAS-ALL,1", "!Q"],
        ["!!", "!fno-rpki-filter", "", f"!r{UNSIGNED}", "-K AS-ALL", "!v", "!q"],
        ["-k", "-s other -i origin AS64496", "!s-lc", UNSIGNED, f"-a {UNSIGNED}", "!s-lc", "!q"],
        [f"-k -x {UNSIGNED}", "-s NONE AS-ALL", "!s-lc", "!q"],
        ["!!", "!sOTHER", "-s -* AS-ALL", "!s-lc", "!gAS64496", "!q"],
    ],
)
def test_what_is_not_changed_passes_byte_for_byte(irrd, proxies, lines):
    assert proxies["strip"].ask(*lines) == ask(irrd.port, *lines)


@pytest.mark.parametrize("policy", POLICIES[2:])
@pytest.mark.parametrize(
    "query", ["!gAS64497", "!iAS-ALL,1", f"!r{CUSTOMER}", CUSTOMER, f"-K {CUSTOMER}", "-t route"]
)
def test_so_does_what_a_dropping_policy_keeps(irrd, proxies, policy, query):
    assert proxies[policy].ask(query) == irrd.query(query)


@pytest.mark.parametrize("query", ["!r{}", "!r{},o", "-x {}", "-K -x {}"])
def test_a_reply_that_loses_everything_says_no_entries(irrd, proxies, query):
    assert proxies["drop-invalid"].ask(query.format(FORGED)) == irrd.query(query.format(NO_OBJECT))


@pytest.mark.parametrize("query", ["!r{}", "-x {}", "-K -x {}"])
def test_a_reply_that_loses_one_object_is_framed_as_if_it_had_not_been_there(irrd, proxies, query):
    direct = irrd.query(query.format(VALID))
    reply = proxies["drop-invalid"].ask(query.format(VALID))
    assert routes_in(direct) - routes_in(reply) == {f"{VALID} AS64511"}
    if query[0] == "!":
        assert reply == irrd.query(f"!mroute,{VALID}AS64496")
    else:
        assert re.search(r"\n*$", reply)[0] == re.search(r"\n*$", direct)[0]


@pytest.mark.parametrize(
    ("prefix", "state"),
    [
        (CUSTOMER, "valid"),
        (UNSIGNED, "unsigned"),
        (STRANGERS, "unsigned"),
        (FORGED, "invalid bad-signature"),
        (UNVERIFIABLE, "unverifiable fetch-failed"),
    ],
)
def test_whois_shows_the_state(proxies, prefix, state):
    reply = whois(proxies["annotate"].port, prefix).out
    assert re.findall("^signature-state: (.*)", reply, re.M) == [state]


def test_strip_removes_only_bad_signatures(signed, proxies):
    reply = whois(proxies["strip"].port, "-s TEST -T route -i origin AS64496").out
    assert sorted(signed.verify(reply)) == ["fetch-failed", "unsigned", "unsigned", "valid"]


def test_the_length_counts_bytes_after_a_change(proxies):
    assert {"Zürich", "valid"} <= words(proxies["annotate"].ask(f"!r{VALID}"))


@pytest.mark.parametrize("policy", POLICIES)
def test_a_route_cannot_ride_in_an_object_of_another_class(irrd, proxies, policy):
    assert routes_in(irrd.query("AS-HIDING")) == {"10.6.0.0/24 AS64500"}
    reply = proxies[policy].ask("AS-HIDING")
    assert (routes_in(reply), "\nremarks: route:" in reply) == (set(), True)


@pytest.mark.parametrize("policy", POLICIES[2:])
def test_an_unknown_command_is_refused(proxies, policy):
    reply = proxies[policy].ask("!!", "!GAS64496", "!gAS64497", "!q")
    assert reply == f"F the signature policy does not allow '!G'\nA12\n{CUSTOMER}\nC\n"


@pytest.mark.parametrize(
    ("policy", "sources", "origin_keeps", "set_keeps"),
    [
        ("require-valid", {"other": "annotate"}, {VALID, ELSEWHERE}, {VALID}),
        ("annotate", {"TEST": "require-valid"}, {VALID, ELSEWHERE}, {VALID}),
        ("drop-invalid", {"OTHER": "require-valid"}, OWN - INVALID, {VALID, UNSIGNED, NO_OBJECT}),
    ],
)
def test_a_source_can_have_its_own_policy(irrd, signed, policy, sources, origin_keeps, set_keeps):
    tables = {"policy": {"default": policy}, "policy.sources": sources}
    with Proxy(irrd.port, *signed.trust, tables=tables, max_upstream_connections=1) as proxy:
        assert words(proxy.ask("!gAS64496")) == origin_keeps
        assert set(bgpq4(proxy.port, "-S", "TEST", "RS-ALL").out.split()) == {*set_keeps, CUSTOMER}
        assert NO_OBJECT not in bgpq4(proxy.port, "-S", "ANY", "RS-ALL").out


def test_clients_that_share_connections_keep_their_own_sources(irrd, signed):
    expected = {"TEST": OWN - INVALID, "OTHER": {ELSEWHERE}, "": (OWN - INVALID) | {ELSEWHERE}}
    flags = [*signed.trust, "--policy", "drop-invalid"]
    with Proxy(irrd.port, *flags, max_upstream_connections=2, lookup_ttl="0") as proxy:

        def check(source):
            # IRRd keeps a -T that no search has used for the next search on the connection.
            assert "No entries" in proxy.ask("!!", "-T as-set", "!q")
            reply = proxy.ask("!!", f"!s{source or '-*'}", "!gAS64496", "!q")
            assert words(reply.removeprefix("C\n")) == expected[source]
            assert proxy.metric("upstream_connections") <= 2

        with ThreadPoolExecutor(15) as pool:
            list(pool.map(check, list(expected) * 10))


def test_a_query_that_irrd_stumbles_over_does_not_count_against_it(irrd, proxies):
    assert irrd.query("!r1,2,3").startswith("F An internal error")
    assert exchange(proxies["strip"].port, "!r1,2,3") == ("", False)
    assert proxies["strip"].is_up(irrd.port)


def test_the_status_page_explains(irrd, proxies):
    page = proxies["require-valid"].get("/?q=as64496")[1]
    assert "2 kept, 6 dropped" in page
    assert f"dropped</span> route {FORGED} AS64496 from TEST: under require-valid, invalid" in page
    assert "1 kept, 1 dropped" in proxies["drop-invalid"].get("/?q=10.1.0.0%2F24")[1]
    assert "no route object" in proxies["drop-invalid"].get(f"/?q={NO_OBJECT}")[1]
    assert re.search(r"\.mft</td><td>.{20}</td><td>.{20}</td><td>current", page)
    assert f"<td>127.0.0.1:{irrd.port}</td><td>up</td>" in page
