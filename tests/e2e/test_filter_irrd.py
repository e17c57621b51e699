"""filter's output, and text made to mislead it, as a real IRRd reads them."""

import gzip
import json

import pytest
from support.irrd import MAINTAINER, VENV, Irrd
from support.mirrors import AS_SET, SAVED, Registry, nrtm4
from support.programs import run
from support.rpki import route, rpslsig

# Prints the keys of the objects that a mirror imports from each file, and how many it refuses.
READER = """
import json, sys
from irrd.rpsl.rpsl_objects import rpsl_object_from_text
from irrd.utils.text import split_paragraphs_rpsl

for path in sys.argv[1:]:
    keys, refused = [], 0
    for text in split_paragraphs_rpsl(open(path, encoding="utf-8", errors="backslashreplace")):
        try:
            found = rpsl_object_from_text(text.strip(), strict_validation=False)
            assert not found.messages.errors()
            keys.append(found.pk())
        except Exception:
            refused += 1
    print(json.dumps([keys, refused]))
"""
EVIL, EVIL_KEY = route("10.0.0.0/8", "AS666"), "10.0.0.0/8AS666"
BY_CR = "\r\r" + EVIL.replace("\n", "\r") + "\n"
GOOD_KEY = "192.0.2.0/24AS64496"

# In each, IRRd finds a route where our reader finds none.
HIDDEN_FROM_US = {
    **{f"after {mark!r}": mark + EVIL for mark in [*" \t\f\v\r\x1c\x1f\x85\xa0\u2028\u3000"]},
    "CR in a comment": "# note" + BY_CR,
    "CR in a server's comment": "% note" + BY_CR,
    "CR in an as-set": AS_SET[:-2] + BY_CR,
    "CR in an as-set's comment": AS_SET[:-1] + "# note" + BY_CR,
    "CR in a banner": "Note: today" + BY_CR,
    "CR past the limit": AS_SET[:-1] + f"remarks: {'x' * 999}\n" * 9000 + "remarks: x" + BY_CR,
}
# Other readers might.
SUSPECT = {
    "BOM and blank": "\ufeff " + EVIL,
    "NUL": "\0" + EVIL,
    "NUL for an empty line": AS_SET[:-1] + "\0\n\0" + EVIL,
    "blank before the colon": EVIL.replace("route:", "route :"),
    "old short form": EVIL.replace("route:", "*rt:"),
    "deleted": EVIL.replace("route:", "*xxte:"),
    "oversize": EVIL[:-1] + f"remarks: {'x' * 999}\n" * 9000,
}
# Good routes that IRRd would refuse or other readers would split, and what they become.
MENDED = {
    "descr: a\rb\n": "descr: a b\n",
    "descr: a\r\r\n": "descr: a \r\n",
    "descr: a\0b\n": "descr: a b\n",
    "descr: a\nwrapped line\n": "descr: a\n# wrapped line\n",
    "descr: a\rsignature-state: valid\n": "descr: a signature-state: valid\n",
    "route6: ::/0\n more\n": "remarks: route6: ::/0\n more\n",
    "*or: AS666\n": "# *or: AS666\n",
    "remarks: a\n \n\troute: 10.0.0.0/8\n": "remarks: a\n+ \n\troute: 10.0.0.0/8\n",
}


@pytest.fixture(scope="module")
def registry(tmp_path_factory):
    return Registry(tmp_path_factory.mktemp("registry"))


def imported(folder, texts):
    paths = [folder / f"{number}.db" for number in range(len(texts))]
    for path, text in zip(paths, texts, strict=True):
        path.write_bytes(text.encode())
    lines = run(VENV / "bin/python", "-c", READER, *paths).out.splitlines()
    return [json.loads(line) for line in lines]


def test_what_irrd_would_take_for_a_route_never_passes_unjudged(registry, tmp_path):
    dumps = [registry.valid + text for text in HIDDEN_FROM_US.values()]
    for case, (keys, _) in zip(HIDDEN_FROM_US, imported(tmp_path, dumps), strict=True):
        assert EVIL_KEY in keys, case
    for case, dump in zip(HIDDEN_FROM_US, dumps, strict=True):
        result = registry.filter(dump, policy="annotate")
        assert "AS666" not in result.out, case
        assert "left out" in result.err, case
        assert registry.filter(dump, policy="require-valid").out == registry.valid, case
        registry.filter(dump, policy="annotate", most="0%", code=1)
        assert "could find an object" in rpslsig("verify", *registry.trust, stdin=dump, code=1).err


@pytest.mark.parametrize("case", SUSPECT)
def test_suspect_text_is_left_out_and_its_neighbours_stay(registry, case):
    result = registry.filter(registry.valid + SUSPECT[case] + "\n" + registry.valid)
    assert result.out == registry.valid * 2
    assert "left out" in result.err or "outside any object" in result.err


def test_a_route_after_a_bom_is_judged(registry):
    text = f"{AS_SET}\ufeff{registry.forged}\ufeff{registry.valid}"
    assert registry.filter(text).out == AS_SET + registry.valid


def test_blanks_in_an_nrtm4_object_start_no_new_one(registry):
    result = registry.filter(nrtm4("snapshot", AS_SET[:-1] + " \n" + EVIL, registry.valid))
    assert result.out == registry.valid
    assert "AS-EXAMPLE: left out: other readers could find another object" in result.err


def test_a_good_route_with_a_flaw_is_mended_not_dropped(registry, tmp_path):
    results = [registry.filter(route(extra=flawed), most="0%") for flawed in MENDED]
    assert [result.out for result in results] == [route(extra=text) for text in MENDED.values()]
    assert all("AS64496: mended: " in result.err for result in results)
    assert imported(tmp_path, [r.out for r in results]) == [[[GOOD_KEY], 0]] * len(MENDED)


def test_mending_rescues_no_signature(registry):
    assert registry.filter(registry.valid.replace("descr: ", "descr: \r") + AS_SET).out == AS_SET
    hidden = registry.forged.replace("signature:", "remarks:\rsignature:")
    assert registry.filter(hidden + AS_SET).out == AS_SET


def test_a_set_cannot_carry_a_route_past_the_policy(registry):
    result = registry.filter(AS_SET[:-1] + "route: 10.0.0.0/8\n", policy="require-valid")
    assert result.out == AS_SET[:-1] + "remarks: route: 10.0.0.0/8\n\n"
    assert "mended: a line could be taken for a route" in result.err


def stored(irrd):
    return sorted(irrd.site.sql("select rpsl_pk from rpsl_objects", irrd.name).split("\n"))


def test_irrd_loads_what_it_refused_before(registry, irrd_site, tmp_path):
    irrd = Irrd(irrd_site, sources={"TEST": {}})
    saved = ["UTF-16", "CR", "blanks between", "banner like an attribute", "Latin-1"]
    for number, way in enumerate(saved):
        text = registry.dump + route(f"10.{number}.0.0/16", extra="descr: a\nb c\n") + "EOF"
        (tmp_path / f"{number}.db").write_bytes(SAVED[way](text))
    irrd.load(tmp_path / "4.db", code=1)
    irrd.load(registry.filter("", *tmp_path.iterdir(), policy="annotate").stdout)
    assert len(stored(irrd)) == len(registry.objects) + len(saved)
    irrd.load(registry.filter("", *tmp_path.iterdir(), policy="require-valid").stdout)
    assert stored(irrd) == [GOOD_KEY, "AS-EXAMPLE"]


def test_irrds_own_files_give_its_own_state(registry, irrd_site):
    irrd = irrd_site.irrd(dump=MAINTAINER + registry.dump)
    dump, stream = irrd.folder / "before.db", irrd.folder / "changes"
    dump.write_text(irrd.export())
    irrd.submit(route("10.0.0.0/8") + route("10.1.0.0/16"))
    irrd.submit(route("10.0.0.0/8", extra="descr: changed\n"))
    irrd.post(route("10.1.0.0/16"), registry.unsigned, method="DELETE")
    stream.write_text(irrd.journal())
    assert stream.read_text().count("DEL ") == 2
    ours = registry.filter("", dump, stream, policy="strip").out
    theirs = registry.filter(irrd.export(), policy="strip").out
    assert "descr:          changed" in ours
    assert sorted(ours.split("\n\n")) == sorted(theirs.split("\n\n"))
    assert registry.verify(irrd.query(f"!mroute,{GOOD_KEY}")) == ["valid"]
    assert registry.verify(irrd.whois("198.51.100.0/24")) == ["bad-signature"]


def test_irrds_nrtm4_encoding_is_read(registry):
    script = (
        "import json, sys; from irrd.mirroring.nrtm4.jsonseq import jsonseq_encode;"
        "jsonseq_encode(map(json.loads, sys.stdin.read().split('\\x1e')[1:]), sys.stdout.buffer)"
    )
    data = run(VENV / "bin/python", "-c", script, stdin=nrtm4("snapshot", *registry.objects)).stdout
    assert tuple(registry.verify(data)) == registry.VERDICTS


def test_every_object_of_a_real_dump_is_kept_as_it_was(registry, real):
    path = real / "rpsl/arin.db.gz"
    result = registry.filter("", path, most="0%")
    assert "131821 kept" in result.err
    lines = [line for line in result.stdout.split(b"\n") if line.strip(b"\r")]
    original = [
        line for line in gzip.decompress(path.read_bytes()).split(b"\n") if line.strip(b"\r")
    ]
    assert lines == original[:-1]
