"""`rpslsig submit` against real IRRd, as it comes and with our plugin."""

import re
import shutil

import pytest
from support.config import toml
from support.holder import Holder, serial_in
from support.irrd import MAINTAINER, OVERRIDE
from support.plugin import offline_trust, refusal, stored
from support.programs import ROOT
from support.rpki import route, rpslsig

pytest_plugins = ["support.holder_fixtures", "support.plugin_fixtures"]

CONTACTS = "admin-c: EX1-TEST\ntech-c: EX1-TEST\nmnt-by: example-mnt\nsource: test\n\n"
# IRRd respells something in each of these.
RESPELT = f"""\
# Our objects
as-set: as064497:as-example
descr: Caf\u00e9\u00a0 and  bar
members: as064496, AS64497,  # the second is a customer
# and one more
  as-other
{CONTACTS}route6: 2001:0DB8:0001::/48
origin: as064496
holes: 2001:db8:1:0::/64, 2001:db8:1:1::/64
remarks: first
+
\tthird
last-modified: 2020-01-01T00:00:00Z
{CONTACTS}inetnum: 10.200.0.0-10.200.0.9
netname: example
country: nl
status: assigned pa
{CONTACTS}aut-num: as64497
as-name: example
import: from as64496   accept ANY
{CONTACTS}"""


@pytest.fixture(scope="module")
def plain(irrd_site):
    return irrd_site.irrd(dump=MAINTAINER)


@pytest.fixture(scope="module")
def checking(irrd_site, installation, served):
    trust = {"tal": served.tal, "allow_private": True}
    return installation.registry(irrd_site, toml(trust=trust, policy={"default": "require-valid"}))


def test_every_class_arrives_in_remarks_and_is_then_left_alone(plain, served, tmp_path):
    holder = Holder(tmp_path, served, plain.url + "/v1/submit/", attributes="all")
    holder.trust = offline_trust(served)
    first = holder.submit(RESPELT)
    assert "signatures go in 'remarks:'" in first.err
    assert first.out.count("; valid until 20") == 3
    assert "as-set AS64497:AS-EXAMPLE in TEST: submitted, since it is new" in first.out
    copies = "\n".join(plain.query(q) for q in ("-x 2001:db8:1::/48", "10.200.0.1", "AS64497"))
    assert copies.count("remarks:        signature: v=rpkiv1") == 3
    assert holder.verdicts(copies) == ["valid"] * 3

    before = holder.files(), plain.journal()
    assert holder.submit().out.count(": unchanged; ") == 4
    assert (holder.files(), plain.journal()) == before

    holder.submit(RESPELT.replace("a customer", "a peer"))
    assert "a peer" in plain.query("AS64497:AS-EXAMPLE")
    gone = holder.submit(RESPELT.replace("source: test\n", "source: test\ndelete:\n"))
    assert gone.out.count(": deleted, ") == 4
    assert plain.query("-i mnt-by EXAMPLE-MNT").count("source:") == 2
    assert holder.verdicts(copies) == ["revoked"] * 3


def test_a_copy_that_was_changed_stripped_or_deleted_is_put_right(plain, served, tmp_path):
    holder = Holder(tmp_path, served, plain.url)
    holder.trust = offline_trust(served)
    ours = route(holder.prefix, extra="descr: Ours\n")
    holder.submit(ours)
    good, certificates = stored(plain, holder.prefix), holder.certificates()
    for text, method, why in [
        (good.replace("origin:", "member-of: RS-THEIRS\norigin:"), "POST", "in 'member-of'"),
        (good.replace("Ours", "ours"), "POST", "differed in 'descr'"),
        (ours, "POST", "differed in 'signature'"),
        (good, "DELETE", "the registry did not have it"),
    ]:
        assert not refusal(plain, text, method=method, override=OVERRIDE)
        assert why in holder.submit().out
        assert stored(plain, holder.prefix).split("last-mod")[0] == good.split("last-mod")[0]
    assert holder.certificates() == certificates


def test_refusals_are_passed_on_and_hold_up_no_other_object(plain, served, tmp_path):
    holder = Holder(tmp_path, served, plain.url, carrier="remarks")
    holder.trust = offline_trust(served)
    text = route(holder.prefix, "AS64497", "colour: red\n") + route(holder.prefix, source="OTHER")
    result = holder.submit(text + route("192.0.2.0/24") + route(holder.prefix), code=1)
    odd, unknown, not_held, good = result.out.splitlines()
    assert "not submitted; the registry says: Unrecognised attribute colour" in odd
    assert "not checked: the registry says: " in unknown
    assert "the CA does not hold 192.0.2.0/24; get it from" in not_held
    assert "valid until" in good

    holder.table["carrier"] = "signature"
    assert "set carrier to auto or remarks" in holder.submit(route(holder.prefix), code=1).out
    assert holder.verdicts(stored(plain, holder.prefix)) == ["valid"]


def test_it_warns_of_the_routes_that_prefer_signed_would_drop(plain, served, tmp_path):
    holder = Holder(tmp_path / "a", served, plain.url)
    partner = Holder(tmp_path / "b", served, plain.url)
    holder.trust = partner.trust = offline_trust(served)
    partner.submit(route(holder.prefix, "AS64498"))
    for origin in ("AS64496", "AS64499"):
        assert not refusal(plain, route(holder.prefix, origin))
    for flags in (["--dry-run"], []):
        said = holder.submit(route(holder.prefix), *flags).err
        assert re.findall(
            r"prefer-signed drops route (\S+ \S+) in TEST, which is unsigned", said
        ) == [f"{holder.prefix} AS64499"]
        assert said.count("prefer-signed") == 1


def test_the_plugin_takes_signatures_and_their_successors(checking, served, tmp_path):
    holder = Holder(tmp_path, served, checking.url)
    holder.trust = offline_trust(served)
    (tmp_path / "password").write_text("not-the-password\n")
    for _ in range(2):
        assert "Authorisation for route" in holder.submit(route(holder.prefix), code=1).out
    (tmp_path / "password").write_text("not-the-password\nexample-password\n")
    assert "an earlier run did not get that far; valid until" in holder.submit().out
    old = stored(checking, holder.prefix)
    assert "\nsignature: " in old
    assert holder.certificates() == {serial_in(old): "current"}

    result = holder.submit(route(holder.prefix, extra="descr: New\n"))
    assert "signed and submitted, since its text has changed" in result.out
    assert holder.verdicts(old + "\n" + stored(checking, holder.prefix)) == ["revoked", "valid"]
    holder.submit(route(holder.prefix, extra="delete: done\n"))
    assert not stored(checking, holder.prefix)


def test_one_ca_serves_two_registries_with_the_same_route(plain, checking, served, tmp_path):
    one = Holder(tmp_path / "one", served, plain.url, state=None)
    other = Holder(tmp_path / "other", served, checking.url, state=None)
    for holder in (one, other):
        holder.trust = offline_trust(served)
        holder.submit(route(one.prefix))
    theirs = stored(checking, one.prefix)
    assert not refusal(plain, theirs.replace("signature:  ", "remarks: signature:"))
    result = one.submit(route(one.prefix, extra="descr: New\n"))
    assert f"--serial {serial_in(theirs)}" in result.err
    assert one.verdicts(theirs) == ["valid"]
    assert sorted(one.certificates().values()) == ["current", "current", "revoked"]
    assert len(list(served.ca.glob("submit/*.json"))) == 2


def test_the_sample_configuration_works(checking, served, tmp_path):
    text = (ROOT / "samples/submit.toml").read_text()
    text = text.replace("https://irr.example.net/", checking.url)
    text = text.replace("/var/lib/rpslsig/my-ca", str(served.ca))
    holder = Holder(tmp_path, served, checking.url)
    shutil.move(tmp_path / "password", tmp_path / "example.password")
    holder.config.write_text(text + 'state = "state.json"\n' + toml(trust=holder.trust))
    assert "is good" in rpslsig("check", holder.config).err
    result = rpslsig("submit", "--config", holder.config, "-", stdin=route(holder.prefix))
    assert "valid until" in result.out
    rpslsig("verify", "--config", holder.config, stdin=stored(checking, holder.prefix))
