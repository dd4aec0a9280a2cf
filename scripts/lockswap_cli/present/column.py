"""One figure of a table or a CSV file, and how it comes from a row's samples."""

import statistics
from collections.abc import Callable
from typing import NamedTuple

from ..perf.tally import Reading
from ..results import Sample
from ..text import abbreviated
from .summary import Row

Source = Callable[[Sample], Reading | None]


class Column(NamedTuple):
    heading: str
    key: str  # its name in CSV
    source: Source
    form: Callable[[float], str] = abbreviated
    combine: Callable[[list[float]], float | None] = statistics.median
    is_minor: bool = False  # a narrow terminal does without it
    is_hidden: bool = False  # it is in CSV alone

    def readings(self, row: Row) -> list[Reading]:
        return [reading for sample in row.good if (reading := self.source(sample))]

    def of(self, row: Row) -> Reading | None:
        readings = self.readings(row)
        if not readings or (value := self.combine([one.value for one in readings])) is None:
            return None
        return Reading(value, any(reading.multiplexed for reading in readings),
                       max(reading.only_on for reading in readings))


def figure(*names: str) -> Source:
    return lambda sample: (Reading(sum(sample.figures[name] for name in names))
                           if all(name in sample.figures for name in names) else None)
