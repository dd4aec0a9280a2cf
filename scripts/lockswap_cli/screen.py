"""How wide the output may be, and text wrapped to fit."""

import os
import re
import sys
import textwrap
from typing import TextIO

UNLIMITED = 10_000
NARROWEST = 20
WIDTH_IN_A_PIPE = 80
BEFORE_A_UNIT = re.compile(r"(?<=\d) (?=[num]?s\b)")


def width_of(stream: TextIO | None) -> int:
    """Returns COLUMNS, or else the terminal's width. Lines in a file or a pipe are kept whole."""
    given = os.environ.get("COLUMNS", "")
    if given.isdecimal() and len(given) < 5 and int(given) > 0:
        return max(int(given), NARROWEST)
    try:
        if stream is not None:
            return max(os.get_terminal_size(stream.fileno()).columns or 80, NARROWEST)
    except (OSError, ValueError):
        pass
    return UNLIMITED


def width() -> int:
    return width_of(sys.stdout)


def prose_width() -> int:
    """Returns the width for text that is wrapped in a file or a pipe too."""
    return WIDTH_IN_A_PIPE if width() == UNLIMITED else width()


def wrapped(text: str, columns: int, first: str = "", rest: str | None = None) -> list[str]:
    """Breaks a line between words. `first` stands before it, and `rest` before each further line.
    A word stays whole, so that a path or a rule can be copied, and so does a time."""
    if len(first + text) <= columns:
        return [(first + text).rstrip()]
    lines = textwrap.wrap(BEFORE_A_UNIT.sub("\0", text), columns, initial_indent=first,
                          subsequent_indent=" " * len(first) if rest is None else rest,
                          break_long_words=False, break_on_hyphens=False)
    return [line.replace("\0", " ") for line in lines]


def shortened(text: str, columns: int) -> str:
    """Cuts the middle out of a text that is too long, since names differ most at their ends."""
    if len(text) <= columns:
        return text
    tail = (columns - 3) // 2
    return f"{text[:columns - 3 - tail]}...{text[len(text) - tail:]}"
