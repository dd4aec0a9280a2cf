"""Reads a configuration file: KEY=value lines. Nothing in one is ever expanded or run."""

import codecs
import re
from collections.abc import Callable

from .errors import Failure

LARGEST_FILE = 1 << 20  # bytes; far beyond any real one, and stops at /dev/zero

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
ASSIGNMENT = re.compile(r"(?:export\s+)?([^\s=]+)\s*=(.*)")
QUOTED_VALUE = re.compile(r"""\s*(["'])(.*?)\1\s*(?:#.*)?""")


class LineError(Exception):
    pass


def decode(data: bytes) -> str:
    """Settings are ASCII, so a byte that does not decode can only be in a comment or a mistake."""
    encoding = next((name for mark, name in BYTE_ORDER_MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data.count(0) > len(data) // 4:  # UTF-16 with no mark
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    return data.decode(encoding, errors="replace")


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
    """`complaint` says what is wrong with a variable and its value, if anything."""
    try:
        with open(path, "rb") as file:
            data = file.read(LARGEST_FILE + 1)
    except OSError as error:
        raise Failure(f"cannot read {path}: {error.strerror}") from error
    if len(data) > LARGEST_FILE:
        raise Failure(f"{path} is over 1 MiB, too large to be a configuration file")

    settings: dict[str, str] = {}
    set_on_line: dict[str, int] = {}
    for number, line in enumerate(re.split(r"\r\n|\r|\n", decode(data)), start=1):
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
