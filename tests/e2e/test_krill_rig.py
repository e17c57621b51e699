"""The tests' Krill, tried with its own CAs: what other tests take from it on trust."""

import pytest
from support.krill import Krill
from support.programs import run


@pytest.fixture(scope="module")
def krill(tmp_path_factory):
    with Krill(tmp_path_factory.mktemp("krill")) as krill:
        krill.add_ca("middle", "192.0.2.0/24", "2001:db8::/32,AS64496")
        krill.add_ca("leaf", "192.0.2.0/25,AS64496", parent="middle")
        yield krill


def described(key):
    return run("openssl", "x509", "-in", key.cert, "-noout", "-text").out


def test_a_child_of_two_classes_gets_two_certificates(krill):
    texts = [described(key) for key in krill.keys("leaf")]
    held = sorted(("192.0.2.0/25" in text, "64496\n" in text) for text in texts)
    assert held == [(False, True), (True, False)]


@pytest.mark.parametrize("kind", ["mft", "crl"])
def test_fort_finds_damage_in_the_lowest_ca(krill, kind):
    assert krill.fort(reaching=["middle", "leaf"]) == []
    file = min((krill.repository / "leaf").rglob(f"*.{kind}"))
    good = file.read_bytes()
    file.write_bytes(good[:-1] + bytes([good[-1] ^ 1]))
    problems = krill.fort()
    file.write_bytes(good)
    assert any(line.startswith("ERR") and "/repo/leaf/" in line for line in problems), problems


def test_changes_are_served_and_stay_valid_on_a_later_day(krill):
    before = krill.keys("middle")
    krill.roll("middle")
    after = krill.keys("middle")
    assert len({key.url for key in before + after}) == 4
    assert all(key.file.exists() for key in after)

    krill.set_resources("middle", "192.0.2.0/24,198.51.100.0/24")
    assert any("198.51.100.0/24" in described(key) for key in krill.keys("middle"))

    assert krill.fort(day=400) != []
    krill.stop()
    krill.start(day=400)
    assert krill.fort(day=400, reaching=["middle", "leaf"]) == []

    krill.remove_child("leaf", parent="middle")
    assert krill.fort(day=400, reaching=["leaf"]) == ["FORT read no manifest of leaf"]
