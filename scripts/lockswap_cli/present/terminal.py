"""Prints lines and tables with rich: styled on a terminal, plain and unwrapped in a pipe."""

import os
import sys

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ..text import printable

UNLIMITED_WIDTH = 10_000
MULTIPLEXED_NOTE = "* multiplexed: counted for part of the time, and scaled up by perf."


def console_for(stderr: bool = False) -> Console:
    stream = sys.stderr if stderr else sys.stdout
    is_terminal = stream is not None and stream.isatty()
    return Console(stderr=stderr, width=None if is_terminal else UNLIMITED_WIDTH,
                   color_system=None if os.environ.get("NO_COLOR") else "auto", highlight=False)


def plain(text: str, style: str = "") -> Text:
    """Makes text that is safe to print, and is never read as markup."""
    encoding = sys.stdout.encoding if sys.stdout is not None else "ascii"
    return Text(printable(text).encode(encoding, "replace").decode(encoding), style)


def starred(text: str, is_multiplexed: bool) -> str:
    """Marks a figure that MULTIPLEXED_NOTE applies to."""
    return text + "*" if is_multiplexed else text


def show(text: str = "", style: str = "") -> None:
    console_for().print(plain(text, style), soft_wrap=True)


def show_table(headings: list[str], rows: list[list[Text]], left: tuple[int, ...] = (0,)) -> None:
    """Prints a table. One that is too wide goes on in further tables, each with the first
    column."""
    console = console_for()
    titles = [plain(heading) for heading in headings]
    widths = [max(cell.cell_len for cell in column) + 2 for column in zip(titles, *rows)]
    parts = [[0]]
    for index in range(1, len(headings)):
        if len(parts[-1]) > 1 and sum(widths[i] for i in [*parts[-1], index]) > console.width:
            parts.append([0])
        parts[-1].append(index)
    for part in parts:
        table = Table(box=box.SIMPLE_HEAD if console.is_terminal else None, show_edge=False,
                      pad_edge=False, padding=(0, 0 if console.is_terminal else 1, 0, 1))
        for index in part:
            table.add_column(titles[index], justify="left" if index in left else "right",
                             overflow="fold")
        for row in rows:
            table.add_row(*(row[index] for index in part))
        with console.capture() as drawn:
            console.print(table)
        print(*map(str.rstrip, drawn.get().splitlines()), "", sep="\n", flush=True)
