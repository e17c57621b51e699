"""Runs clang-tidy on every unit in build/compile_commands.json, or on those under given paths.

The analyzer looks only at a unit's main file. So the sources that a unit includes are joined into
one, and the findings are then put back at their own places.

A unit that passed is not checked again until a file in it, its flags, the configuration or
clang-tidy changes.
"""

import functools
import hashlib
import json
import os
import re
import shlex
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
TIDY = Path(sys.executable).parent / "clang-tidy"
PASSED = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "rpslsig-tidy"


@functools.cache
def digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def sources(entry: dict[str, str]) -> list[Path]:
    unit = Path(entry["file"])
    if unit.parent.name != "Unity":
        return [unit]
    return [Path(name) for name in re.findall(r'#include "(.*)"', unit.read_text())]


def fingerprint(entry: dict[str, str], command: list[str], version: str) -> str:
    listing = [*command, "-M", entry["file"]]
    rule = subprocess.check_output(listing, cwd=entry["directory"], text=True)
    inputs = [Path(entry["directory"], name) for name in shlex.split(rule.replace("\\\n", " "))[1:]]
    own = [ROOT / ".clang-tidy", Path(__file__)]
    # A generated unit names this clone's folder, and says nothing that the others do not.
    inputs = [path for path in inputs if path.parent.name != "Unity"]
    parts = [version, *command, *map(digest, own + inputs)]
    return hashlib.sha256("\n".join(parts).replace(str(ROOT), "").encode()).hexdigest()


def check(entry: dict[str, str], version: str) -> bool:
    # Without the precompiled headers, a unit that lacks an #include fails here.
    words = shlex.split(
        re.sub(r"-Winvalid-pch -include .*?cmake_pch\.hxx\"?", "", entry["command"])
    )
    command = words[: words.index("-o")]
    stamp = PASSED / fingerprint(entry, command, version)
    if stamp.exists():
        return True
    lines = [
        (f"{path}:{number}", line)
        for path in sources(entry)
        for number, line in enumerate(path.read_bytes().splitlines(keepends=True), 1)
    ]
    with tempfile.NamedTemporaryFile(suffix=".cc") as joined:
        Path(joined.name).write_bytes(b"".join(line for _, line in lines))
        tidy = [str(TIDY), "--quiet", f"--config-file={ROOT / '.clang-tidy'}", joined.name]
        # The flags are GCC's, with options that Clang lacks.
        tidy += ["--", *command[1:], "-Wno-unknown-warning-option", "-Qunused-arguments"]
        result = subprocess.run(tidy, capture_output=True, text=True, check=False)
    if result.returncode != 0:
        place = re.compile(re.escape(joined.name) + r":(\d+)")
        print(place.sub(lambda at: lines[int(at[1]) - 1][0], result.stdout + result.stderr))
        return False
    stamp.touch()
    return True


def main() -> int:
    wanted = [Path(name).resolve() for name in sys.argv[1:]] or [ROOT]
    entries = [
        entry
        for entry in json.loads((ROOT / "build/compile_commands.json").read_text())
        if any(file.resolve().is_relative_to(path) for file in sources(entry) for path in wanted)
        and not sources(entry)[0].is_relative_to(ROOT / "build")
    ]
    version = subprocess.check_output([TIDY, "--version"], text=True)
    PASSED.mkdir(parents=True, exist_ok=True)
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        results = list(pool.map(functools.partial(check, version=version), entries))
    print(f"clang-tidy: {sum(results)} of {len(results)} units are clean")
    return 0 if results and all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
