"""What `rpslsig submit` makes of files, settings and replies, and what becomes of secrets."""

import base64
import json
import socket
import urllib.parse

import pytest
from support.faults import limit
from support.irrd import PASSWORD
from support.programs import run
from support.ripe_api import API_KEY, RipeApi, error
from support.rpki import route, rpslsig
from support.servers import free_port, tls_certificate

pytest_plugins = ["support.holder_fixtures"]

SET = "as-set: AS-EXAMPLE\ndescr: Caf\u00e9\nmembers: AS64496,\n  AS64497\nsource: TEST\n\n"
SECRET = 'h0rse "b\u00e4ttery"/&=%+staple'


def test_what_the_ripe_database_rewrites_is_not_submitted_again(member, ripe):
    extra = "member-of: RS-A, RS-B\nnotify: a@example.net\nchanged: a@example.net\n"
    aut_num = "aut-num: AS64496\nas-name: A\nstatus: OTHER\nmnt-lower: A-MNT\nsource: TEST\n\n"
    inetnum = "inetnum: 10.0.0.0/30\nnetname: A\nstatus: legacy\nsource: TEST\n\n"
    ripe.put(route(member.prefix, "AS64500"))
    said = member.submit(route(member.prefix, extra=extra) + aut_num + inetnum).err
    assert f"prefer-signed drops route {member.prefix} AS64500" in said
    assert member.verdicts(ripe.text()) == ["unsigned", "valid", "valid", "valid"]
    ripe.requests.clear()
    assert member.submit().out.count(": unchanged; ") == 3
    assert not ripe.changes()
    assert "password" not in "".join(ripe.requests)


def test_a_file_reads_the_same_however_it_was_saved(member, ripe):
    text = route(member.prefix) + SET
    member.submit(text)
    for saved in [
        text.replace("\n", "\r\n").encode("utf-8-sig"),
        text.replace("\n", "\r\n").encode("utf-16"),
        text.replace("\n", "\r").encode("latin-1"),
        text.replace("\n", " \t\n").rstrip(),
        f"# ours\n\npassword: {SECRET}\n\n{SET}password: {SECRET}\n{text}",
        text.replace("source:", f"# note\noverride: {SECRET}\nsource:"),
    ]:
        result = member.submit(saved)
        assert result.out.count(": unchanged; ") == len(result.out.splitlines()) == 2
        assert "h0rse" not in result.err


FAULTS = {
    "another version of it is at": route() + route(extra="descr: Other\n"),
    "this is no object": "pasword: h0rse\n\n",
    "look for an empty line too many": "my password is h0rse\n\n",
    "must stand in its object": "delete: all\n\n",
    "has no 'source:' line": "route: 10.0.0.0/8\norigin: AS1\n\n",
    "has 2 'source:' lines": SET.replace("EXAMPLE", "A").rstrip() + "\n" + route(),
    "has host bits set": route("10.0.0.1/8"),
    "line 3 of the object is not an attribute": route("10.0.0.0/9", extra="h0rse\n"),
    "'A -I B' is not the name of a source": route(source="a -i b"),
    "is not the name of a set": "as-set: ../AS-A\nsource: TEST\n\n",
    "mntner: only routes": "mntner: A-MNT\nauth: MD5-PW h0rse\nsource: TEST\n\n",
    "'password:' line is indented": route("10.0.0.0/11", extra="descr: A\n password: h0rse\n"),
    "use --dry-run": route("10.0.0.0/10", extra="dry-run:\n"),
}


def test_a_fault_is_named_with_its_line_and_holds_up_nothing_else(member, ripe):
    result = member.submit("".join(FAULTS.values()) + SET, code=1)
    *lines, good = result.out.splitlines()
    number = 1
    for line, (words, text) in zip(lines, FAULTS.items(), strict=True):
        assert line.startswith(f"{member.file}:{number}: ")
        assert words in line.partition("left alone: ")[2]
        number += text.count("\n")
    assert "submitted, since it is new" in good
    assert "h0rse" not in result.out + result.err
    assert ripe.changes() == ["POST"]


def test_too_many_objects_are_refused_before_any_is_looked_up(member, ripe):
    assert "limit of 50000 objects" in member.submit("as-set: A\n\n" * 50_001, code=2).err
    assert not ripe.requests


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"url": "http://irr.example.net/"}, "must be https"),
        ({"url": "http://127.0.0.1.example.net/"}, "must be https"),
        ({"url": "https://me:h0rse@irr.example.net/"}, "may hold no user, password or query"),
        ({"url": "irr.example.net"}, "must be a URL such as"),
        ({"url": None}, "is required"),
        ({"ca": "missing"}, "missing"),
        ({"api": "arin"}, "must be irrd or ripe"),
        ({"password_file": None}, "give it, or api-key-file"),
        ({"password_file": "/dev/null"}, "the file is empty"),
        ({"api_key_file": "password"}, "ID:SECRET"),
        (
            {"expires": "6m"},
            "at least 3d, or signatures would end between two daily runs; m counts",
        ),
        ({"attributes": ["password"]}, "never signed"),
        ({"carier": "auto"}, "did you mean 'carrier'"),
    ],
)
def test_check_refuses_bad_settings(member, change, words):
    member.table |= change
    said = rpslsig("check", member.write_config(), code=2).err
    assert words in said
    assert "h0rse" not in said


def test_a_state_that_is_not_ours_stops_the_run(member, ripe):
    member.submit(SET)
    good = member.stored()
    assert member.state.stat().st_mode & 0o077 == 0
    for text, words in [
        (json.dumps(good)[:-1], "restore it, or remove it"),
        (json.dumps(good | {"format": 2}), "needs a later rpslsig"),
        (json.dumps(good | {"registry": "https://other"}), "give each registry its own"),
    ]:
        member.state.write_text(text)
        assert words in member.submit(code=2).err
        assert member.state.read_text() == text
    assert ripe.changes() == ["POST"]


@pytest.mark.parametrize("form", [API_KEY, base64.b64encode(API_KEY.encode()).decode()])
def test_an_api_key_goes_over_https_to_a_server_that_is_trusted(member, form, tmp_path):
    tls = tls_certificate(tmp_path)
    (tmp_path / "key").write_text(form + "\r\n")
    with RipeApi(tmp_path / "secure.json", tls) as secure:
        member.table |= {"url": secure.url, "password_file": None, "api_key_file": "key"}
        assert "certificate" in member.submit(SET, code=2).err
        assert not secure.requests
        member.table["https_ca"] = tls[0]
        member.submit()
        assert "AS-EXAMPLE" in secure.text()


def test_only_the_key_of_a_listed_certificate_without_a_name_excuses_a_wrong_name(member, tmp_path):
    def certificate(name, *flags):
        cert, key = tmp_path / f"{name}.pem", tmp_path / f"{name}.key"
        request = ["req", "-x509", "-newkey", "ed25519", "-nodes", "-subj", f"/CN={name}"]
        run("openssl", *request, *flags, "-out", cert, "-keyout", key)
        return cert, key

    root, misnamed = certificate("root"), tls_certificate(tmp_path, "DNS:example.net")
    below = certificate("below", "-CA", root[0], "-CAkey", root[1])
    (tmp_path / "roots").write_text(misnamed[0].read_text() + root[0].read_text())
    for tls, code in [(below, 2), (certificate("stranger"), 2), (misnamed, 2), (root, 0)]:
        with RipeApi(tmp_path / "secure.json", tls) as secure:
            member.table |= {"url": secure.url, "https_ca": "roots"}
            result = member.submit(SET, code=code)
            assert ("certificate" in result.err, bool(secure.requests)) == (code == 2, code == 0)


def test_secrets_that_a_server_echoes_are_not_printed(member, ripe, tmp_path):
    def echo(request):
        key = request.headers["Authorization"]
        forms = [request.path, SECRET, urllib.parse.quote_plus(SECRET).lower(), key, API_KEY]
        padding = "x" * (limit("kRegistryTextBytes") - len(" ".join(forms).encode()) - 9)
        return error(400, "%s \x1b", " ".join([*forms, padding, SECRET]))

    (tmp_path / "password").write_text(SECRET)
    (tmp_path / "key").write_text(API_KEY)
    member.table["api_key_file"] = "key"
    for answer, words in [
        (echo, "says: /TEST/as-set?unformatted&[secret] [secret] [secret] Basic [secret] AAA"),
        (lambda request: (500, request.path.encode()), "HTTP status 500"),
    ]:
        ripe.hook = lambda request, answer=answer: request.command == "POST" and answer(request)
        result = member.submit(SET, code=1)
        assert words in result.out
        assert not any(part in result.out + result.err for part in ("h0r", "staple", "s3cret"))


def test_secrets_follow_no_redirect_and_pass_no_proxy(member, ripe, tmp_path):
    with RipeApi(tmp_path / "other.json") as other:
        moved = (307, b"", ("Location", other.url))
        ripe.hook = lambda request: request.command == "POST" and moved
        env = {"http_proxy": other.url, "all_proxy": other.url, "no_proxy": "", "NO_PROXY": ""}
        assert "redirects are not followed" in member.submit(SET, code=1, env=env).out
        assert not other.requests
    assert PASSWORD in ripe.requests[-1]


@pytest.mark.parametrize(
    ("api", "reply", "words"),
    [
        ("irrd", (200, b"<html>Sign in</html>"), "the reply is not RPSL; check 'url' and 'api'"),
        ("irrd", (200, b""), "the reply is empty"),
        ("irrd", (404, b""), "HTTP status 404; check 'url'"),
        ("ripe", (404, b"<html>"), "HTTP status 404; check 'url'"),
        ("ripe", (200, {"objects": {"object": [7]}}), "do not make an object"),
        ("ripe", (200, b"[" * 100_000), "nested past the limit of 16"),
        ("ripe", (200, b'{"a":[' + b"0," * 1_000_000 + b"0]}"), "limit of 1000000 values"),
        ("ripe", error(429, "Access denied for %s", "you"), "says: Access denied for you"),
    ],
)
def test_a_reply_that_is_no_answer_never_reads_as_a_missing_object(member, ripe, api, reply, words):
    member.table["api"], ripe.hook = api, lambda _: reply
    assert words in member.submit(route(member.prefix), code=2).out
    assert (ripe.changes(), member.certificates()) == ([], {})


def test_a_registry_that_is_down_gives_a_line_for_each_object(member):
    member.table["url"] = f"http://127.0.0.1:{free_port()}"
    assert member.submit(route(member.prefix) + SET, code=2).out.count("not checked: http://") == 2
    assert not member.state.exists()


def test_an_object_that_irrd_chokes_on_holds_up_no_other(member, ripe):
    """No object is known that does this to the real one."""
    taken = []

    def irrd(request):
        if request.command == "GET":
            return (200, "\n".join(taken).encode()) if taken else (204, b"")
        texts = [one["object_text"] for one in json.loads(request.body)["objects"]]
        if any("AS-BAD" in text for text in texts):
            return 500, b""
        taken.extend(texts)
        return 200, {"objects": [{"successful": True} for _ in texts]}

    member.table["api"], ripe.hook = "irrd", irrd
    bad, good = member.submit(SET.replace("EXAMPLE", "BAD") + SET, code=1).out.splitlines()
    assert "HTTP status 500" in bad
    assert ": submitted, since it is new" in good


@pytest.mark.parametrize(("dropped", "code", "changes"), [(2, 1, ["POST"]), (3, 2, [])])
def test_a_registry_is_given_up_after_three_lost_answers(member, ripe, dropped, code, changes):
    def drop(request):
        if "AS-LOST" in request.path:
            request.connection.shutdown(socket.SHUT_RDWR)

    ripe.hook = drop
    lost = "".join(SET.replace("EXAMPLE", f"LOST{n}") for n in range(dropped))
    member.submit(lost + SET, code=code)
    assert ripe.changes() == changes
