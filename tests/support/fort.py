"""Real FORT as a judge of RPKI trees. It reads only the TAL and the files that it is given."""

import re
import shutil
import tempfile
from typing import NamedTuple

from support.clock import on_day
from support.programs import run

# FORT logs these as warnings in every run.
ROUTINE = re.compile("The validation has|Looking for the TA")


class Validation(NamedTuple):
    """`problems` has the errors and warnings, and `manifests` the URL of each one that was read."""

    problems: list[str]
    manifests: set[str]


def fort(tal, tree, day=0):
    """Validates a copy of `tree`, which has a folder for each host, that many days from now."""
    logs = ["--validation-log.enabled=true", "--validation-log.level=debug", "--log.level=debug"]
    with tempfile.TemporaryDirectory() as copy:
        shutil.copytree(tree, copy, dirs_exist_ok=True)
        offline = ["--mode=standalone", "--work-offline", f"--local-repository={copy}"]
        env = on_day(day) if day else None
        result = run("fort", *offline, f"--tal={tal}", *logs, code=None, env=env)
    log = result.out + result.err
    problems = [
        line for line in re.findall(r"(?:ERR|WRN|CRT)\b.*", log) if not ROUTINE.search(line)
    ]
    if result.returncode != 0 or "The validation has successfully ended" not in log:
        problems.append(f"FORT did not finish, and exited with {result.returncode}: {log[-500:]}")
    return Validation(problems, set(re.findall(r"Manifest '([^']*\.mft)'", log)))
