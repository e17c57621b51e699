"""`sign` says at once whatever will make its output fail or end early, or it prevents that."""

import datetime
import re
import shutil

import pytest
from support.clock import on_day
from support.rpki import route, rpslsig, verdicts

pytest_plugins = ["support.signing_fixtures"]

AUT_NUM = "aut-num: AS64496\nas-name: EX\n{}mnt-by: EXAMPLE-MNT\nsource: TEST\n"


def sign(*flags, text=None, **options):
    return rpslsig("sign", *flags, stdin=text or route(), **options)


def warnings(result):
    return re.findall("warning: (.*)", result.err)


def names(result):
    return re.search("; a=(.*?);", result.out)[1]


def reissue(rpki, key, folder, *flags, resources="0.0.0.0/0,AS64496"):
    """The flags for the same key under a new certificate."""
    files = ["--key", key[1], "--cert", folder / f"{len(list(folder.iterdir()))}.cer"]
    url = rpslsig("ca", "issue", rpki.ca, "--resources", resources, *files, *flags).out.strip()
    return [*files, "--cert-url", url]


@pytest.fixture
def own(rpki, tmp_path):
    return rpki.copy(tmp_path / "rpki")


def test_the_summary_says_when_the_signatures_end(key):
    result = sign(*key, "--expires", "180d")
    end = re.search("x=(.*?);", result.out)[1]
    assert result.err.splitlines()[:-1] == [f"the signatures end at {end}"]
    again = sign(*key, "--expires", "180d", text=result.out)
    assert "1 kept" in again.err
    assert f"the signatures end at {end}\n" in again.err


def test_a_certificate_that_ends_first_is_named(rpki, key, tmp_path):
    end = (datetime.datetime.now(datetime.UTC) + datetime.timedelta(2)).strftime("%FT%TZ")
    result = sign(*reissue(rpki, key, tmp_path, "--expires", end), "--expires", "180d")
    asked = re.search("x=(.*?);", result.out)[1]
    assert warnings(result) == [
        f"the signatures end with their certificate at {end}, earlier than the {asked} asked for; "
        "get a new certificate",
        "the first signature ends soon, in 2 days",
    ]
    assert f"the signatures end at {end}\n" in result.err


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        (["--expires", "6m"], ["counts minutes; for months, write mo", "ends soon, in 6 minutes"]),
        (["--expires", "6mo"], []),
        (["--expires", "7d"], []),
        (["--time", "2020-01-01", "--expires", "1y"], ["have already ended"]),
        (["--attributes", "mntby"], ["'mntby' is not an attribute .*; did you mean 'mnt-by'"]),
        (["--attributes", "zzzzzz"], ["'zzzzzz' is not an attribute that .* known to have$"]),
        (["--attributes", "source,mnt-by"], []),
        (["--attributes", "last-modified"], ["'last-modified' is changed or withheld"]),
        (["--attributes", "mnt-routes"], ["in an aut-num is changed or removed by the RIPE"]),
    ],
    ids=lambda flags: " ".join(flags),
)
def test_doubtful_flags_get_a_warning(key, flags, expected):
    found = warnings(sign(*key, *flags))
    assert len(found) == len(expected), found
    assert all(map(re.search, expected, found)), found


def test_what_is_not_yet_valid_gets_a_warning(key):
    later = (datetime.date.today() + datetime.timedelta(3)).isoformat()
    assert warnings(sign(*key, "--time", later)) == [
        f"the signatures are not valid before {later}T00:00:00Z"
    ]
    (warning,) = warnings(sign(*key, env=on_day(-1)))
    assert warning.startswith("the certificate is not valid before")


@pytest.mark.parametrize("host", ["rpki.example.net:8873", "localhost", "10.0.0.1", "[::1]"])
def test_a_url_that_others_will_not_fetch_gets_a_warning(key, host):
    (warning,) = warnings(sign(*key[:-1], f"rsync://{host}/repo/a.cer"))
    assert f"from {host} only with --allow-private" in warning


def test_a_value_that_irrd_would_cut_gets_a_warning(key):
    text = route(extra="descr: ask for MD5-PW access\n")
    assert warnings(sign(*key, text=text)) == []
    (warning,) = warnings(sign(*key, "--attributes", "descr", text=text))
    assert warning.startswith("md5-pw or crypt-pw in descr")


def test_a_stale_ca_publishes_before_it_signs(own, tmp_path):
    rpslsig("ca", "init", alone := tmp_path / "alone", "--url", "rsync://a.example.net/repo/",
            "--resources", "192.0.2.0/24")  # fmt: skip
    trust = ["--tal", alone / "ca.tal", "--repo", alone / "repo", "--offline"]
    first = sign("--ca", alone)
    assert "published" not in first.err
    assert re.search(r"end at \S+; run 'rpslsig ca publish' before 20", first.err)

    env = on_day(8)
    assert verdicts(first.out, *trust, env=env) == ["bad-repository"]
    kept = sign("--ca", alone, text=first.out, env=env)
    assert ("published CRL and manifest 2" in kept.err, kept.out) == (True, first.out)
    assert verdicts(first.out, *trust, env=env) == ["valid"]

    files = ["--key", tmp_path / "a.key", "--cert", tmp_path / "a.cer"]
    issued = rpslsig("ca", "issue", own.ca, "--resources", "AS1", *files, env=env)
    assert "published CRL and manifest 2" in issued.err
    assert "the manifest of the CA above" in issued.err


def test_a_stale_parent_is_named(own):
    env = on_day(8)
    result = sign("--ca", own.ca, env=env)
    (warning,) = warnings(result)
    anchor = own.tal.read_text().split()[0]
    assert warning.startswith(f"the manifest of the CA above, {anchor}, ran out at")
    assert verdicts(result.out, *own.trust, env=env) == ["bad-repository"]
    rpslsig("ca", "publish", own.anchor, env=env)
    assert verdicts(result.out, *own.trust, env=env) == ["valid"]
    assert warnings(sign("--ca", own.ca, env=env)) == []


def test_a_ca_whose_manifest_is_lost_or_brief_or_that_is_withdrawn(own):
    (manifest,) = (path for path in own.tree.rglob("*.mft") if not any(path.parent.glob("*.cer")))
    shutil.rmtree(manifest.parent)
    assert own.verify(sign("--ca", own.ca).out) == ["valid"]

    rpslsig("ca", "publish", own.ca, "--next-update", "2h")
    (warning,) = warnings(sign("--ca", own.ca))
    assert warning.startswith("the manifest of this CA runs out at")

    serial = rpslsig("ca", "list", own.anchor).out.split()[0]
    rpslsig("ca", "revoke", own.anchor, "--serial", serial)
    assert "its parent has withdrawn" in warnings(sign("--ca", own.ca))[1]


def test_a_new_certificate_for_the_same_key_replaces_our_signature(rpki, key, tmp_path):
    theirs = sign(*rpki.issue()).out
    text = sign(*key, text=theirs).out
    for changed in ("", "holes: 192.0.2.0/25\n"):
        renewed = reissue(rpki, key, tmp_path)
        result = sign(*renewed, text=text.replace("mnt-by", changed + "mnt-by"))
        assert (
            f"replaced what this key signed under {re.findall('c=(.*?);', text)[1]}" in result.err
        )
        text = result.out
        assert re.findall("c=(.*?);", text) == [re.search("c=(.*?);", theirs)[1], renewed[-1]]
        assert rpki.verify(text) == ["valid"]


def test_two_certificates_of_one_key_that_are_needed_together_both_stay(rpki, key, tmp_path):
    prefix, origin = (reissue(rpki, key, tmp_path, resources=r) for r in ("0.0.0.0/0", "AS64496"))
    text = sign(*origin, text=sign(*prefix).out).out
    assert rpki.verify(text, "--coverage", "both") == ["valid"]


def test_a_verdict_copied_from_the_proxy_is_removed(rpki, key):
    state = "signature-state: unsigned\n"
    signed = sign(*key, text=route(extra=state)).out
    assert signed == sign(*key, "--time", re.search("t=(.*?);", signed)[1]).out
    assert "signature-state" not in sign(*key, text=signed[:-1] + state).out
    assert "signature-state" not in sign(*rpki.issue(), text=signed[:-1] + state).out


def test_present_names_only_what_the_object_has(rpki, key):
    plain = sign(*key, "--attributes", "present")
    assert names(plain) == "route+origin"
    head = re.search(r"v=rpkiv1.*; b=", plain.out)[0]
    canonical = f"route: 192.0.2.0/24\norigin: AS64496\nsignature: {head}\n"
    assert rpslsig("canon", stdin=plain.out).out == canonical
    holes = "holes: 192.0.2.0/25\n"
    more = sign(*key, "--attributes", "present,mnt-by,descr", text=route(extra=holes))
    assert names(more) == "route+origin+holes+mnt-by"
    added = plain.out.replace("mnt-by", holes + "mnt-by")
    assert rpki.verify(plain.out + more.out + added) == ["valid", "valid", "attributes-not-covered"]


def as_ripe_stores(text):
    """An aut-num loses two attributes, and lines that differ only in case become the first."""
    first = {}
    lines = [line for line in text.splitlines(True) if not re.match("mnt-(routes|lower):", line)]
    return "".join(first.setdefault(line.lower(), line) for line in lines)


def test_a_signature_survives_what_the_ripe_database_does(rpki, key):
    lines = "import: from AS1 accept ANY\nimport: from AS1 accept any\ndescr: Ex\ndescr: EX\n"
    text = AUT_NUM.format(lines + "mnt-routes: A-MNT\nmnt-lower: A-MNT\n")
    result = sign(*key, "--attributes", "all", text=text)
    assert "1 settled" in result.err
    assert result.out.count("accept ANY") == 2
    assert rpki.verify(as_ripe_stores(result.out)) == ["valid"]
    assert "mnt-routes" in names(
        sign(*key, "--attributes", "all", text=route(extra="mnt-routes: A\n"))
    )
    # What is not signed stays as it was written.
    assert "descr: EX\n" in sign(*key, text=text).out
    lists = sign(*key, text=AUT_NUM.format("member-of: AS-A, AS-B\nmember-of: as-b, AS-A\n")).out
    assert lists.count("member-of: AS-A,AS-B\n") == 2


def test_an_object_that_cannot_be_settled_gets_a_warning(rpki, key):
    theirs = sign(*rpki.issue()).out.replace("mnt-by", "member-of: RS-A, RS-B\nmnt-by")
    (warning,) = warnings(sign(*key, text=theirs))
    assert warning.startswith("it is not settled")
