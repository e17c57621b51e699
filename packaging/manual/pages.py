"""Manual pages: of commands from their help, and of the configuration and the store from docs/."""

import re
import subprocess
from collections.abc import Iterator
from pathlib import Path

from commands import Argument, Command

CONFIGURATION = "rpslsig.toml"
STORE = "rpslsig-store"
EXIT_CODES = {
    "0": "The work is done, or everything is valid.",
    "1": "Something is not valid or was refused, or there was nothing to work on.",
    "2": "A usage, configuration or I/O error.",
}
# roff would take these for markup, or print them as characters that a shell does not know.
ESCAPES = {"\\": r"\e", "-": r"\-", "'": r"\(aq", "`": r"\(ga", "~": r"\(ti", "^": r"\(ha"}


def roff(text: str) -> str:
    return ("\\&" if text.startswith(".") else "") + text.translate(str.maketrans(ESCAPES))


def page_name(command: Command) -> str:
    return "-".join(command.words)


def heading(name: str, section: int, summary: str, version: str) -> list[str]:
    return [
        "'\\\" t",  # Has man run tbl, should the page have a table.
        f'.TH {roff(name.upper())} {section} "" "rpslsig {version}"',
        *(".nr HY 0", ".nh", ".ad l"),  # A flag or key must not be hyphenated.
        ".SH NAME",
        rf"{roff(name)} \- {roff(summary)}",
    ]


def see_also(pages: list[tuple[str, int]]) -> list[str]:
    links = ",\n".join(rf"\fB{roff(name)}\fR({section})" for name, section in pages)
    manual = r"The full manual is in \fIshare/doc/rpslsig\fR, under the prefix of the installation."
    return [".SH SEE ALSO", *([links, ".PP"] if pages else []), manual]


def listing(title: str, items: list[tuple[str, str]]) -> Iterator[str]:
    if items:
        yield f".SH {title}"
    for term, text in items:
        yield from (".TP", term, roff(text.removesuffix(".") + "."))


def item(argument: Argument) -> tuple[str, str]:
    term = ", ".join(rf"\fB{roff(name)}\fR" for name in argument.names)
    if argument.value and argument.value not in argument.names:
        term += rf" \fI{roff(argument.value)}\fR".replace("|", r"|\:")
    return term + " ..." * argument.repeats, argument.help


def command_page(command: Command, version: str) -> str:
    below = [(rf"\fB{roff(page_name(c))}\fR(1)", c.summary) for c in command.walk()][1:]
    related = [("-".join(command.words[:n]), 1) for n in range(1, len(command.words))]
    if command.words[:2] in (["rpslsig"], ["rpslsig", "proxy"], ["rpslsig", "mirror"]):
        related += [(CONFIGURATION, 5), (STORE, 7)]
    if command.words == ["rpslsig", "submit"]:
        related += [(CONFIGURATION, 5)]
    lines = [
        *heading(page_name(command), 1, command.summary, version),
        ".SH SYNOPSIS",
        rf"\fB{roff(command.name)}\fR {roff(command.usage)}",
        *listing("COMMANDS", below),
        *listing("ARGUMENTS", [item(argument) for argument in command.positionals]),
        *listing("OPTIONS", [item(flag) for flag in command.flags]),
        *listing("EXIT STATUS", list(EXIT_CODES.items())),
        ".SH EXAMPLES",
        "\n.PP\n".join(map(roff, command.examples)),
        *see_also(related),
    ]
    return "\n".join(lines) + "\n"


def cells(table: re.Match[str]) -> list[list[str]]:
    """The heading and the rows."""
    head, _, *rows = table[0].splitlines()
    return [[cell.strip() for cell in re.split(r"(?<!\\)\|", row)[1:-1]] for row in (head, *rows)]


def keys_as_definitions(table: re.Match[str]) -> str:
    """A table of keys is too wide for a terminal."""
    text = ""
    for key, default, meaning in cells(table)[1:]:
        note = default if default.startswith("required") else f"default: {default}"
        term = f"{key} ({note})" if default else key
        text += f"{term}\n: {meaning}.\n\n"
    return text


def rows_as_definitions(table: re.Match[str]) -> str:
    """The heading leads in, and that of a third column starts a sentence."""
    (first, second, *titles), *rows = cells(table)
    text = f"*{first} / {second}*\n\n"
    for term, meaning, *more in rows:
        notes = [f" {title} {cell}." for title, cell in zip(titles, more, strict=True) if cell]
        text += f"{term}\n: {meaning}.{''.join(notes)}\n\n"
    return text


def from_markdown(text: str, lowdown: Path) -> str:
    """Of a link, only the words stay."""
    text = re.sub(r"\[([^]]+)\]\([^)]*\)", r"\1", text)
    command = [str(lowdown), "-Tman", "--out-no-smarty"]
    body = subprocess.check_output(command, input=f"# DESCRIPTION\n{text}", encoding="utf-8")
    # A terminal shows no fixed-width font, and a key must paste with its hyphens.
    body = re.sub(r"^(?!\.).*", lambda line: re.sub(r"(?<!\\)-", r"\\-", line[0]), body, flags=re.M)
    return re.sub(r"\\f(C|\(C[RB]|\[C[RB]?\])", r"\\fB", body).strip()


def configuration_page(docs: Path, lowdown: Path, version: str) -> str:
    text = (docs / "configuration.md").read_text("utf-8").partition("\n")[2]
    plugin = (docs / "plugin.md").read_text("utf-8").split("\n## Settings\n")[1].split("\n## ")[0]
    text = f"{text}\n## [plugin]\n{plugin}"
    keys = r"^\|[^|]+\| Default \|[^|]+\|\n(?:\|.*\n)+"
    text = re.sub(keys, keys_as_definitions, text, flags=re.M)
    text = re.sub(r"\[([^]]+)\]\(#[^)]*\)", r'"\1" in plugin.md', text)
    summary = "Configuration of the rpslsig proxy, store, library and IRRd plugin"
    lines = [*heading(CONFIGURATION, 5, summary, version), from_markdown(text, lowdown)]
    return "\n".join([*lines, *see_also([("rpslsig", 1), ("rpslsig-proxy", 1), (STORE, 7)])]) + "\n"


def store_page(docs: Path, lowdown: Path, version: str) -> str:
    text = (docs / "store.md").read_text("utf-8").partition("\n")[2]
    text = re.sub(r"^(?:\|.*\n)+", rows_as_definitions, text, flags=re.M)
    text = re.sub(r"\[[\w-]+\.md\]\(configuration\.md[^)]*\)", f"**{CONFIGURATION}**(5)", text)
    text = re.sub(r"\[([^]]+)\]\(([\w-]+\.md)[^)]*\)", r"\1 (see \2)", text)
    summary = "A validated mirror of routing registries that answers bgpq4"
    lines = [*heading(STORE, 7, summary, version), from_markdown(text, lowdown)]
    related = [("rpslsig-mirror", 1), ("rpslsig-proxy", 1), (CONFIGURATION, 5)]
    return "\n".join([*lines, *see_also(related)]) + "\n"
