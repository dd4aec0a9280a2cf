"""How the manual writes figures, tables and paragraphs."""

import textwrap
from collections.abc import Iterable, Sequence

from lockswap_cli.estimate import Estimate
from lockswap_cli.text import factor

WIDTH = 100


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    first, *rest = (f"| {' | '.join(row)} |" for row in [headings, *rows])
    return "\n".join([first, "|---" * len(headings) + "|", *rest])


def paragraph(text: str) -> str:
    return textwrap.fill(text, WIDTH, break_long_words=False, break_on_hyphens=False)


def with_interval(estimate: Estimate) -> str:
    return "{} ({} to {})".format(*map(factor, estimate))


def span(values: Sequence[float], digits: int = 2) -> str:
    return " to ".join(dict.fromkeys(f"{end:.{digits}f}" for end in (min(values), max(values))))
