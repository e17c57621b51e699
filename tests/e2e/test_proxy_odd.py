"""One odd word or object never costs a whole filter."""

import pytest
from support.faults import limit
from support.irrd import Irrd
from support.proxy import Proxy, await_lists, bgpq4, counted, routes_in, words
from support.rpki import route

pytest_plugins = ["support.proxy_fixtures"]

DROPPING = ["drop-invalid", "require-valid"]
GOOD, ODD = "192.0.2.0/24", "198.51.100.0/24"
VALID, UNSIGNED, FORGED, BARE, COMMA = (f"10.1.{n}.0/24" for n in range(5))
LOOKUP = "-T route -i origin AS64496"


@pytest.fixture(scope="module")
def irrd(irrd_site, signed):
    dump = [
        signed.valid(GOOD),
        signed.valid("2001:db8::/32"),
        route("0.0.0.0/0"),
        route("::/0"),
        signed.valid(VALID),
        route(UNSIGNED),
        signed.forged(FORGED, "AS64496"),
        f"route: {BARE}\norigin: AS64496\nsource: TEST\n\n",
        route(COMMA),
        "as-set: AS-X\nmembers: AS64496\nsource: TEST\n\n",
        "route-set: RS-X\nmembers: AS64496\nsource: TEST\n\n",
    ]
    server = Irrd(irrd_site, {"TEST": Irrd.authoritative()})
    server.load("".join(dump))
    # What an earlier IRRd stored for a default route stays after an upgrade.
    forget = "update rpsl_objects set prefix_length = null where prefix_length = 0"
    assert irrd_site.sql(forget, server.name) == "UPDATE 2"
    # IRRd 3 keeps objects with no source or an odd key, which this one refuses to load.
    shortened = r"regexp_replace(object_text, '(source|last-modified):[^\n]*\n', '', 'g')"
    remove = f"update rpsl_objects set object_text = {shortened}"
    assert irrd_site.sql(f"{remove} where prefix << '10.1.0.0/22'", server.name) == "UPDATE 4"
    pad = f"update rpsl_objects set object_text = replace(object_text, '{COMMA}', '{COMMA},')"
    assert irrd_site.sql(f"{pad} where prefix = '{COMMA}'", server.name) == "UPDATE 1"
    server.start()
    await_lists(server, "!aAS-X", GOOD)
    return server


@pytest.mark.parametrize("policy", DROPPING)
def test_irrds_default_routes_and_routes_without_a_source(irrd, signed, policy):
    assert {"0.0.0.0/None", "::/None", UNSIGNED, FORGED} <= words(irrd.query("!aAS-X"))
    assert "source" not in irrd.query(f"!r{UNSIGNED}")
    four, six = {GOOD, VALID}, {"2001:db8::/32"}
    if policy == "drop-invalid":
        four, six = four | {"0.0.0.0/0", UNSIGNED, BARE, COMMA}, six | {"::/0"}
    with Proxy(irrd.port, *signed.trust, "--policy", policy, max_upstream_connections=1) as proxy:
        for name in ("AS64496", "AS-X", "RS-X"):
            assert set(bgpq4(proxy.port, name).out.split()) == four
            assert set(bgpq4(proxy.port, "-6", name).out.split()) == six
        keys = {f"{prefix} AS64496" for prefix in four - {COMMA}}
        assert routes_in(proxy.ask("-K " + LOOKUP)) == keys
        found = routes_in(proxy.ask(LOOKUP)) - {f"{COMMA}, AS64496"}
        assert found == keys - {f"{BARE} AS64496"}
        assert f"left out route {BARE} AS64496: the reply has only its key" in proxy.log()


def test_a_route_without_a_source_is_judged_under_the_strictest_policy(irrd, signed):
    tables = {"policy.sources": {"OTHER": "require-valid"}}
    with Proxy(irrd.port, *signed.trust, tables=tables, max_upstream_connections=1) as proxy:
        assert words(proxy.ask("!gAS64496")) == {GOOD, VALID, "0.0.0.0/0", COMMA}
        assert proxy.ask(f"!r{UNSIGNED}") == "D\n"


def test_a_route_without_a_source_is_annotated(irrd, signed):
    with Proxy(irrd.port, *signed.trust, max_upstream_connections=1) as proxy:
        assert "signature-state: unsigned" in proxy.ask(f"-x {UNSIGNED}")
        assert proxy.ask(f"-K -x {UNSIGNED}") == irrd.query(f"-K -x {UNSIGNED}")


@pytest.mark.parametrize("policy", DROPPING)
@pytest.mark.parametrize("word", ["10.0.0.0/None", "10.0.0.0/33", "10.0.0.0/8^+", "None", "\0"])
def test_an_odd_word_is_left_out(front, signed, policy, word):
    replies = dict.fromkeys(["!gas64496", "!gAS64496", "!a4AS-X"], counted(f"{word} {GOOD}\n"))
    replies |= {"!iAS-X,1": counted(f"{word} AS-UNKNOWN AS64496\n")}
    proxy = front(replies | {LOOKUP: signed.valid(GOOD) + "\n"}, policy)
    assert bgpq4(proxy.port, "AS64496").out.split() == [GOOD]
    assert proxy.ask("!a4AS-X") == counted(GOOD + "\n")
    assert "which has no place in the reply to '!a4AS-X'" in proxy.log()


ODD_OBJECTS = {
    "deleted": lambda valid: valid.replace("route:", "*xxte:"),
    "short": lambda valid: valid.replace("route:", "*rt:"),
    "large": lambda valid: valid[:-1] + "remarks: x\n" * (limit("kObjectBytes") // 9) + "\n",
    "one line": lambda valid: f"route: {ODD}\nremarks: {'x' * 2 * limit('kObjectBytes')}\n{valid}",
    "keyless": lambda valid: valid.replace(ODD, "?"),
}


@pytest.mark.parametrize("policy", DROPPING)
@pytest.mark.parametrize("kind", ODD_OBJECTS)
def test_an_odd_object_bears_nothing_out_and_costs_no_other(front, signed, policy, kind):
    odd = ODD_OBJECTS[kind](signed.valid(ODD))
    replies = {"!gas64496": counted(f"{ODD} {GOOD}\n"), LOOKUP: odd + signed.valid(GOOD) + "\n"}
    proxy = front(replies | {f"!r{ODD}": "D\n"}, policy)
    # A deleted copy is no object, and drop-invalid keeps a prefix that has none.
    expected = {GOOD, ODD} if (kind, policy) == ("deleted", "drop-invalid") else {GOOD}
    assert set(bgpq4(proxy.port, "AS64496").out.split()) == expected
