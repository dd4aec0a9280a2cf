"""Prints lines and tables: styled and fitted on a terminal, plain and whole in a pipe."""

import os
import sys
import textwrap
from collections.abc import Iterable
from typing import NamedTuple

from rich.cells import cell_len
from rich.style import Style

from ..screen import width, wrapped
from ..text import encodable

GAP = "  "
NARROWEST_NAMES = 8
MULTIPLEXED_NOTE = "* multiplexed: counted for part of the time, and scaled up by perf."


class Cell(NamedTuple):
    text: str
    style: str = ""


class TableColumn(NamedTuple):
    heading: str
    cells: list[Cell]
    is_left: bool = False
    is_minor: bool = False  # it may be left out for lack of room

    @property
    def width(self) -> int:
        return max(map(cell_len, [self.heading, *(cell.text for cell in self.cells)]))


Table = list[TableColumn]


def plain(text: str, style: str = "") -> Cell:
    """Makes text that is safe to print."""
    return Cell(encodable(text), style)


def starred(text: str, is_multiplexed: bool) -> str:
    """Marks a figure that MULTIPLEXED_NOTE applies to."""
    return text + "*" if is_multiplexed else text


def is_terminal() -> bool:
    return sys.stdout is not None and sys.stdout.isatty()


def styled(text: str, style: str) -> str:
    if not (style and is_terminal()) or os.environ.get("NO_COLOR") or os.getenv("TERM") == "dumb":
        return text
    return Style.parse(style).render(text)


def paragraph(text: str, style: str = "", first: str = "", rest: str | None = None) -> list[str]:
    return [styled(line, style) for line in wrapped(plain(text).text, width(), first, rest)]


def show_lines(lines: Iterable[str]) -> None:
    print("".join(f"{line}\n" for line in lines), end="", flush=True)


def show(text: str = "", style: str = "", first: str = "", rest: str | None = None) -> None:
    show_lines(paragraph(text, style, first, rest))


def width_of(columns: list[TableColumn]) -> int:
    return sum(column.width + len(GAP) for column in columns) - len(GAP)


def as_many_as_fit(first: list[TableColumn], more: list[TableColumn]) -> int:
    room = width() - width_of(first)
    for count, column in enumerate(more):
        room -= column.width + len(GAP)
        if room < 0:
            return count
    return len(more)


def table_lines(columns: list[TableColumn]) -> list[str]:
    """Lays out one table, and a blank line. If it is too wide, the names in its first column go on
    in further lines."""
    widths = [column.width for column in columns]
    excess = sum(widths) + len(GAP) * (len(widths) - 1) - width()
    if excess > 0:
        widths[0] = max(widths[0] - excess, min(widths[0], NARROWEST_NAMES))

    def lines_of(cells: Iterable[Cell]) -> list[str]:
        name, *others = cells
        pieces = [name.text] if len(name.text) <= widths[0] else textwrap.wrap(name.text, widths[0])
        padded = []
        for cell, column, room in zip([Cell(pieces[0], name.style), *others], columns, widths):
            text, blanks = styled(cell.text, cell.style), " " * (room - cell_len(cell.text))
            padded.append(text + blanks if column.is_left else blanks + text)
        return [GAP.join(padded).rstrip(), *pieces[1:]]

    lines = lines_of(plain(column.heading, "bold") for column in columns)
    if is_terminal():
        lines.append("-" * (sum(widths) + len(GAP) * (len(widths) - 1)))
    for row in zip(*(column.cells for column in columns)):
        lines += lines_of(row)
    return [*lines, ""]


def continued(names: TableColumn, rest: list[TableColumn], keeps_minor: bool) -> list[Table]:
    """Deals columns out to as many tables as they need, each of which begins with the names."""
    tables = []
    while any(keeps_minor or not column.is_minor for column in rest):
        count = max(as_many_as_fit([names], rest), 1)
        tables.append([names, *rest[:count]])
        rest = rest[count:]
    return tables


def arranged(main: list[TableColumn], more: list[TableColumn], keeps_minor: bool) -> list[Table]:
    """Makes a table with all of `main`, and what fits of `more`. The minor columns are the first to
    be left out. If the others do not all fit, they get a table of their own."""
    if as_many_as_fit(main, more) == len(more):
        return [main + more]
    more = sorted(more, key=lambda column: column.is_minor)
    count = as_many_as_fit(main, more)
    if count < sum(not column.is_minor for column in more):
        count = 0
    return [main + more[:count], *continued(main[0], more[count:], keeps_minor)]


def lines_of_all(tables: list[Table]) -> list[str]:
    return [line for table in tables for line in table_lines(table)]


def fitted(main: list[TableColumn], more: list[TableColumn], keeps_minor: bool) -> list[str]:
    return lines_of_all(arranged(main, more, keeps_minor))


def show_table(headings: list[str], rows: list[list[Cell]], left: tuple[int, ...] = (0,)) -> None:
    names, *rest = (TableColumn(heading, [row[index] for row in rows], index in left)
                    for index, heading in enumerate(headings))
    show_lines(lines_of_all(continued(names, rest, keeps_minor=True)))
