"""A clock that programs can be made to read, through libfaketime, and cron's jobs under it."""

from pathlib import Path

from support.programs import run

(LIBRARY,) = Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1")


class Clock:
    """Programs that get `env()` see the time that `set` gave last. A running one may take a second
    to notice."""

    def __init__(self, folder):
        self.file = folder / "clock"
        self.set(0)

    def set(self, day):
        new = self.file.with_suffix(".new")
        new.write_text(f"{day:+}d\n")
        new.replace(self.file)
        return self

    def env(self, base=None):
        """`base` is the environment that the programs would have had."""
        base = base or {}
        options = base.get("ASAN_OPTIONS", "exitcode=99")
        return base | {
            "LD_PRELOAD": f"{base.get('LD_PRELOAD', '')} {LIBRARY}".strip(),
            "ASAN_OPTIONS": f"{options}:verify_asan_link_order=0",
            "FAKETIME_TIMESTAMP_FILE": self.file,
            "FAKETIME_CACHE_DURATION": 1,
            "FAKETIME_DONT_FAKE_MONOTONIC": 1,
            "NO_FAKE_STAT": 1,
        }


def run_daily_jobs(crontab, env):
    """Runs each line as cron would, and returns what cron would mail."""
    env, mail = env | {"PATH": "/usr/bin:/bin", "no_proxy": "*"}, ""
    for line in crontab.read_text().splitlines():
        if line.startswith("PATH="):
            env["PATH"] = line.removeprefix("PATH=")
            continue
        _, _, *days, command = line.split(maxsplit=5)
        assert days == ["*"] * 3
        result = run("sh", "-c", command, env=env, cwd="/")
        mail += result.out + result.err
    return mail
