"""Reads a configuration file: KEY=value lines. Nothing in one is ever expanded or run."""

import re
from collections.abc import Callable

from .errors import Failure
from .files import read_text, split_lines

ASSIGNMENT = re.compile(r"(?:export\s+)?([^\s=]+)\s*=(.*)")
QUOTED_VALUE = re.compile(r"""\s*(["'])(.*?)\1\s*(?:#.*)?""")


class LineError(Exception):
    pass


def parse_value(text: str) -> str:
    if not text.lstrip().startswith(("'", '"')):
        return text.partition("#")[0].strip()
    quoted = QUOTED_VALUE.fullmatch(text)
    if not quoted:
        raise LineError("the quote is not closed, or something other than a comment follows it")
    return quoted.group(2)


def parse_line(line: str) -> tuple[str, str] | None:
    if "\0" in line:
        raise LineError("there is a NUL byte here, so this is not a text file")
    line = line.lstrip("\ufeff").strip()  # a mark can open any line of files that were joined
    if not line or line.startswith(("#", ";")):  # systemd takes both for comments
        return None
    assignment = ASSIGNMENT.fullmatch(line)
    if not assignment:
        raise LineError(f"expected KEY=value, not {line[:60]!r}")
    return assignment.group(1), parse_value(assignment.group(2))


def read_config(path: str, complaint: Callable[[str, str], str]) -> dict[str, str]:
    """Returns the variables that a file sets. `complaint` says what is wrong with a variable and
    its value, if anything."""
    settings: dict[str, str] = {}
    set_on_line: dict[str, int] = {}
    for number, line in enumerate(split_lines(read_text(path, "a configuration file")), start=1):
        try:
            setting = parse_line(line)
            if setting is None:
                continue
            variable, value = setting
            if problem := complaint(variable, value):
                raise LineError(problem)
            if settings.setdefault(variable, value) != value:
                raise LineError(f"{variable} has another value on line {set_on_line[variable]}")
            set_on_line.setdefault(variable, number)
        except LineError as error:
            raise Failure(f"{path}:{number}: {error}") from error
    return settings
