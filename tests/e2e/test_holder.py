"""The holder's guide, word for word, and then a year in which only the timer runs.

Krill is the parent and the publication server, and IRRd the registry. The filters are bgpq4's, from
a proxy that trusts only Krill's TAL and keeps one cache throughout.
"""

import os
import re
import shlex

import pytest
from support.ca import attention, keys
from support.clock import on_day
from support.irrd import PASSWORD, Irrd
from support.krill import Krill
from support.manual import blocks, script, shell
from support.plugin import add_maintainer
from support.programs import BIN, ROOT, run
from support.proxy import await_lists
from support.rpki import route, rpslsig, verdicts
from support.servers import Daemon, free_port, is_listening

GUIDE = "docs/guide-resource-holder.md"
FIRST, SIX, GAINED = "192.0.2.0/24", "2001:db8::/32", "198.51.100.0/24"
HANDLE = "example-rpsl"


class Holder:
    def __init__(self, folder, krill, irrd):
        self.folder, self.krill, self.irrd, self.day = folder, krill, irrd, 0
        self.etc, self.ca = folder / "etc", folder / "lib" / HANDLE
        self.objects = self.etc / "example.rpsl"
        self.trust = ["--tal", krill.tal, "--allow-private", "--https-ca", krill.https_ca]
        self.listed = set()  # The prefixes that IRRd is known to have in its lists.
        self.etc.mkdir()

    def follow_the_guide(self):
        krill = self.krill
        stand_ins = {
            "sudo -u rpslsig ": "",
            "sudo tee": "tee",
            "sudo chown root:rpslsig": "test -s",
            "sudo chmod": "chmod",
            "sudo systemctl enable --now ": f"test -f {ROOT}/packaging/systemd/",
            "@example.timer": "@.timer",
            "/var/lib/rpslsig": self.ca.parent,
            "/etc/rpslsig": self.etc,
            "--ca example ": "--ca testbed ",
            "--parent-response": f"--https-ca {krill.https_ca} --parent-response",
            "https://irr.example.net/": self.irrd.url,
            '"/etc/tals"': f'"{krill.tal}"\nallow-private = true\nhttps-ca = "{krill.https_ca}"',
        }
        files = {"rpsl": f"cat >{self.objects}", "toml": f"cat >{self.etc}/example.toml"}
        (self.etc / "example.password").write_text(PASSWORD + "\n")
        text = script(GUIDE, files, stand_ins).replace("krillc ", f"{krill.client} ")
        return shell(text, self.folder, krill.client_env).out

    def timer(self, code=0):
        """Runs what the packaged unit does, and returns its lines for the objects."""
        unit = (ROOT / "packaging/systemd/rpslsig-submit@.service").read_text()
        command = re.search(r"^ExecStart=/usr/bin/rpslsig (.*)", unit, re.MULTILINE)[1]
        words = shlex.split(command.replace("%i", "example").replace("/etc/rpslsig", str(self.etc)))
        return self.run(*words, code=code).out

    def run(self, *arguments, **options):
        return rpslsig(*arguments, env=on_day(self.day), **options)

    def wait_until(self, day):
        self.krill.stop()
        self.krill.start(day)
        self.day = day

    def served(self):
        return self.irrd.whois("-i origin AS64496")

    def verify(self, text):
        self.krill.settle()
        cache = ["--cache", self.folder / f"cache{free_port()}"]
        return verdicts(text, *self.trust, *cache, env=on_day(self.day))

    def filters(self):
        """The prefixes that bgpq4 permits for our AS, once FORT has accepted the repository."""
        assert self.krill.fort(day=self.day, reaching=[HANDLE]) == []
        for six, prefix in re.findall(r"^route(6?): +(\S+)", self.served(), re.MULTILINE):
            if prefix not in self.listed:
                await_lists(self.irrd, f"!{six or 'g'}AS64496", prefix)
                self.listed.add(prefix)
        port = free_port()
        command = [BIN / "rpslsig", "proxy", "--upstream", f"127.0.0.1:{self.irrd.port}"]
        command += ["--listen", f"127.0.0.1:{port}", "--policy", "require-valid", *self.trust]
        # Within a day it could not wait out the ten minutes for which a manifest is kept.
        command += ["--cache", self.folder / "cache", "--refresh", "1s"]
        env = {name: str(value) for name, value in on_day(self.day, dict(os.environ)).items()}
        proxy = Daemon(command, self.folder / "proxy.log", env=env)
        try:
            proxy.wait_until(lambda: is_listening(port), "the proxy")
            ask = ["bgpq4", "-p", "-h", f"127.0.0.1:{port}", "-F", "%n/%l "]
            return {p for v in ("-4", "-6") for p in run(*ask, v, "AS64496").out.split()}
        finally:
            proxy.stop()

    def expires(self):
        return re.search(r"\.cer, expires at (\S+)", self.run("ca", "status", self.ca).out)[1]


@pytest.fixture
def holder(irrd_site, tmp_path):
    irrd = irrd_site.irrd(sources={"EXAMPLE": Irrd.authoritative()})
    add_maintainer(irrd, "EXAMPLE")
    with Krill(tmp_path / "krill") as krill:
        yield Holder(tmp_path, krill, irrd)
    irrd.stop()


def test_the_guide_needs_at_most_five_of_our_commands():
    named = re.findall(
        r"(?<![/\w@-])rpslsig (ca \w+|(?!rpslsig)\w+) [-/]", "".join(t for _, t in blocks(GUIDE))
    )
    named += re.findall(r"`rpslsig (ca \w+|\w+)", (ROOT / GUIDE).read_text())
    assert set(named) == {"ca request", "ca connect", "submit", "ca status", "ca roll"}


def test_from_nothing_to_a_filter_and_through_a_year(holder):
    krill = holder.krill
    assert holder.follow_the_guide().count("; valid until") == 2
    assert holder.filters() == {FIRST, SIX}
    first = holder.served()
    assert holder.timer().count("unchanged") == 2
    assert holder.served() == first

    # A revocation.
    six = holder.irrd.whois(f"-r -x {SIX}")
    holder.objects.write_text(holder.objects.read_text().partition("route6:")[0])
    holder.run("ca", "revoke", holder.ca, "-", stdin=six)
    assert "is now forgotten" in holder.timer(code=1)
    assert holder.filters() == {FIRST}

    # A prefix is gained. Then another is lost, with the AS number that both certificates name.
    krill.set_resources(HANDLE, f"{FIRST},{SIX},{GAINED},AS64496")
    kept = route(GAINED, source="EXAMPLE")
    holder.objects.write_text(holder.objects.read_text() + kept)
    holder.timer()
    assert holder.filters() == {FIRST, GAINED}
    before = holder.served()
    krill.set_resources(HANDLE, f"{SIX},{GAINED}")
    assert re.search(f"route {FIRST} .*hold", holder.timer(code=1))
    assert holder.filters() == {GAINED}
    assert holder.served() == before
    lost = route(FIRST, extra="delete: sold\n", source="EXAMPLE")
    holder.objects.write_text(lost + kept)
    assert "deleted" in holder.timer()
    holder.objects.write_text(kept)
    before = holder.served()

    # A key rollover, during which nothing is submitted.
    (old_key,) = keys(holder.ca)["current"]
    holder.run("ca", "roll", holder.ca)
    assert holder.filters() == {GAINED}
    for day, stages in {2: {"old", "current"}, 4: {"current"}}.items():
        holder.wait_until(day)
        holder.timer()
        assert set(keys(holder.ca)) == stages
        assert holder.filters() == {GAINED}
        assert holder.verify(six) == ["expired"]
    assert keys(holder.ca)["current"] != [old_key]
    assert holder.served() == before

    # The signature is renewed, and in its last weeks the CA's certificate.
    holder.wait_until(16)
    assert "signed and submitted" in holder.timer()
    assert holder.verify(before) == ["revoked", "expired"]
    assert holder.filters() == {GAINED}
    end = holder.expires()
    for day in (350, 370):
        holder.wait_until(day)
        holder.timer()
        assert holder.expires() > end
        assert holder.filters() == {GAINED}
    assert attention(holder.ca, env=on_day(370)) == []
