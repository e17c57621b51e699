"""What verify and filter take, and from where."""

import gzip
import json

import pytest
from support.mirrors import SAVED, Registry, deletion, ftp_server, nrtm3, nrtm4, whois_replies
from support.rpki import json_lines, route, rpslsig
from support.servers import RsyncServer, WebServer, tls_certificate

FORMS = {
    "dump": lambda objects: "".join(objects) + "EOF\n",
    "whois": lambda objects: "".join(f"% Information related to 'x'\n\n{o}" for o in objects),
    "! replies": lambda objects: whois_replies(*objects),
    "NRTMv3": lambda objects: nrtm3(("DEL", route("10.0.0.0/8")), *objects),
    "NRTMv4 snapshot": lambda objects: nrtm4("snapshot", *objects),
    "NRTMv4 delta": lambda objects: nrtm4("delta", deletion("route", "10.0.0.0/8AS1"), *objects),
}
R = route()
SNAPSHOT = nrtm4("snapshot", R)
BROKEN = {
    "gzip cut off": (gzip.compress(R.encode() * 50)[:-5], "gzip data is cut off"),
    "no %END": (nrtm3(R, end=""), "has no %END"),
    "half an %END": (nrtm3(R, end="%EN"), "has no %END"),
    "error for %END": (nrtm3(R, end="%ERROR:401: range\n"), "server said '%ERROR:401: range'"),
    "cut after a first %END": (nrtm3(R) + "\nADD 2\n\n" + R, "has no %END"),
    "cut, then another stream": (nrtm3(R, end="") + nrtm3(R), "the one before has no %END"),
    "cut under a banner": ("Note: x\n" + nrtm3(R, end=""), "has no %END"),
    "no %START": (nrtm3(("DEL", R)).split("\n", 2)[2], "-:1: an NRTM operation has no %START"),
    "no operation": (nrtm3(R + R), "-:10: an object in an NRTM stream has no ADD or DEL"),
    "no object": (nrtm3("", R), "-:5: the NRTM operation before this line has no object"),
    "! reply cut off": (whois_replies(R)[:-8], "whois reply is cut off"),
    "record cut off": (SNAPSHOT[:-9], "-:2: the JSON is cut off"),
    "cut after a separator": (SNAPSHOT + "\x1e", "-:3: the NRTMv4 file is cut off"),
    "text after a record": (SNAPSHOT + R, "-:2: the JSON is cut off or malformed"),
    "NUL after a record": (SNAPSHOT + "\0" + R, "-:2: the JSON has a NUL"),
    "delta without a change": (nrtm4("delta"), "it has no change"),
    "later protocol": (nrtm4("snapshot", R, nrtm_version=5), "nrtm_version is 5, not 4"),
    "other type": (nrtm4("notification", R), "not snapshot or delta"),
    "other action": (nrtm4("delta", {"action": "move"}), "-:2: the action is 'move'"),
    "object missing": (nrtm4("snapshot", {"object": [R]}), "'object' is missing or not a string"),
    "object twice": (SNAPSHOT.replace('{"object"', '{"object":"a: b","object"'), "occurs twice"),
    "key of two lines": (nrtm4("delta", deletion("as-set", "A\n\n" + R)), "control character"),
    "NRTMv4 after a dump": (R + SNAPSHOT, "-:6: NRTMv4 records follow an object"),
}


@pytest.fixture(scope="module")
def registry(tmp_path_factory):
    return Registry(tmp_path_factory.mktemp("registry"))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("saved", SAVED)
def test_every_form_reads_the_same_however_it_was_saved(registry, form, saved):
    data = SAVED[saved](FORMS[form](registry.objects))
    assert tuple(registry.verify(data)) == registry.VERDICTS
    encoding = "latin-1" if saved == "Latin-1" and "NRTMv4" not in form else "utf-8"
    written = registry.filter(data).stdout.decode(encoding)
    assert written.replace("\r\n", "\n") == registry.dump.replace(registry.forged, "")


@pytest.mark.parametrize("case", BROKEN)
def test_a_broken_file_is_an_error_and_replaces_nothing(registry, tmp_path, case):
    data, message = BROKEN[case]
    dump, report = tmp_path / "out.db", tmp_path / "report.html"
    dump.write_text("old")
    report.write_text("old")
    assert message in registry.filter(data, "-o", dump, code=2).err
    assert registry.filter(data, code=2).out == ""
    assert message in rpslsig("verify", *registry.trust, "--report", report, stdin=data, code=2).err
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {
        "out.db": "old",
        "report.html": "old",
    }


def test_deleted_objects_are_counted_and_not_judged(registry):
    stream = nrtm3(("DEL", registry.forged), registry.valid) + "\n" + nrtm3(registry.valid)
    result = rpslsig("verify", *registry.trust, stdin=stream)
    assert result.err.endswith("2 valid, 0 invalid, 0 unverifiable, 0 unsigned; 1 deletion\n")


@pytest.mark.parametrize("form", ["text", "jsonl"])
def test_problems_prints_only_what_is_wrong(registry, form):
    hiding = route("10.0.0.0/8", extra="route: 10.1.0.0/16\n")
    command = ["verify", *registry.trust, "--format", form]
    every = rpslsig(*command, stdin=registry.dump + hiding, code=1)
    problems = rpslsig(*command, "--problems", stdin=registry.dump + hiding, code=1)
    _valid, forged, unverifiable, _unsigned, hides = every.out.splitlines()
    assert (problems.out.splitlines(), problems.err) == ([forged, unverifiable, hides], every.err)
    quiet = [*command, "--problems", "--allow-unsigned"]
    assert rpslsig(*quiet, stdin=registry.valid + registry.unsigned).out == ""


def test_problems_finds_seven_in_a_real_dump(real, registry):
    dump = gzip.decompress((real / "rpsl/arin.db.gz").read_bytes())
    seven = (registry.forged * 4 + registry.unverifiable * 3).encode()
    result = rpslsig("verify", *registry.trust, "--problems", stdin=seven + dump, code=1)
    assert (len(result.out.splitlines()), result.err.split()[0]) == (7, "128367")


def test_a_stream_slipped_into_a_dump_hides_nothing(registry):
    text = registry.valid + nrtm3(("DEL", registry.forged))
    assert registry.verify(text) == ["valid", "bad-signature"]


def test_an_nrtm4_object_is_placed_at_its_record(registry):
    records = nrtm4("snapshot", R, R).split("\x1e")[1:]
    pretty = "".join(f"\x1e{json.dumps(json.loads(r), indent=1)}\n" for r in records)
    result = rpslsig("verify", *registry.trust, "--format", "jsonl", stdin=f"% a\n{pretty}", code=1)
    assert [row["line"] for row in json_lines(result)] == [9, 12]


@pytest.mark.parametrize("form", FORMS)
def test_a_file_of_many_buffers_loses_no_object(registry, form):
    objects = [route(f"10.{n >> 8}.{n & 255}.0/24") for n in range(9000)]
    assert registry.filter(FORMS[form](objects)).out == "".join(objects)


@pytest.fixture(scope="module")
def served(registry, tmp_path_factory):
    """The URL of a folder by scheme, the flags that trust its server, and the web server."""
    root = tmp_path_factory.mktemp("served")
    (root / "a.db.gz").write_bytes(gzip.compress(registry.dump.encode()))
    (root / "link.gz").symlink_to("a.db.gz")
    (root / "folder").mkdir()
    tls = tls_certificate(registry.folder)
    with (
        WebServer(root, tls) as https,
        WebServer(root) as http,
        RsyncServer(registry.folder, root).start() as rsync,
        ftp_server(root) as ftp,
    ):
        urls = {"https": https.url, "http": http.url, "rsync": rsync.url, "ftp": ftp}
        yield urls, ["--https-ca", tls[0]], https


@pytest.mark.parametrize("scheme", ["https", "http", "ftp", "rsync"])
def test_a_url_reads_like_a_file(registry, served, scheme):
    urls, flags, _ = served
    for name in ("a.db.gz", "link.gz"):
        assert tuple(registry.verify("", *flags, urls[scheme] + name)) == registry.VERDICTS
    kept = registry.filter("", *flags, urls[scheme] + "a.db.gz", policy="require-valid").out
    assert kept == registry.valid + registry.objects[-1]
    for name in ("missing.db", "folder"):
        assert urls[scheme] + name in registry.filter("", *flags, urls[scheme] + name, code=2).err


def test_a_password_in_a_url_is_used_and_never_shown(registry, served, tmp_path):
    url = served[0]["ftp"].replace("//", "//mirror:secret@")
    report = tmp_path / "report.html"
    good = rpslsig("verify", *registry.trust, "--report", report, url + "a.db.gz", code=1)
    assert good.out.startswith(served[0]["ftp"] + "a.db.gz:1: route 192.0.2.0/24 AS64496: valid")
    bad = rpslsig("verify", *registry.trust, url + "missing", code=2)
    assert "secret" not in good.out + good.err + bad.err + report.read_text()


def test_a_web_server_must_be_trusted_and_finish_its_answer(registry, served):
    urls, flags, web = served
    body = registry.valid.encode()

    def cut(handler):
        handler.reply(200, body, **{"Content-Length": len(body) + 1})
        handler.close_connection = True

    web.routes |= {
        "/moved": lambda handler: handler.reply(302, b"route: junk\n", Location="/a.db.gz"),
        "/cut": cut,
        "/part": lambda handler: handler.reply(206, body),
        "/plain": lambda handler: handler.reply(302, Location=urls["http"] + "a.db.gz"),
        "/loop": lambda handler: handler.reply(302, Location="/loop"),
        "/silent": lambda _: web.stopping.wait(),
    }
    assert tuple(registry.verify("", *flags, web.url + "moved")) == registry.VERDICTS
    assert "certificate" in registry.filter("", web.url + "a.db.gz", code=2).err
    for name, message in {
        "cut": "bytes remaining",
        "part": "HTTP 206",
        "plain": '"http"',
        "loop": "redirects",
    }.items():
        assert message in registry.filter("", *flags, web.url + name, code=2).err
    slow = registry.filter("", *flags, "--fetch-timeout", "1s", web.url + "silent", code=2)
    assert "within the limit of 1 s" in slow.err


def test_a_proxys_error_page_is_not_the_file_of_an_ftp_server(registry):
    with WebServer() as proxy:
        url = f"ftp://127.0.0.1:{proxy.port}/a.db"
        proxy.routes[url] = lambda request: request.reply(502, R.encode())
        env = {"ftp_proxy": proxy.url, "no_proxy": "", "NO_PROXY": ""}
        assert "answered HTTP 502" in registry.filter("", url, env=env, code=2).err
        proxy.routes[url] = lambda request: request.reply(200, R.encode())
        assert registry.filter("", url, env=env).out == R


def test_other_schemes_are_refused(registry):
    assert "not an https, http, ftp or rsync URL" in registry.filter("", "file:///x", code=2).err
