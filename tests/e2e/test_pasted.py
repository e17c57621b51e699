"""Objects as e-mail and editors leave them, and `sign --fold`, which prevents that."""

import quopri
import re
import textwrap

import pytest
from support.rpki import SAMPLES, route, rpslsig

pytest_plugins = ["support.signing_fixtures"]

POLICY = "import: from AS1 action pref = 100; accept " + " OR ".join(["AS-EXAMPLE"] * 12)
AUT_NUM = f"aut-num: AS64496\nas-name: EX\n{POLICY}\nmnt-by: EXAMPLE-MNT\nsource: TEST\n\n"


def wrapped(text, width=72, long_words=False):
    lines = (
        textwrap.wrap(line, width, break_long_words=long_words, break_on_hyphens=False) or [""]
        for line in text.splitlines()
    )
    return "".join(f"{part}\n" for parts in lines for part in parts)


DAMAGE = {
    "quoted": (lambda text: textwrap.indent(text, "> "), "start with '>'"),
    "quoted twice": (lambda text: textwrap.indent(text, ">>"), "start with '>'"),
    "indented": (lambda text: textwrap.indent(text, "    "), "are indented"),
    "indented by a tab": (lambda text: textwrap.indent(text, "\t"), "are indented"),
    "indented by a web page": (lambda text: textwrap.indent(text, "\xa0\xa0"), "are indented"),
    "all but the first line": (lambda text: textwrap.indent(text, "  ").lstrip(), "are indented"),
    "quoted-printable": (lambda text: quopri.encodestring(text.encode()).decode(), "quoted-printa"),
    "wrapped": (wrapped, "been wrapped"),
    "wrapped within words": (lambda text: wrapped(text, 76, True), "been wrapped"),
}


@pytest.fixture(scope="module")
def signed(rpki):
    return rpslsig("sign", "--ca", rpki.ca, stdin=route()).out


@pytest.mark.parametrize("name", DAMAGE)
def test_sign_names_the_cause_and_exits_with_1(key, name):
    damage, cause = DAMAGE[name]
    text = damage(AUT_NUM)
    result = rpslsig("sign", *key, stdin=route() + text, code=1)
    assert cause in result.err
    assert "1 signed" in result.err
    assert result.out.endswith(text)


@pytest.mark.parametrize("name", DAMAGE)
def test_every_reader_names_the_cause(rpki, signed, name):
    damage, cause = DAMAGE[name]
    text = signed + damage(signed)
    result = rpslsig("verify", *rpki.trust, stdin=text, code=1)
    assert cause in result.out + result.err
    policy = ["--policy", "require-valid", "--max-dropped", "100%"]
    result = rpslsig("filter", *rpki.trust, *policy, stdin=text)
    assert (result.out, cause in result.err) == (signed, True)


@pytest.mark.parametrize("name", ["quoted", "indented", "quoted-printable", "wrapped"])
def test_what_canon_and_revoke_cannot_read_is_named(rpki, signed, tmp_path, name):
    damage, cause = DAMAGE[name]
    text = signed + damage(signed)
    assert cause in rpslsig("canon", stdin=text, code=1).err
    own = rpki.copy(tmp_path / "rpki")
    said = rpslsig("ca", "revoke", own.ca, "-", stdin=text, code=1).err
    assert "may stay unrevoked" in said
    assert cause in said
    assert own.verify(signed) == ["revoked"]


def test_other_faults_are_not_blamed_on_pasting(rpki, key):
    example = "remarks: write it like this:\n  route: 192.0.2.0/24\n  origin: AS1\n"
    result = rpslsig("sign", *key, stdin=route(extra=example))
    assert "warning" not in result.err
    forged = result.out.replace("AS64496", "AS64511").rstrip() + "\nEOF\n"
    assert rpslsig("verify", *rpki.trust, stdin=forged, code=1).out.endswith("(RFC 7909, 3.3)\n")


@pytest.mark.parametrize(
    "flags",
    [[], ["--carrier", "remarks"], ["--dialect", "draft"], ["--attributes", "all"]],
    ids=" ".join,
)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_folded_lines_are_short_and_survive_e_mail(rpki, key, flags, newline):
    url = "rsync://rpki.example.net/repo/signer.cer"
    rpki.file(url).write_bytes(key[3].read_bytes())
    command = ["sign", *key[:-1], url, "--fold", "--expires", "90d", *flags]
    text = (SAMPLES.read_text() + "\n" + AUT_NUM).replace("\n", newline)
    result = rpslsig(*command, stdin=text)
    lines = [line for line in result.out.split(newline) if not line.startswith("#")]
    assert max(map(len, lines)) <= 72
    assert "columns" not in result.err
    assert rpki.verify(result.out) == rpki.verify(wrapped("\n".join(lines))) == ["valid"] * 8
    assert rpslsig(*command, stdin=result.out).out == result.out


def test_what_cannot_be_folded_stays_whole_and_is_counted(rpki, key):
    password = "password: " + "a long phrase " * 8 + "\n"
    comment = "descr: " + "word " * 14 + "# " + "comment " * 12 + "\n"
    geofeed = f"remarks: Geofeed https://www.example.net/{'a' * 40}.csv\n"
    text = route(f"192.0.2.0/24 # {'the key ' * 9}", extra=password + geofeed + comment)
    result = rpslsig("sign", *key, "--fold", stdin=text)
    assert result.out.startswith(text.partition(comment)[0])
    assert re.search(r"\n\+word # (comment ){12}\n", result.out)
    assert f"\n+c={key[-1]};\n" in result.out
    assert "78 columns or more remains in 1 object" in result.err
    plain = rpslsig("sign", *key, "--fold", stdin=route()).out
    assert rpki.verify(wrapped(plain)) == ["valid"]


def test_folding_keeps_other_signatures_valid_and_renews_ours(rpki, key):
    theirs = rpslsig("sign", *rpki.issue(), "--attributes", "all", stdin=AUT_NUM).out
    both = rpslsig("sign", *key, stdin=theirs).out
    folded = rpslsig("sign", *key, "--fold", stdin=both)
    assert "1 signed" in folded.err
    explained = rpslsig("verify", *rpki.trust, "--format", "jsonl", stdin=folded.out).out
    assert explained.count('"status":"valid"') == 3
