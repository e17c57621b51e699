"""Measures the proxy on ARIN's dump, beside HAProxy and IRRd in the same run.

    scripts/bench proxy [--pause] [--baseline PROGRAM] [bulk] [crowd] [irrd] [distant]

Loading the signed dump into IRRd takes some minutes. `distant` makes its own data, and also
measures the baseline, which is another build of rpslsig.
"""

import argparse
import asyncio
import collections
import functools
import gzip
import os
import random
import re
import resource
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from bench.rpsl_data import ARIN, rpki, signed_arin
from support.irrd_site import Site
from support.programs import BIN
from support.proxy import Proxy, ask, await_lists, bgpq4, connect, counted, haproxy, read_until
from support.proxy_relay import DelayingRelay
from support.rpki import json_lines, route, rpslsig
from support.scripted_whois import ScriptedWhois
from support.servers import wait_until
from support.signed_routes import SignedRoutes


def trusting(policy):
    return [*rpki()[0].trust, "--policy", policy]


def seconds(work):
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def in_turn(rounds, *works):
    """The times of each piece of work. They take turns, so that noise hits all alike."""
    return list(zip(*([seconds(work) for work in works] for _ in range(rounds)), strict=True))


def download(port, query, at_least, buffer):
    with connect(port) as client:
        client.sendall(query.encode() + b"\n")
        assert sum(iter(lambda: client.recv_into(buffer), 0)) >= at_least


def compare_download(name, query, size, proxy, peer):
    buffer = bytearray(1 << 20)
    works = [functools.partial(download, port, query, size, buffer) for port in (proxy, peer)]
    ours, theirs = (size / statistics.median(times) / 1e6 for times in in_turn(21, *works))
    figures = f"{ours:.0f} MB/s, HAProxy {theirs:.0f} MB/s"
    print(f"bulk, {name}, {query}: {figures}, ratio {ours / theirs:.2f} (target 0.5)")


def bulk(ready):
    body = gzip.decompress(ARIN.read_bytes()).strip().removesuffix(b"EOF").strip() + b"\n"
    replies = {"search": body + b"\n\n", "!ocommand": b"A%d\n%sC\n" % (len(body), body)}
    ready()
    with ScriptedWhois(replies) as upstream, haproxy(upstream.port) as peer:
        for policy in ("annotate", "drop-invalid"):
            with Proxy(upstream.port, *trusting(policy)) as proxy:
                for query in replies:
                    compare_download(policy, query, len(body), proxy.port, peer)


def routes_by_origin():
    """Signed route objects as (prefix, text, valid). Every tenth is forged."""
    found = collections.defaultdict(list)
    texts = [
        t
        for t in signed_arin().read_text().split("\n\n")
        if t.startswith("route:") and "signature:" in t
    ]
    for number, text in enumerate(texts):
        prefix, origin = (
            re.search(rf"^{name}:\s*(\S+)", text, re.M | re.I)[1] for name in ("route", "origin")
        )
        valid = number % 10 != 0
        text = text if valid else text + "\nmember-of: RS-FORGED"
        found[origin.upper()].append((prefix, text + "\n\n", valid))
    return found


def crowd_script():
    """What the upstream answers, and what the proxy must make of it."""
    replies, expected = {}, {}
    origins = routes_by_origin()
    for origin, routes in origins.items():
        if len(routes) > 50 or not any(valid for *_, valid in routes):
            continue
        for answers, kept in ((replies, routes), (expected, [r for r in routes if r[2]])):
            answers[f"!g{origin}"] = counted(" ".join(dict.fromkeys(r[0] for r in kept)) + "\n")
            answers[f"-T route -i origin {origin}"] = "".join(r[1] for r in kept) + "\n"
        if len({r[0] for r in routes}) < len(routes):
            del expected[f"!g{origin}"]
    many = [route for routes in origins.values() for route in routes][:12_000]
    replies["many"] = "".join(text for _, text, _ in many) + "\n"
    expected["many"] = "".join(text for _, text, valid in many if valid) + "\n"
    return ({query: text.encode() for query, text in d.items()} for d in (replies, expected))


async def run_crowd(proxy, expected, stalled=50, active=950, queries=10):
    all_in, done = asyncio.Barrier(stalled + active + 1), asyncio.Event()
    short = sorted(expected.keys() - {"many"})

    async def client(asked, stalls):
        raw = socket.socket()
        raw.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 16)
        raw.connect(("127.0.0.1", proxy.port))
        reader, writer = await asyncio.open_connection(sock=raw)
        await all_in.wait()
        writer.write("\n".join(["!!", *asked, "!q\n"]).encode())
        if stalls:
            await done.wait()
        right = await reader.read() == b"".join(expected[query] for query in asked)
        writer.close()
        return right

    draw = random.Random(7909)
    slow = [asyncio.create_task(client(["many"], True)) for _ in range(stalled)]
    quick = [asyncio.create_task(client(draw.sample(short, queries), False)) for _ in range(active)]
    while proxy.metric("open_connections") < stalled + active:
        await asyncio.sleep(0.05)
    await all_in.wait()
    began = time.perf_counter()
    results = await asyncio.gather(*quick)
    elapsed, spooled = time.perf_counter() - began, proxy.metric("spool_bytes")
    done.set()
    results += await asyncio.gather(*slow)
    size = len(expected["many"]) >> 20
    print(f"crowd: {stalled} clients stalled on {size} MB each, {spooled >> 20} MB spooled")
    print(f"crowd: {active} others got {active * queries} replies in {elapsed:.1f} s")
    print(f"crowd: {results.count(False)} of {len(results)} clients got a wrong reply")
    assert all(results)


def crowd(ready):
    replies, expected = crowd_script()
    resource.setrlimit(resource.RLIMIT_NOFILE, [resource.getrlimit(resource.RLIMIT_NOFILE)[1]] * 2)
    keys = {"max_connections_per_client": 2000, "max_queries_per_second": 0, "idle_timeout": "10m"}
    keys |= {"max_upstream_connections": 8, "upstream_timeout": "10m"}
    ready()
    with (
        ScriptedWhois(replies) as upstream,
        Proxy(upstream.port, *trusting("require-valid"), **keys) as proxy,
    ):
        asyncio.run(run_crowd(proxy, expected))
        status = Path(f"/proc/{proxy.daemon.process.pid}/status").read_text()
        print("crowd: peak memory", int(re.search(r"VmHWM:\s*(\d+)", status)[1]) >> 10, "MB")


def compare_bgpq4(arguments, direct, proxy):
    def build(port):
        command = ["bgpq4", "-h", f"127.0.0.1:{port}", "-F", "%n/%l\\n", *arguments.split()]
        return subprocess.run(command, capture_output=True, check=True).stdout

    listed, cold = build(direct), seconds(lambda: build(proxy))
    assert listed
    assert build(proxy) == listed
    ours, theirs = map(statistics.median, in_turn(21, lambda: build(proxy), lambda: build(direct)))
    print(
        f"bgpq4 {arguments} ({len(listed.split())} prefixes): "
        f"warm {ours * 1e3:.1f} ms, IRRd {theirs * 1e3:.1f} ms, "
        f"ratio {ours / theirs:.2f} (target at most 1); first {cold * 1e3:.0f} ms"
    )


def compare_latency(name, ours, theirs):
    ours, theirs = (statistics.quantiles(times, n=100) for times in in_turn(1000, ours, theirs))
    for percent in (50, 99):
        a, b = ours[percent - 1] * 1e3, theirs[percent - 1] * 1e3
        print(f"latency, {name}, p{percent}: {a:.2f} ms, IRRd {b:.2f} ms, added {a - b:+.2f} ms")


def command(connection, line):
    connection.sendall(line.encode() + b"\n")
    assert read_until(connection, b"\nC\n").startswith(b"A")


def irrd(ready):
    rows = json_lines(
        rpslsig("verify", *rpki()[0].trust, "--format", "jsonl", signed_arin(), code=None)
    )
    keys = [row["key"].split() for row in rows if row["class"] == "route"]
    prefix, (origin, _) = keys[0][0], collections.Counter(key[1] for key in keys).most_common(1)[0]
    with Site() as site:
        config = {"server": {"whois": {"max_connections": 4}}}
        # A mirror's import passes over the text that IRRd cannot parse; a load stops at it.
        sources = {"ARIN": {"import_source": signed_arin().as_uri(), "import_timer": 86400}}
        server = site.irrd(sources=sources, config=config)
        wait_until(
            lambda: server.query(f"!r{prefix}").startswith("A") or time.sleep(2), "the import", 3600
        )
        site.sql("analyze", server.name)
        await_lists(server, f"!g{keys[0][1]}", prefix)
        names = re.findall(r"^as-set: *(\S+)", signed_arin().read_text(), re.M)
        sizes = re.findall(
            r"^(?:A(\d+)|D)$", ask(server.port, "!!", *(f"!a4{n}" for n in names), "!q"), re.M
        )
        largest = max(zip((int(size or 0) for size in sizes), names, strict=True))[1]
        ready()
        with Proxy(
            server.port, *trusting("require-valid"), max_upstream_connections=2, lookup_ttl="1h"
        ) as proxy:
            for arguments in (keys[0][1], origin, largest, f"-L 9 {largest}"):
                compare_bgpq4(arguments, server.port, proxy.port)
            search = f"-x {prefix}"
            compare_latency("a search", lambda: proxy.ask(search), lambda: ask(server.port, search))
            with connect(proxy.port) as ours, connect(server.port) as theirs:
                for connection in (ours, theirs):
                    connection.sendall(b"!!\n")
                line = f"!r{prefix}"
                compare_latency("!r", lambda: command(ours, line), lambda: command(theirs, line))


def far_set(signed, members=1000):
    """A dump in which each member has two signed routes, and the prefixes that are not forged."""
    origins = {f"10.{n >> 8}.{n & 255}.0/24": f"AS{100_000 + n // 2}" for n in range(2 * members)}
    unsigned = "".join(route(prefix, origin) for prefix, origin in origins.items())
    texts = rpslsig("sign", *signed.signer, stdin=unsigned).out.strip().split("\n\n")
    texts[::10] = [text + "\nmember-of: RS-FORGED" for text in texts[::10]]
    texts.append(f"as-set: AS-FAR\nmembers: {','.join(sorted({*origins.values()}))}\nsource: TEST")
    texts.append(f"route-set: RS-FAR\nmembers: {','.join(list(origins)[:members])}\nsource: TEST")
    return "\n\n".join(texts) + "\n\n", set(origins) - set(list(origins)[::10])


def first_list(port, arguments, expected):
    began = time.perf_counter()
    assert set(bgpq4(port, *arguments).out.split()) == expected
    return time.perf_counter() - began


def distant(ready, baseline=None, rounds=3):
    with tempfile.TemporaryDirectory() as folder, Site() as site:
        signed = SignedRoutes(Path(folder))
        dump, valid = far_set(signed)
        server = site.irrd(dump, config={"server": {"whois": {"max_connections": 10}}})
        site.sql("analyze", server.name)
        await_lists(server, "!aAS-FAR", "10.0.0.0/24")
        ready()

        def through(program, arguments, expected):
            flags = [*signed.trust, "--policy", "require-valid"]
            with Proxy(far.port, *flags, program=program, max_upstream_connections=8) as proxy:
                return first_list(proxy.port, arguments, expected)

        with DelayingRelay(server.port, 0.02) as far:
            for arguments in (["AS-FAR"], ["-L", "9", "AS-FAR"], ["RS-FAR"]):
                listed = set(bgpq4(server.port, *arguments).out.split())
                work = (arguments, listed & valid)
                ours = statistics.median(through(BIN / "rpslsig", *work) for _ in range(rounds))
                direct = statistics.median(
                    first_list(far.port, arguments, listed) for _ in range(rounds)
                )
                line = f"distant, bgpq4 {' '.join(arguments)} ({len(listed)} prefixes): "
                line += f"{ours:.2f} s, IRRd {direct:.2f} s"
                if baseline:
                    theirs = through(baseline, *work)
                    line += f", baseline {theirs:.1f} s, ratio {theirs / ours:.1f} (target 5)"
                print(f"{line}; load {os.getloadavg()[0]:.1f}", flush=True)


def main():
    parts = {part.__name__: part for part in (bulk, crowd, irrd, distant)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), help=", ".join(parts))
    parser.add_argument("--pause", action="store_true", help="wait for Enter before measuring")
    parser.add_argument("--baseline", type=Path, metavar="PROGRAM", help="another rpslsig")
    arguments = parser.parse_args()
    parts["distant"] = functools.partial(distant, baseline=arguments.baseline)
    for name in arguments.parts:
        if name == "distant" or ARIN.exists():
            parts[name](lambda: arguments.pause and input("ready\n"))
        else:
            print(f"{name} skipped: ../shared/real is absent", file=sys.stderr)


if __name__ == "__main__":
    main()
