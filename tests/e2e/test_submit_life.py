"""What `rpslsig submit` does with an object over the weeks, and when a run is cut short."""

import concurrent.futures
import re
import subprocess
from datetime import UTC, datetime, timedelta

from support.clock import on_day
from support.faults import kills
from support.holder import Holder, serial_in
from support.programs import BIN
from support.ripe_api import error
from support.rpki import route, rpslsig

pytest_plugins = ["support.holder_fixtures"]

SET = "as-set: AS-EXAMPLE\nmembers: AS64496\nsource: TEST\n\n"


def changed(holder):
    return route(holder.prefix, extra="descr: New\n")


def test_a_signature_is_renewed_after_half_its_life(member, ripe):
    member.table["ca"] = member.rpki.anchor  # Nothing else then has to publish.
    member.submit(route(member.prefix))
    first = ripe.text()
    assert ": unchanged; valid until" in member.submit(env=on_day(14)).out
    assert ripe.text() == first
    assert "since renewal was due; valid until" in member.submit(env=on_day(16)).out
    assert member.verdicts(first + ripe.text(), env=on_day(16)) == ["revoked", "valid"]
    assert ripe.changes() == ["POST", "POST", "PUT"]


def test_a_dry_run_shows_the_plan_and_changes_nothing(member, ripe):
    ripe.put(route(member.prefix, "AS64500"))
    text = route(member.prefix) + SET + route(member.prefix, "AS64500", "delete: old\n")
    member.file.write_text(text + route("192.0.2.0/24"))
    before = member.files()
    lines = member.submit(None, "--dry-run", code=1, env=on_day(5)).out.splitlines()
    assert [line.split(": ", 2)[2].split(",")[0].split(";")[0] for line in lines] == [
        "would be signed and submitted",
        "would be submitted",
        "would be deleted",
        "not signed: the CA does not hold 192.0.2.0/24",
    ]
    assert (member.files(), ripe.changes()) == (before, [])


def test_nothing_is_submitted_until_it_can_be_fetched(served, ripe, tmp_path):
    holder = Holder(tmp_path, served, ripe.url, api="ripe")
    # Neither the CA's own tree nor a failure that was cached may decide.
    holder.trust |= {"repo": served.tree, "cache": tmp_path / "cache"}
    served.server.stop()
    result = holder.submit(route(holder.prefix), code=1)
    assert re.search("not submitted, .*fetch-failed.*where others can fetch them", result.out)

    holder.table["wait"] = "5m"
    command = [BIN / "rpslsig", *holder.command()]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as waiting:
        assert any("waiting up to 5 minutes for 1 object" in line for line in waiting.stderr)
        assert not ripe.changes()
        served.server.start()
        waiting.communicate()
    assert waiting.returncode == 0
    assert holder.certificates() == {serial_in(ripe.text()): "current"}


def test_failing_days_revoke_nothing_and_cost_one_certificate(member, ripe):
    member.submit(route(member.prefix))
    old = ripe.text()
    for day, answer, words in [
        (1, (503, b"busy"), "perhaps not submitted: the registry answers with HTTP status 503"),
        (2, error(400, "No %s today", "routes"), "the registry says: No routes today\n"),
        (3, (200, {}), "submitted, but the registry's copy differs in 'signature'"),
    ]:
        ripe.hook = lambda request, answer=answer: request.command == "PUT" and answer
        assert words in member.submit(changed(member), code=1, env=on_day(day)).out
    assert list(member.certificates().values()) == ["current"] * 2

    ripe.hook = lambda _: None
    member.submit(env=on_day(4))
    assert member.verdicts(old + ripe.text(), env=on_day(4)) == ["revoked", "valid"]
    assert len(member.certificates()) == 2


def test_a_copy_that_the_registry_alters_revokes_nothing(member, ripe):
    def alter(request):
        request.body = request.body.replace(b"New", b"N?w")

    member.submit(route(member.prefix))
    ripe.hook, member.table["wait"] = alter, "1h"
    assert "copy differs in 'descr'; write that" in member.submit(changed(member), code=1).out
    assert list(member.certificates().values()) == ["current"] * 2


def test_a_replica_that_lags_is_read_again(member, ripe):
    stale = [error(404, "no entries found")]
    ripe.hook = lambda request: request.command == "GET" and ripe.text() and stale and stale.pop()
    member.table["wait"] = "5m"
    assert "the registry does not show it" in member.submit(SET).err
    assert ripe.changes() == ["POST"]


def test_a_kill_leaves_a_valid_copy_and_the_next_run_finishes(member, ripe, tmp_path):
    member.submit(route(member.prefix))
    old, command = ripe.text(), [BIN / "rpslsig", *member.command(changed(member))]
    for killed in kills(tmp_path, *command, calls="?rename,?renameat,renameat2"):
        assert member.verdicts(ripe.text()) == ["valid"], killed.point
        member.submit()
        assert member.verdicts(old + ripe.text()) == ["revoked", "valid"], killed.point
        assert member.stored()["replaced"] == []


def test_a_version_that_was_put_back_is_not_revoked_under_it(member, ripe):
    member.submit(route(member.prefix))
    old = ripe.text()
    # As a kill between the read-back and the revocation leaves it.
    state = member.state.read_text().replace('"replaced": []', f'"replaced": ["{serial_in(old)}"]')
    member.state.write_text(state)
    ripe.hook = lambda request: request.command == "PUT" and (503, b"")
    member.submit(changed(member), code=1)
    assert member.verdicts(old) == ["valid"]
    assert member.stored()["replaced"] == [serial_in(old)]

    ripe.hook = lambda request: "/route/" in request.path and (503, b"")
    assert "not checked" in member.submit(changed(member) + SET, code=1).out
    member.submit(changed(member).replace("source:", "sourc:"), code=1)
    assert member.verdicts(old) == ["valid"]
    ripe.hook = lambda _: None
    member.submit(changed(member) + SET)
    assert member.verdicts(old) == ["revoked"]


def test_a_copy_that_looks_alike_but_does_not_verify_is_put_right(member, ripe):
    member.submit("aut-num: AS64496\nas-name: Example\nsource: TEST\n\n")
    good = ripe.text()
    for spoilt in (
        good.replace("Example", "EXAMPLE"),
        good.replace("source:", "remarks: signature: v=rpkiv1; b=\n" * 20 + "source:"),
    ):
        ripe.put(spoilt)
        assert member.verdicts(ripe.text()) != ["valid"]
        words = "submitted, since the registry's copy was not valid"
        assert f"would be {words}" in member.submit(None, "--dry-run").out
        assert f"{words}; valid until" in member.submit().out
        assert ripe.text() == good


def test_a_route_is_deleted_only_once_its_successor_is_in_place(member, ripe):
    member.submit(route(member.prefix) + SET)
    old, asked = ripe.text(), route(member.prefix, extra="delete: moved\n") + SET
    half, moved = route(member.prefix.replace("/24", "/25")), route(member.prefix, "AS64497")
    ripe.hook = lambda request: request.command == "POST" and error(400, "No")
    for new in (moved, half, moved.replace("source:", "sourc:"), moved.replace("route:", "rout:")):
        first = member.submit(asked + new, code=1).out.splitlines()[0]
        assert (
            f"not deleted, since the object at {member.file}:{asked.count(chr(10)) + 1} " in first
        )
        assert ripe.text() == old
        assert member.verdicts(old)[0] == "valid"

    elsewhere = route("2001:db8::/32") + "mntner: A-MNT\nsource: TEST\n\n"
    assert ": deleted, " in member.submit(asked + elsewhere, code=1).out
    assert member.verdicts(old)[0] == "revoked"


def test_a_slip_in_an_object_is_not_taken_for_its_departure(member, ripe):
    member.submit(route(member.prefix) + SET)
    before = member.stored()
    slip = (route(member.prefix) + SET).replace("source:", "sourc:")
    out = member.submit(slip, code=1).out
    assert out.count(f"is not renewed; it may be the object at {member.file}:1") == 2
    assert "revoke" not in out
    assert member.stored() == before


def test_two_runs_at_once_sign_once(member, ripe):
    command = member.command(route(member.prefix))
    with concurrent.futures.ThreadPoolExecutor() as pool:
        outputs = list(pool.map(lambda _: rpslsig(*command).out, range(2)))
    assert sorted(": unchanged; " in out for out in outputs) == [False, True]
    assert member.certificates() == {serial_in(ripe.text()): "current"}


def test_a_deletion_is_revoked_only_once_it_is_read_back(member, ripe):
    member.submit(route(member.prefix))
    old, asked = ripe.text(), route(member.prefix, extra="delete: sold & gone\n")
    ripe.hook = lambda request: request.command == "DELETE" and (200, {})
    assert "the registry still shows it" in member.submit(asked, code=1).out
    assert member.verdicts(old) == ["valid"]
    ripe.hook = lambda _: None
    assert ": deleted, " in member.submit().out
    assert "&reason=sold%20%26%20gone&" in "".join(ripe.requests)
    assert (ripe.text(), member.verdicts(old)) == ("", ["revoked"])
    assert "is not in the registry" in member.submit().out


def test_an_object_that_leaves_the_files_stays_until_the_holder_acts(member, ripe):
    member.table["ca"] = member.rpki.anchor
    member.submit(route(member.prefix) + route(member.prefix, "AS64497") + SET)
    before = ripe.text()
    result = member.submit("", code=1)
    advice = result.out
    assert "revoke nothing that another configuration submits" in result.err
    assert advice.count("is no longer in the files") == 3
    command = re.search(r"AS64496 in TEST: .* run 'rpslsig (.*)'", advice)[1]
    rpslsig(*command.split())
    assert member.submit(code=1).out.count("is no longer in the files") == 2
    assert "AS64497 in TEST: is no longer in the files, has no" in member.submit(env=on_day(31)).out
    assert member.submit(env=on_day(31)).out == ""
    assert ripe.text() == before


def test_an_object_in_the_files_is_signed_anew_after_a_revocation(member, ripe):
    member.submit(route(member.prefix))
    rpslsig("ca", "revoke", member.rpki.ca, "-", stdin=ripe.text())
    assert "since its certificate was revoked; valid until" in member.submit().out
    assert member.verdicts(ripe.text()) == ["valid"]


def test_a_prefix_that_the_ca_has_lost_holds_up_no_other(member, ripe):
    kept, lost = route(member.prefix), route("2001:db8::/32")
    member.submit(lost + kept)
    rpslsig("ca", "renew", member.rpki.ca, "--resources", "10.0.0.0/8,AS64496")
    first, second = member.submit(code=1).out.splitlines()
    assert "the CA does not hold 2001:db8::/32; get it from" in first
    assert "; valid until" in second
    member.submit(route("2001:db8::/32", extra="delete: returned\n") + kept)
    assert member.verdicts(ripe.text()) == ["valid"]


def test_the_ca_is_kept_fresh_whatever_else_is_wrong(member, ripe):
    member.table["ca"] = member.rpki.anchor
    member.submit(route(member.prefix))
    (member.folder / "password").unlink()
    member.submit(code=2, env=on_day(6))
    assert member.verdicts(ripe.text(), env=on_day(9)) == ["valid"]


def test_a_copy_that_was_signed_later_is_replaced_by_a_still_later_one(member, ripe):
    """Our plugin would refuse the earlier signature."""
    member.submit(route(member.prefix))
    later = rpslsig("sign", "--ca", member.rpki.ca, stdin=changed(member), env=on_day(1)).out
    ripe.put(later)
    result = member.submit(env=on_day(2))
    assert "signed and submitted, since the registry's copy had a later signature" in result.out
    assert member.certificates()[serial_in(later)] == "current"


def test_an_imported_ca_caps_the_life_and_revokes_nothing(member, ripe, tmp_path):
    rpki, own = member.rpki, tmp_path / "imported"
    (certificate,) = (
        p for p in rpki.tree.rglob("*.cer") if p.read_bytes() == (rpki.ca / "ca.cer").read_bytes()
    )
    files = ["--cert", rpki.ca / "ca.cer", "--key", rpki.ca / "ca.key", "--tree", rpki.tree]
    urls = ["--cert-url", f"rsync://{certificate.relative_to(rpki.tree)}"]
    rpslsig("ca", "import", own, *files, *urls, "--ee-url", "https://www.example.net/rpsl/")
    member.table |= {"ca": own, "expires": "1y"}
    member.submit(route(member.prefix))
    member.submit(changed(member))
    until = re.search(r": unchanged; valid until (\S+)", member.submit(env=on_day(1)).out)[1]
    assert round((datetime.fromisoformat(until) - datetime.now(UTC)) / timedelta(days=1)) == 31
    assert list(member.certificates().values()) == ["current"] * 2
