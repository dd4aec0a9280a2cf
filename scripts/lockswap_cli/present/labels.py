"""The words of a plot that a user has chosen."""

from typing import NamedTuple


class Labels(NamedTuple):
    title: str | None = None
    x: str | None = None
    y: str | None = None
