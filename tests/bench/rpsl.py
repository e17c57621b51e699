"""Signing, verifying and reading, each beside its peer. See docs/performance.md.

Usage: scripts/bench rpsl [PART...]
"""

import json
import os
import shutil
import statistics
import sys
import time
from pathlib import Path

from bench.rpsl_data import (
    ARIN,
    CERTIFICATES,
    PIECE,
    TOOLS,
    WORK,
    own_certificates,
    piece,
    rpki,
    signed_arin,
)
from support.programs import BIN, REAL, ROOT, run

ARIN_OBJECTS = 128_360
PEERS = Path(__file__).parent / "peers"


def report(what, figure, ratio, target):
    verdict = "met" if ratio >= target else "MISSED"
    print(f"{what}: {figure}; ratio {ratio:.2f}, target {target}: {verdict}", flush=True)


def openssl_speed():
    """S and R: RSA-2048 signatures and verifications a second, on all cores."""
    cores = len(os.sched_getaffinity(0))
    out = run("openssl", "speed", "-seconds", 1, "-multi", cores, "rsa2048").out
    return tuple(map(float, out.split()[-2:]))


def timed(*command):
    """Seconds, and the peak memory in MB. Exit code 0 says that every object was good."""
    start = time.perf_counter()
    result = run("sh", "-c", 'exec /usr/bin/time -f %M "$@" >/dev/null', "sh", *command)
    return time.perf_counter() - start, int(result.err.split()[-1]) / 1024


def beside_openssl(command, count, rounds):
    """Medians of our rate, and of its ratios to S and R as measured just before and after."""
    speeds, rows = [openssl_speed()], []
    for _ in range(rounds):
        rate = count / timed(*command)[0]
        speeds.append(openssl_speed())
        s, r = map(statistics.mean, zip(*speeds[-2:], strict=True))
        rows.append((rate, rate / s, rate / r))
    return [statistics.median(column) for column in zip(*rows, strict=True)]


def verifying(*arguments):
    return [BIN / "rpslsig", "verify", *rpki()[0].trust, *arguments]


def sign():
    command = [BIN / "rpslsig", "sign", *rpki()[1], ARIN]
    rate, ratio, _ = beside_openssl(command, ARIN_OBJECTS, 1)
    report("sign, ARIN", f"{rate:,.0f}/s, S = {rate / ratio:,.0f}", ratio, 0.9)


def verify():
    for form in ("text", "jsonl"):
        command = verifying("--format", form, signed_arin())
        rate, _, ratio = beside_openssl(command, ARIN_OBJECTS, 5)
        report(f"verify, ARIN, {form}", f"{rate:,.0f}/s, R = {rate / ratio:,.0f}", ratio, 0.8)


def certificates():
    objects, ca = own_certificates()
    rate, _, ratio = beside_openssl(verifying(objects), CERTIFICATES, 5)
    report("verify, a certificate each", f"{rate:,.0f}/s, R = {rate / ratio:,.0f}", ratio, 0.2)
    folder = rpki()[0].file(json.loads((ca / "ca.json").read_text())["ee_url"])
    start = time.perf_counter()
    out = run(TOOLS / "plain_openssl", rpki()[0].anchor / "ca.cer", ca / "ca.cer", folder).out
    plain = CERTIFICATES / (time.perf_counter() - start)
    assert int(out) == CERTIFICATES
    report("  against plain OpenSSL", f"{plain:,.0f}/s", rate / plain, 3)


def rpsl_rs():
    if not shutil.which("cargo"):
        return None
    crate = shutil.copytree(PEERS / "rpsl-rs", WORK / "rpsl-rs", dirs_exist_ok=True)
    run("cargo", "build", "--release", cwd=crate)
    return [crate / "target/release/rpsl-rs-peer"]


def read():
    file = REAL / "rpsl/ripe-as3257.txt"
    irrd = ROOT / ".venv-irrd/bin/python"
    peers = {
        "rpsl-rs": rpsl_rs(),
        "IRRd": [irrd, PEERS / "irrd_parser.py"] if irrd.exists() else None,
    }

    def one_round(command):
        out = run(TOOLS / "read_object", "--benchmark_format=json", stdin=file.read_bytes()).out
        [ours] = json.loads(out)["benchmarks"]
        attributes, theirs = map(float, run(*command, file).out.split())
        assert attributes == ours["attributes"]
        seconds = ours["real_time"] / 1e9
        return seconds, theirs, theirs / seconds

    for name, command in peers.items():
        if not command:
            print(f"read: {name} is not installed; skipped")
            continue
        rounds = [one_round(command) for _ in range(9)]
        seconds, theirs, ratio = map(statistics.median, zip(*rounds, strict=True))
        figure = f"{seconds * 1e3:.2f} ms, {name} {theirs * 1e3:.2f} ms"
        report("read AS3257", figure, ratio, 1.5)


def scale():
    rates = []
    for pieces in (4, 40):
        seconds, memory = timed(*verifying(*map(piece, range(pieces))))
        rates.append(pieces * PIECE / seconds)
        figure = f"{seconds:.1f} s, {rates[-1]:,.0f}/s, {memory:.0f} MB of 256"
        report(f"verify, {pieces * PIECE:,} objects, memory", figure, 256 / memory, 1)
    print(f"  the larger ran at {rates[1] / rates[0]:.2f} of the smaller's rate")


def large():
    """Linear time shows as about the same seconds per MB at both sizes."""
    shapes = {
        "imports": lambda n: "import: from as01 accept {10.0.0.0/8} # " + "x" * 30 + "\n",
        "continuation lines": lambda n: ("import: " if n == 0 else "+") + "as01 " * 14 + "\n",
        "distinct names": lambda n: f"name-{n}: " + "x" * 50 + "\n",
    }
    for name, line in shapes.items():
        for lines in (10_000, 100_000):
            plain, signed = WORK / "large.db", WORK / "large-signed.db"
            plain.write_text("aut-num: AS1\n" + "".join(map(line, range(lines))))
            signing = [BIN / "rpslsig", "sign", *rpki()[1], "--attributes=all", "-o", signed, plain]
            times = [timed(*command)[0] for command in (signing, verifying(signed))]
            size = signed.stat().st_size / 2**20
            print(
                f"{lines:,} {name}, {size:.1f} MB: sign {times[0]:.3f} s, verify {times[1]:.3f} s"
            )


PARTS = {part.__name__: part for part in (sign, verify, certificates, read, large, scale)}

if __name__ == "__main__":
    for name in sys.argv[1:] or PARTS:
        if name in ("sign", "verify", "read") and not REAL.is_dir():
            print(f"{name}: ../shared/real is absent; skipped")
        else:
            PARTS[name]()
