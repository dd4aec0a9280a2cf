"""Tables and sentences as Markdown."""

import re

from ..text import printable
from .terminal import TableColumn


def escaped(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|&~$#!]", r"\\\g<0>", printable(text))


def markdown_table(columns: list[TableColumn]) -> str:
    rows = [[escaped(column.heading) for column in columns],
            [":---" if column.is_left else "---:" for column in columns],
            *([escaped(cell.text) for cell in row]
              for row in zip(*(column.cells for column in columns)))]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def markdown_section(title: str, columns: list[TableColumn], sentences: list[str]) -> str:
    return "\n\n".join([f"**{escaped(title)}**", markdown_table(columns),
                        *map(escaped, sentences)]) + "\n"
