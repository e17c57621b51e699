"""filter: the policies, the guard, and changes applied to a dump."""

import gzip

import pytest
from support.mirrors import AS_SET, Registry, deletion, nrtm3, nrtm4
from support.rpki import route

PERSON = "person: A B\nnic-hdl: {}\nsource: TEST\n\n"


@pytest.fixture(scope="module")
def registry(tmp_path_factory):
    return Registry(tmp_path_factory.mktemp("registry"))


def stated(text, state):
    return f"{text[:-1]}signature-state: {state}\n\n"


def test_each_policy_keeps_what_it_should_byte_for_byte(registry):
    valid, forged, unverifiable, unsigned, _ = registry.objects
    expected = {
        "annotate": [
            stated(valid, "valid"),
            stated(forged, "invalid bad-signature"),
            stated(unverifiable, "unverifiable fetch-failed"),
            stated(unsigned, "unsigned"),
        ],
        "strip": [valid, route("198.51.100.0/24", "AS64511"), unverifiable, unsigned],
        "drop-invalid": [valid, unverifiable, unsigned],
        "require-valid": [valid],
    }
    claiming = "".join(stated(text, "valid") for text in registry.objects)
    for policy, objects in expected.items():
        for dump in (registry.dump, claiming):
            assert registry.filter(dump, policy=policy).out == "".join(objects) + AS_SET


def test_it_says_what_it_dropped(registry):
    lines = registry.filter(registry.dump + "EOF").err.splitlines()
    assert lines[0].startswith("-:8: route 198.51.100.0/24 AS64511: dropped: invalid")
    assert lines[2:] == [
        "of all classes: 4 kept, 1 dropped; 1 line outside any object (first at -:30)",
        "wrote 4 objects",
    ]


@pytest.mark.parametrize(
    ("policy", "most", "code"),
    [
        ("drop-invalid", "25%", 0),
        ("drop-invalid", "24.9%", 1),
        ("drop-invalid", None, 0),
        ("require-valid", None, 1),
        ("require-valid", "75%", 0),
        ("strip", "0%", 0),
        *(("strip", bad, 2) for bad in ("0.5", "101%", "-1%", "nan%", "%")),
    ],
)
def test_the_guard_writes_all_or_nothing(registry, tmp_path, policy, most, code):
    out = tmp_path / "out.db"
    out.write_text("old")
    result = registry.filter(registry.dump, "-o", out, policy=policy, most=most, code=code)
    printed = registry.filter(registry.dump, policy=policy, most=most, code=code).out
    assert out.read_text() == (printed if code == 0 else "old")
    assert (printed == "") == ("--max-dropped" in result.err) == (code != 0)


@pytest.mark.parametrize("text", ["", "% No entries found\n", "<html>\n<p>Error: 503</p>\n"])
def test_input_without_objects_empties_no_dump(registry, tmp_path, text):
    result = registry.filter(text, "-o", tmp_path / "out.db", code=1)
    assert "no object to write" in result.err
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("banner", ["Note: x\n", "Date: today\nSource: RADB\n", "password: x\n"])
@pytest.mark.parametrize("gap", ["", "\n"])
def test_a_banner_goes_and_the_object_below_it_stays(registry, banner, gap):
    for text in (AS_SET, registry.valid):
        assert registry.filter(banner + gap + text).out == text


def test_an_object_with_a_spoilt_first_line_is_named(registry):
    result = registry.filter(f"{AS_SET}\x1b[31m{route()}")
    assert result.out == AS_SET
    assert result.err.startswith("-:7: origin AS64496: left out: it has a source")


def test_the_output_may_be_the_input_and_gzip(registry, tmp_path):
    dump = tmp_path / "a.db.gz"
    dump.write_bytes(gzip.compress((registry.forged + registry.valid).encode()))
    registry.filter("", "-o", dump, dump)
    assert gzip.decompress(dump.read_bytes()).decode() == registry.valid


def test_sources_and_classes_can_be_chosen(registry):
    other, own = route(source="other"), "dns: example.dn42\nmnt-by: A\nsource: TEST\n\n"
    text = registry.unsigned + other + AS_SET + own
    assert registry.filter(text).out == text
    assert registry.filter(text, "--source", "Other", most="0%").out == other
    assert registry.filter(text, "--class", "as-set", "--class", "ROUTE").out == other + AS_SET
    assert "'rout' is not a known class" in registry.filter(text, "--class", "rout", code=2).err


def files(folder, *texts):
    paths = [folder / f"{number}.in" for number in range(len(texts))]
    for path, text in zip(paths, texts, strict=True):
        path.write_text(text)
    return paths


@pytest.mark.parametrize("version", [3, 4])
def test_changes_apply_to_what_came_before(registry, tmp_path, version):
    stays = [route("10.0.0.0/8", "AS1"), route("10.0.0.0/8", source="OTHER"), PERSON.format("B1")]
    gone = [route("10.0.0.0/8"), registry.unsigned, PERSON.format("A1"), AS_SET]
    outdated = [route(), route("198.51.100.0/24", "AS64511")]
    again = [route(extra="descr: interim\n"), registry.valid, registry.forged, AS_SET]
    if version == 3:
        deletions = [("DEL", text.upper()) for text in gone]
        texts = ["".join(gone + stays + outdated), nrtm3(*deletions), nrtm3(*again)]
    else:
        keys = {"route": "10.0.0.0/8as64496", "ROUTE6": "2001:DB8:0::/32AS64496"}
        keys |= {"person": "a1", "as-set": "as-example"}
        texts = [
            nrtm4("snapshot", *gone, *stays, *outdated),
            nrtm4("delta", *(deletion(*pair) for pair in keys.items()), version=2),
            nrtm4("delta", *again, version=3),
        ]
    result = registry.filter("", *files(tmp_path, *texts))
    assert result.out == "".join(stays) + registry.valid + AS_SET
    assert "only changes" not in result.err
    assert "only changes" in registry.filter(texts[2]).err


@pytest.mark.parametrize(
    ("kind", "header", "message"),
    [
        ("delta", {"version": 3}, "it is version 3, and the file before was 1"),
        ("delta", {"version": 2, "session_id": "new"}, "get a new snapshot"),
        ("snapshot", {"version": 2}, "must be the first file of its source"),
    ],
)
def test_nrtm4_files_must_follow_each_other(registry, tmp_path, kind, header, message):
    paths = files(tmp_path, nrtm4("snapshot", route()), nrtm4(kind, route(), **header))
    assert message in registry.filter("", *paths, code=2).err
    assert registry.verify("", *paths) == ["unsigned", "unsigned"]


def test_deltas_that_the_snapshot_holds_are_skipped(registry, tmp_path):
    held = [nrtm4("delta", deletion("route", "192.0.2.0/24AS64496"), version=v) for v in (4, 5)]
    news = nrtm4("delta", route("10.0.0.0/8"), version=6)
    snapshot = nrtm4("snapshot", route(), version=5)
    for deltas in ([*held, news], [news, *held]):
        paths = files(tmp_path, snapshot, *deltas)
        assert registry.filter("", *paths).out == route() + route("10.0.0.0/8")
    twice = files(tmp_path, snapshot, news, news)
    assert "give every delta, in order" in registry.filter("", *twice, code=2).err


@pytest.mark.parametrize("version", [3, 4])
def test_a_stream_changes_only_its_own_source(registry, tmp_path, version):
    theirs = registry.sign(route(source="OTHER"))
    forged = theirs.replace("b=", "b=AAAA")
    changes = nrtm3(forged, ("DEL", theirs)) if version == 3 else nrtm4("delta", forged)
    result = registry.filter("", *files(tmp_path, theirs, changes))
    assert result.out == theirs
    assert "AS64496: the change is ignored: its source is not the stream's, 'TEST'" in result.err


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_deletion_without_a_source_means_that_of_its_stream(registry, tmp_path, newline):
    other = route(source="OTHER")
    stream = nrtm3(("DEL", route().replace("source: TEST\n", ""))).replace("\n", newline)
    assert registry.filter("", *files(tmp_path, route() + other, stream)).out == other


def test_a_new_version_over_the_limit_takes_the_old_one_along(registry, tmp_path):
    stream = nrtm3(route(extra=f"remarks: {'x' * 999}\n" * 9000))
    assert registry.filter("", *files(tmp_path, route() + AS_SET, stream)).out == AS_SET


def test_nrtm3_streams_must_not_go_back(registry, tmp_path):
    added, deleted = nrtm3(route()), nrtm3(("DEL", route())).replace("1-1", "2-2")
    assert registry.filter("", *files(tmp_path, AS_SET, added, deleted, deleted)).out == AS_SET
    err = registry.filter("", *files(tmp_path, AS_SET, deleted, added), code=2).err
    assert "2.in:1: the NRTM stream ends at serial 1, and the one before at 2" in err


def test_a_stream_joined_to_its_dump_brings_back_no_deleted_object(registry):
    result = registry.filter(route() + nrtm3(("DEL", route())), code=2)
    assert "give the stream as a file of its own" in result.err
