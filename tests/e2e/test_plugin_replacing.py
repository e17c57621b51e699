"""keep-signed, and the registry's own signature, in a real IRRd."""

import concurrent.futures

import pytest
from support.config import toml
from support.irrd import OVERRIDE
from support.plugin import (
    add_maintainer,
    configure,
    offline_trust,
    refusal,
    sign,
    signing_table,
    store_expired,
    stored,
)
from support.rpki import Rpki, route, rpslsig
from support.servers import wait_until

pytest_plugins = ["support.plugin_fixtures"]

EARLY, LATE = ("--time", "2020-01-01"), ("--time", "2021-01-01")
RULES = [{"source": "OWN", "mnt-by": "EXAMPLE-.*"}]


@pytest.fixture(scope="module")
def own(tmp_path_factory):
    """The registry's RPKI, which holds 10.0.0.0/8."""
    folder = tmp_path_factory.mktemp("own")
    return Rpki(folder, "10.0.0.0/8", url="rsync://registry.example.net/repo/")


def settings(holders, own):
    trust = offline_trust(holders) | {
        "tal": [holders.tal, own.tal],
        "repo": [holders.tree, own.tree],
    }
    return toml(
        trust=trust,
        policy={"default": "drop-invalid"},
        policy_sources={"STRIP": "strip"},
        plugin={"keep_signed": True, "on_outage": "accept"},
        signing={"ca": own.ca, "attributes": "all"},
        signing_rules=RULES,
    )


@pytest.fixture(scope="module")
def irrd(irrd_site, installation, holders, own):
    names, config = ("TEST", "OWN", "STRIP"), {"server": {"http": {"workers": 2}}}
    irrd = installation.registry(irrd_site, settings(holders, own), names, config=config)
    add_maintainer(irrd, "OWN", "OTHER-MNT")
    return irrd


def version(prefix, name, source="TEST"):
    return route(prefix, extra=f"member-of: RS-{name}\n", source=source)


@pytest.mark.parametrize("source", ["TEST", "OWN", "STRIP"])
def test_only_a_later_valid_signature_replaces_a_signed_object(irrd, holder, new_prefix, source):
    first, second = (version(new_prefix, name, source) for name in ("FIRST", "SECOND"))
    old, new = sign(first, *holder, *EARLY), sign(second, *holder, *LATE)
    for text in (first, old, new):
        assert not refusal(irrd, text)
    unverifiable = sign(first, *holder[:-1], "rsync://rpki.example.net/repo/absent.cer")
    assert "this one earlier, at 2020-01-01" in refusal(irrd, old)
    assert "only a validly signed one" in refusal(irrd, first)
    assert "only a validly signed one" in refusal(irrd, first, override=OVERRIDE)
    assert "only a validly signed one" in refusal(irrd, unverifiable)
    assert "bad-signature" in refusal(irrd, new.replace("SECOND", "FIRST"))
    assert "RS-SECOND" in stored(irrd, new_prefix, source)
    assert not refusal(irrd, new.replace("mnt-by:", "remarks: not signed\nmnt-by:"))


def test_a_fresh_signature_by_the_origin_does_not_make_an_old_text_new(
    irrd, holders, holder, new_prefix
):
    old = sign(version(new_prefix, "FIRST"), *holder, *EARLY)
    assert not refusal(irrd, sign(version(new_prefix, "SECOND"), *holder, *LATE))
    refreshed = sign(old, *holders.issue("AS64496"))
    assert refreshed.count("signature:") == 2
    assert "this one earlier" in refusal(irrd, refreshed)


def test_one_message_cannot_bring_back_an_older_version(irrd, holder, new_prefix):
    first = version(new_prefix, "FIRST")
    old, new = sign(first, *holder, *EARLY), sign(version(new_prefix, "SECOND"), *holder, *LATE)
    assert [result["successful"] for result in irrd.post(new, old, first)] == [True, False, False]
    assert "RS-SECOND" in stored(irrd, new_prefix)
    reply = irrd.send_mail(f"{new.rstrip()}\ndelete: to start again\n\n{first}")
    assert "Delete succeeded" in reply
    assert "only a validly signed one" in reply


def test_a_submission_sees_what_was_stored_while_it_waited(irrd, irrd_site, holder, new_prefix):
    assert not refusal(irrd, route(new_prefix))
    signed = sign(route(new_prefix), *holder).removesuffix("\n")
    waiting = "select count(*) from pg_locks where locktype = 'advisory' and not granted"
    # Stands in for another submission, which commits once ours has to wait for it.
    other = f"""do $$ begin perform pg_advisory_xact_lock(7909);
        update rpsl_objects set object_text = '{signed}' where prefix = '{new_prefix}';
        for i in 1..1200 loop exit when ({waiting}) > 0; perform pg_sleep(0.1); end loop; end $$"""
    with concurrent.futures.ThreadPoolExecutor() as pool:
        done = pool.submit(irrd_site.sql, other, irrd.name)
        wait_until(lambda: irrd_site.sql(waiting.replace("not ", "")) == "1", "the lock")
        assert "only a validly signed one" in refusal(irrd, version(new_prefix, "OTHER"))
        done.result()


def test_an_unverifiable_object_is_kept_too(irrd, holder, new_prefix):
    away = sign(route(new_prefix), *holder[:-1], "rsync://rpki.example.net/repo/absent.cer", *EARLY)
    assert not refusal(irrd, away)
    assert "only a validly signed one" in refusal(irrd, route(new_prefix))
    assert not refusal(irrd, sign(route(new_prefix), *holder))


def test_an_expired_signature_keeps_nothing(irrd, holders, holder, new_prefix):
    assert holders.verify(store_expired(irrd, new_prefix, holder)) == ["expired"]
    assert not refusal(irrd, route(new_prefix))


def test_the_registry_signs_what_it_accepts_and_each_edit_of_it(irrd, own, new_prefix):
    (result,) = irrd.post(version(new_prefix, "A , RS-B", "OWN"))
    assert "The registry added its signature." in result["info_messages"]
    text = stored(irrd, new_prefix, "OWN")
    assert own.verify(text) == own.verify(result["new_object_text"]) == ["valid"]
    assert not refusal(irrd, text.replace("RS-B", "RS-C"))
    text = stored(irrd, new_prefix, "OWN")
    assert (own.verify(text), text.count("signature:"), "RS-C" in text) == (["valid"], 1, True)
    assert text.strip() in irrd.journal("OWN")


def test_the_registry_signs_beside_the_holder(irrd, own, holders, holder, new_prefix):
    assert not refusal(irrd, sign(version(new_prefix, "A", "OWN"), *holder))
    text = stored(irrd, new_prefix, "OWN")
    assert own.verify(text) == holders.verify(text) == ["valid"]


@pytest.mark.parametrize("source", ["OWN", "TEST"])
def test_a_key_that_the_registrys_ca_certified_is_a_holders(irrd, own, new_prefix, source):
    signed = sign(version(new_prefix, "HOLDER", source), *own.issue(new_prefix))
    assert "bad-signature" in refusal(irrd, signed.replace("HOLDER", "OTHER"))
    assert not refusal(irrd, signed)
    assert signed.split("; b=")[1].strip() in stored(irrd, new_prefix, source)
    assert "only a validly signed one" in refusal(irrd, version(new_prefix, "OTHER", source))


def test_a_junk_signature_does_not_let_irrd_break_the_registrys(irrd, own, holder, new_prefix):
    def with_junk(descr):
        text = route(new_prefix, extra=f"descr: {descr}\nsignature: junk\n", source="OWN")
        return sign(text, *holder)

    assert "password hash" in refusal(irrd, with_junk("md5-pw x"))
    assert not refusal(irrd, with_junk("plain"))
    assert own.verify(stored(irrd, new_prefix, "OWN")) == ["valid"]


@pytest.mark.parametrize(
    ("prefix", "extra", "source"),
    [
        ("10.255.0.0/24", "", "TEST"),
        ("10.255.1.0/24", "mnt-by: OTHER-MNT\n", "OWN"),
        ("192.0.2.0/24", "", "OWN"),
    ],
    ids=["another source", "another maintainer", "other resources"],
)
def test_the_registry_signs_only_what_the_rules_select(irrd, own, prefix, extra, source):
    assert not refusal(irrd, route(prefix, extra=extra, source=source))
    assert own.verify(stored(irrd, prefix, source)) == ["unsigned"]


def test_the_registry_signs_nothing_that_it_refuses(irrd, new_prefix):
    text = route(new_prefix, source="OWN")
    (result,) = irrd.post(text, passwords=["wrong"])
    assert not result["successful"]
    assert "v=rpkiv1" not in str(result)
    assert "password hash" in refusal(irrd, text.replace("mnt-by", "descr: md5-pw x\nmnt-by"))


def test_the_registrys_signature_does_not_stand_in_for_the_holders(irrd, holder, new_prefix):
    assert not refusal(irrd, sign(version(new_prefix, "HOLDER"), *holder, *EARLY))
    assert not refusal(irrd, version(new_prefix, "OTHER", "OWN"))
    replayed = stored(irrd, new_prefix, "OWN").replace(" OWN\n", " TEST\n")
    assert "only a validly signed one" in refusal(irrd, replayed)
    # Nor is it shed by leaving the rules.
    unselected = version(new_prefix, "OTHER", "OWN").replace("source", "mnt-by: OTHER-MNT\nsource")
    assert "only a validly signed one" in refusal(irrd, unselected)


def test_renewal_signs_what_is_due(irrd_site, installation, tmp_path):
    issuer = Rpki(tmp_path)
    flags = issuer.issue("10.0.0.0/8")
    sources = {"OWN": {"authoritative": True, "keep_journal": True}}
    tables = {"trust": offline_trust(issuer), "signing": signing_table(flags)}
    irrd = installation.irrd(irrd_site, toml(**tables, signing_rules=RULES), sources=sources)
    never, due, fresh, hidden = (route(f"10.0.{n}.0/24", source="OWN") for n in range(4))
    others = route("192.0.2.0/24", source="OWN")
    irrd.load(never + sign(due, *flags, *EARLY) + sign(fresh, *flags) + hidden + others, "OWN")
    change = "update rpsl_objects set rpki_status = 'invalid' where prefix = '10.0.3.0/24'"
    irrd_site.sql(change, irrd.name)

    renew = installation.bin / "rpslsig_irrd_renew"
    assert irrd.run(renew).out == "OWN: 3 signed, 2 unchanged, 0 refused\n"
    dump = irrd.export("OWN")
    assert sorted(issuer.verify(dump)) == ["unsigned", "valid", "valid", "valid"]
    assert "t=2020" not in dump
    assert irrd_site.sql("select count(*) from rpsl_database_journal", irrd.name) == "2"
    assert irrd.run(renew).out == "OWN: 0 signed, 5 unchanged, 0 refused\n"

    # The same key gets a new certificate.
    url = rpslsig("ca", "issue", issuer.ca, "--resources", "10.0.0.0/8", *flags[:4]).out.strip()
    tables["signing"] |= {"cert-url": url, "attributes": "mntby"}
    configure(irrd, toml(**tables, signing_rules=RULES))
    result = irrd.run(renew)
    assert result.out == "OWN: 4 signed, 1 unchanged, 0 refused\n"
    assert "did you mean 'mnt-by'" in result.err
    dump = irrd.export("OWN")
    assert dump.count("signature:") == dump.count(url) == 3

    # It does not keep alive what the policy would refuse.
    irrd.load(never, "OWN")
    configure(irrd, toml(**tables, signing_rules=RULES, policy={"default": "require-valid"}))
    assert "unsigned" in irrd.run(renew, code=1).err
