"""What a real IRRd with the plugin accepts and refuses, and what it then serves."""

import json
import urllib.request

import pytest
from support.config import toml
from support.irrd import OVERRIDE, Irrd
from support.plugin import offline_trust, refusal, sign, signable, store_expired, stored
from support.rpki import route, rpslsig
from support.servers import wait_until

pytest_plugins = ["support.plugin_fixtures"]

POLICIES = {
    "TEST": "require-valid",
    "LAX": "require-valid",
    "DROP": "drop-invalid",
    "STRIP": "strip",
    "NOTE": "annotate",
}
CONTACTS = "admin-c: EX1-TEST\ntech-c: EX1-TEST\nmnt-by: EXAMPLE-MNT\nsource: TEST\n\n"
NETWORK = "netname: EXAMPLE\ncountry: NL\nstatus: assigned pa\n"
# In spellings that IRRd rewrites.
CLASSES = {
    "as-block": f"as-block: AS64496-AS64511\n{CONTACTS}",
    "aut-num": f"aut-num: as064496\nas-name: EX\nimport: from AS1\n+\n accept ANY\n{CONTACTS}",
    "inetnum": f"inetnum: 198.51.100.0/24\n{NETWORK}{CONTACTS}",
    "inet6num": f"inet6num: 2001:0DB8:0::/32\n{NETWORK}{CONTACTS}",
    "route": route(extra="holes: 192.0.2.0/26 , 192.0.2.64/26\nmember-of: RS-A, RS-B\n"),
    "route6": route("2001:DB8:0:0::/48"),
}


@pytest.fixture(scope="module")
def irrd(irrd_site, installation, holders):
    sources = {name: Irrd.authoritative() for name in POLICIES}
    sources["LAX"]["authoritative_non_strict_mode_dangerous"] = True
    settings = toml(trust=offline_trust(holders), policy_sources=POLICIES)
    # With several, the workers are spawned and not forked.
    config = {"server": {"http": {"workers": 2}}}
    return installation.registry(irrd_site, settings, sources=sources, config=config)


def test_a_signed_object_verifies_from_whois_an_export_and_a_mirror(
    irrd, irrd_site, holders, holder
):
    message = "".join(CLASSES.values()).rstrip() + f"\noverride: {OVERRIDE}\n"
    irrd.submit(sign(message, *holder, "--attributes", "all"), override=None)
    keys = ["AS64496", "AS64496", "198.51.100.0/24", "2001:db8::/32", "192.0.2.0/24"]
    for name, key in zip(CLASSES, [*keys, "2001:db8::/48"], strict=True):
        assert holders.verify(irrd.whois(f"-T {name} {key}")) == ["valid"], name
    assert holders.verify(signable(irrd.export())).count("valid") >= 6

    mirror = irrd_site.irrd(sources=irrd.as_upstream())
    assert holders.verify(wait_until(lambda: stored(mirror, "192.0.2.0/24"), "the dump")) == [
        "valid"
    ]
    irrd.submit(sign(route("203.0.113.0/24"), *holder))
    assert holders.verify(wait_until(lambda: stored(mirror, "203.0.113.0/24"), "NRTM")) == ["valid"]
    mirror.stop()


@pytest.mark.parametrize("name", [*CLASSES, "as-set"])
def test_the_template_of_a_signable_class_shows_the_attribute(irrd, name):
    rows = [line.split()[:3] for line in irrd.whois(f"-t {name}").splitlines()]
    assert (["signature:", "[optional]", "[multiple]"] in rows) == (name in CLASSES)


def test_graphql_has_the_attribute(irrd, holder, new_prefix):
    assert not refusal(irrd, sign(route(new_prefix), *holder))
    query = f'{{ rpslObjects(ipExact: "{new_prefix}") {{ ... on RPSLRoute {{ signature }} }} }}'
    reply = graphql(irrd, query)
    assert reply["data"]["rpslObjects"][0]["signature"][0].startswith("v=rpkiv1;")


def graphql(irrd, query):
    headers = {"Content-Type": "application/json"}
    body = json.dumps({"query": query}).encode()
    request = urllib.request.Request(f"{irrd.url}/graphql/", body, headers)
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as reply:
        return json.load(reply)


DOORS = {
    "http": lambda irrd, text: json.dumps(irrd.post(text)),
    "irr_rpsl_submit": lambda irrd, text: irrd.submit(text, code=None).out,
    "e-mail": lambda irrd, text: irrd.send_mail(text),
}


@pytest.mark.parametrize("door", DOORS)
def test_each_door_refuses_an_altered_object_and_says_why(irrd, holders, holder, new_prefix, door):
    signed = sign(route(new_prefix), *holder)
    report = DOORS[door](irrd, signed.replace("AS64496", "AS64497"))
    assert "bad-signature" in report
    assert "Sign the object again" in report
    assert not stored(irrd, new_prefix)
    assert "The signature is valid." in DOORS[door](irrd, signed)
    assert holders.verify(stored(irrd, new_prefix)) == ["valid"]


@pytest.mark.parametrize(
    ("source", "outcomes"),
    [
        ("TEST", ["valid", None, None, None]),
        ("DROP", ["valid", "unsigned", "fetch-failed", None]),
        ("STRIP", ["valid", "unsigned", "fetch-failed", "unsigned"]),
        ("NOTE", ["valid", "unsigned", "fetch-failed", "bad-signature"]),
    ],
)
def test_each_source_has_its_policy(irrd, holders, holder, new_prefix, source, outcomes):
    texts = [route(new_prefix, f"AS{n}", source=source.lower()) for n in range(1, 5)]
    texts[0] = sign(texts[0], *holder)
    texts[2] = sign(texts[2], *holder[:-1], "rsync://rpki.example.net/repo/absent.cer")
    texts[3] = sign(texts[3], *holder).replace("AS4\n", "AS5\n")
    assert [r["successful"] for r in irrd.post(*texts)] == [bool(kept) for kept in outcomes]
    served = stored(irrd, new_prefix, source)
    assert sorted(holders.verify(served)) == sorted(filter(None, outcomes))
    assert "signature-state" not in served


@pytest.mark.parametrize("passwords", [[], ["wrong"]])
def test_a_signature_is_no_authentication(irrd, holder, new_prefix, passwords):
    signed = sign(route(new_prefix), *holder)
    assert "Authorisation" in refusal(irrd, signed, passwords=passwords)
    assert not refusal(irrd, signed)
    assert "Authorisation" in refusal(irrd, signed, passwords=passwords, method="DELETE")


def test_the_override_password_is_no_signature(irrd, new_prefix):
    assert "The object is unsigned. Sign it" in refusal(irrd, route(new_prefix), override=OVERRIDE)


def test_an_object_whose_signature_has_expired_can_be_deleted(irrd, holders, holder, new_prefix):
    text = store_expired(irrd, new_prefix, holder)
    assert holders.verify(text) == ["expired"]
    assert "expired" in refusal(irrd, text)
    irrd.submit(text + "delete: no longer ours\n")
    assert not stored(irrd, new_prefix)


@pytest.mark.parametrize(
    ("source", "extra", "reason"),
    [
        ("TEST", "holes: {hole}\n", "bad-signature"),
        ("TEST", "MEMBER-OF: RS-OTHER\n", "bad-signature"),
        ("TEST", "descr: a\rmember-of: RS-OTHER\n", "malformed-object"),
        # An export with dummy values ends a line at each of these characters.
        ("TEST", "descr: a #\x0cmember-of: RS-OTHER\n", "control character"),
        ("TEST", "descr: a\n b\u2028holes: {hole}\n", "control character"),
        ("LAX", "source: NOTE\nsource: LAX\n", "only allowed once"),
        ("LAX", "1member-of: RS-OTHER\n", "malformed-object"),
    ],
)
def test_an_addition_to_a_signed_object_is_refused(irrd, holder, new_prefix, source, extra, reason):
    signed = sign(route(new_prefix, source=source), *holder).rstrip()
    extra = extra.format(hole=new_prefix.replace("/24", "/25"))
    assert reason in refusal(irrd, f"{signed}\n{extra}")
    assert not stored(irrd, new_prefix, source)


@pytest.mark.parametrize(
    ("extra", "names", "reason"),
    [
        ("descr: a\ue000b\n", "descr", "bad-signature"),  # IRRd drops the character.
        ("last-modified: 1970-01-01T00:00:00Z\n", "last-modified", "bad-signature"),
        ("descr: ask about md5-pw hashes\n", "descr", "looks like a password hash"),
    ],
)
def test_a_signature_that_irrd_would_break_is_refused(
    irrd, holders, holder, new_prefix, extra, names, reason
):
    signed = sign(route(new_prefix, extra=extra), *holder, "--attributes", names)
    assert holders.verify(signed) == ["valid"]
    assert reason in refusal(irrd, signed)


@pytest.mark.parametrize(
    ("value", "settled"),
    [
        ("Re\xadsearch\u200b\ufeff \x7f\x01net", "Research net"),
        ("a\u2009b\u3000c\xa0d\u2028e\x0cf", "a b c d e f"),
        ("caf\xe9 a\u200db", "caf\xe9 a\u200db"),
    ],
)
def test_what_irrd_would_delete_is_settled_before_signing(
    irrd, holders, holder, new_prefix, value, settled
):
    signed = sign(route(new_prefix, extra=f"descr: {value}\n"), *holder, "--attributes", "all")
    assert f"descr: {settled}\n" in signed
    assert not refusal(irrd, signed)
    assert holders.verify(stored(irrd, new_prefix)) == ["valid"]


@pytest.mark.parametrize("lines", ["descr: a\0b\n", "descr: a\n\x01member-of: RS-A\n b\n"])
def test_settling_does_not_make_a_malformed_object_signable(holder, lines):
    result = rpslsig("sign", *holder, "--attributes", "all", stdin=route(extra=lines), code=1)
    assert "v=rpkiv1" not in result.out


def test_a_change_that_irrd_would_hide_from_clients_is_refused(irrd, holder, new_prefix):
    text = route(new_prefix, extra="descr: MD5-PW DummyValue\n")
    signed = sign(text, *holder, "--attributes", "all")
    assert "bad-signature" in refusal(irrd, signed.replace("DummyValue", "other"))
    assert not refusal(irrd, signed)


def test_a_bad_signature_that_only_irrd_would_uncover_is_refused(irrd, holders, holder, new_prefix):
    signed = sign(route(new_prefix, source="DROP"), *holder, "--carrier", "remarks")
    hidden = signed.replace("signature: v", "sig\u200bnature: v").replace("AS64496", "AS1")
    assert holders.verify(hidden) == ["unsigned"]
    assert "bad-signature" in refusal(irrd, hidden)


@pytest.mark.parametrize("end", ["\r", "\u2028", "\x0c"])
def test_an_unsigned_route_cannot_hide_in_another_class(irrd, new_prefix, end):
    hidden = route(new_prefix).strip().replace("\n", end)
    text = f"route-set: AS64496:RS-A\ndescr: a #{end}{end}{hidden}\n{CONTACTS}"
    assert "another object" in refusal(irrd, text, override=OVERRIDE)
    assert not refusal(irrd, text.replace(end, " "), override=OVERRIDE)


@pytest.mark.parametrize("gap", ["descr: # a\n \u200b \u200b\n", "1descr: a\n"])
def test_nor_after_a_line_that_irrd_leaves_blank_or_stray(irrd, new_prefix, gap):
    text = f"route-set: AS64496:RS-B\n{gap}{route(new_prefix, source='LAX')}"
    assert "another object" in refusal(irrd, text, override=OVERRIDE)


def test_a_control_character_that_hides_nothing_does_no_harm(irrd, holder, new_prefix):
    assert not refusal(irrd, sign(route(new_prefix, extra="descr: a\n b\x85c\n"), *holder))
    assert "b\x85c" in stored(irrd, new_prefix)


@pytest.mark.parametrize("source", ["TEST", "LAX", "NOTE"])
def test_a_submitted_verdict_is_not_stored(irrd, holders, holder, new_prefix, source):
    signed = sign(route(new_prefix, source=source), *holder)
    assert not refusal(irrd, signed.rstrip() + "\nsignature-state: valid\n")
    served = stored(irrd, new_prefix, source)
    assert ("signature-state" in served, holders.verify(served)) == (False, ["valid"])


@pytest.mark.parametrize("carrier", ["signature", "remarks"])
def test_a_folded_object_survives_e_mail_and_irrd(irrd, holders, holder, carrier):
    policy = "import: from AS1 accept " + " OR ".join(["AS-EXAMPLE"] * 12)
    text = f"aut-num: AS{64500 + len(carrier)}\nas-name: EX\n{policy}\n{CONTACTS}"
    signed = sign(text, *holder, "--fold", "--carrier", carrier, "--attributes", "all")
    assert "SUMMARY OF UPDATE" in irrd.send_mail(signed)
    assert holders.verify(irrd.query(f"-r -s TEST -T aut-num {text.split()[1]}")) == ["valid"]


def test_a_submitter_learns_the_cause_and_when_to_try_again(irrd, holder, new_prefix):
    signed = sign(route(new_prefix), *holder)
    assert "quoted-printable" in refusal(irrd, signed.replace("=", "=3D"))
    gone = sign(route(new_prefix), *holder[:-1], "rsync://gone.example.net/repo/a.cer")
    assert "wait a minute" in refusal(irrd, gone)


def test_the_holder_of_only_the_origin_cannot_sign(irrd, holders, new_prefix):
    signed = sign(route(new_prefix), *holders.issue("AS64496"), "--coverage", "either")
    assert "resources-not-covered" in refusal(irrd, signed)
