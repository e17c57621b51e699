"""Small RPKIs and RPSL objects for the tests, made with rpslsig itself."""

import copy
import json
import shutil

from support.programs import BIN, ROOT, run

EVERYTHING = "0.0.0.0/0,::/0,AS0-AS4294967295"
SAMPLES = ROOT / "samples/objects.rpsl"


def rpslsig(*arguments, **options):
    return run(BIN / "rpslsig", *arguments, **options)


def json_lines(result):
    return [json.loads(line) for line in result.stdout.splitlines()]


def route(prefix="192.0.2.0/24", origin="AS64496", extra="", source="TEST"):
    """The text of a route or route6 object, with the empty line after it."""
    name = "route6" if ":" in prefix else "route"
    return f"{name}: {prefix}\norigin: {origin}\n{extra}mnt-by: EXAMPLE-MNT\nsource: {source}\n\n"


class Rpki:
    """A trust anchor and a CA below it, which publish in one tree.

    `trust` holds the flags that verify against that tree without fetching.
    """

    def __init__(
        self, folder, resources=EVERYTHING, url="rsync://rpki.example.net/repo/", flags=()
    ):
        self._place(folder)
        self.issued = 0
        rpslsig("ca", "init", self.anchor, "--url", url, "--resources", EVERYTHING)
        rpslsig("ca", "init", self.ca, "--parent", self.anchor, "--resources", resources, *flags)

    def _place(self, folder):
        self.folder = folder
        self.anchor, self.ca, self.tree = folder / "anchor", folder / "ca", folder / "anchor/repo"
        self.tal = self.anchor / "ca.tal"
        self.trust = ["--tal", self.tal, "--repo", self.tree, "--offline"]

    def copy(self, folder):
        """An independent copy, which is quicker than making new keys."""
        shutil.copytree(self.folder, folder, dirs_exist_ok=True)
        other = copy.copy(self)
        other._place(folder)
        return other

    def issue(self, resources=EVERYTHING):
        """Issues an EE certificate for a new key, and returns the flags that sign with it."""
        self.issued += 1
        key, cert = (self.folder / f"signer{self.issued}.{end}" for end in ("key", "cer"))
        files = ["--key", key, "--cert", cert]
        url = rpslsig("ca", "issue", self.ca, "--resources", resources, *files).out.strip()
        return [*files, "--cert-url", url]

    def file(self, url):
        """Where a URL's file lies in the tree."""
        return self.tree / url.split("://")[1]

    def setting(self, name):
        """One of the CA's, from its ca.json."""
        return json.loads((self.ca / "ca.json").read_text())[name]

    def verify(self, text, *flags):
        """The status, or the reason if there is one, of each object."""
        return verdicts(text, *self.trust, *flags)


def verdicts(text, *flags, **options):
    """Runs verify, and returns the reason, or else the status, of each object."""
    result = rpslsig("verify", "--format", "jsonl", *flags, stdin=text, code=None, **options)
    found = [row["reason"] or row["status"] for row in json_lines(result)]
    assert result.returncode == (0 if set(found) == {"valid"} else 1), result.err
    return found
