"""Runs programs on another day, through libfaketime, and runs cron's jobs."""

from pathlib import Path

from support.programs import run

# The other build, for threads, has a lock that hangs a program which forks.
(LIBRARY,) = Path("/usr/lib").glob("*/faketime/libfaketime.so.1")


def on_day(day, base=None):
    """The environment in which it is that many days from now. `base` is what it would have been."""
    base = base or {}
    options = base.get("ASAN_OPTIONS", "exitcode=99")
    # To time its releases, ASan's malloc reads the clock under a lock. libfaketime then calls
    # malloc, and hangs.
    options += ":allocator_release_to_os_interval_ms=-1"
    return base | {
        "LD_PRELOAD": f"{base.get('LD_PRELOAD', '')} {LIBRARY}".strip(),
        "ASAN_OPTIONS": f"{options}:verify_asan_link_order=0",
        "FAKETIME": f"{day:+}d",
        "FAKETIME_CACHE_DURATION": 86400,  # Threads would race to read it again.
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
