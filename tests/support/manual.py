"""The commands in the manual's pages, and a shell that runs them."""

import os
import re

from support.programs import BIN, ROOT, run

# Indented after an empty line, or fenced.
_BLOCK = re.compile(r"^```(\w*)\n((?s:.*?))^```$|(?<=\n\n)((?:    .*\n)+)", re.MULTILINE)
_NOT_SHELL = ("signature:", "[", "$ ")
# A synopsis has optional parts in brackets.
_SYNOPSIS = re.compile(r"\[--?[a-z]")
_READS_RPKI = re.compile(r"^(?:.*\| *)?rpslsig (verify|filter|cert|proxy) .*", re.MULTILINE)


def blocks(page):
    """The language and the text of each block."""
    for language, fenced, indented in _BLOCK.findall((ROOT / page).read_text()):
        text = fenced or re.sub(r"^    ", "", indented, flags=re.MULTILINE)
        if indented:
            language = "text" if text.startswith(_NOT_SHELL) else "sh"
        yield "synopsis" if language == "sh" and _SYNOPSIS.search(text) else language, text


def script(page, others=None, stand_ins=None):
    """The page's commands in order, on one line each.

    `others` maps a language to the command that reads such a block. `stand_ins` maps the page's
    example hosts and system paths to the test's own.
    """
    text = ""
    for language, block in blocks(page):
        if language == "sh":
            text += re.sub(r"(\\|(?<=\|))\n +", " ", block)
        elif language in (others or {}):
            text += f"{others[language]} <<'END'\n{block}END\n"
    stand_ins = stand_ins or {}
    assert [written for written in stand_ins if written not in text] == []
    written = re.compile("|".join(map(re.escape, stand_ins)) or "(?!)")
    # Nothing may touch the machine's own files, or a host that the test did not start.
    rest = written.sub("", text)
    assert not re.search(r"[ \"](/etc|/var|/srv|/home|/usr/local)/", rest)
    assert not re.search(r"\b(whois|curl|bgpq4|pull|--upstream) .*(example\.net|localhost)", rest)
    text = written.sub(lambda found: str(stand_ins[found[0]]), text)
    for command in _READS_RPKI.finditer(text):
        on_loopback = "--allow-private" in command[0] and "example.net" not in text
        assert on_loopback or re.search(r"--offline|\$trust", command[0]), (
            f"{command[0]} would fetch"
        )
    return re.sub(r"^(.*?) +# exits 1$", r"(! \1)", text, flags=re.MULTILINE)


def shell(text, folder, env=None):
    """Stops at the first command that fails, and then ends what it started in the background."""
    env = {"PATH": f"{BIN}:{os.environ['PATH']}", "no_proxy": "*"} | (env or {})
    prologue = "trap 'jobs -p | xargs -r kill; wait' EXIT\n"
    return run("bash", "-exo", "pipefail", "-c", prologue + text, cwd=folder, env=env)
