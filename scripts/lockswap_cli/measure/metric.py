"""Reads the number that --metric finds.

"1.050" and "1,050" may each be a little over one or a little over a thousand. The program's other
runs tell which.
"""

import math
import re

from ..numerals import BadNumber, parse_number
from ..results import Sample

AMBIGUOUS = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")


def usual_reading(text: str) -> float:
    """Reads a number as English does, unless it can only be another language's."""
    try:
        return float(text)
    except ValueError:
        return parse_number(text, whole=True)


def marks_decimals(mark: str, text: str) -> bool | None:
    """Tells from a number that is not ambiguous whether a mark stands before the decimals, or
    returns None if it does not show."""
    marks: list[str] = re.findall("[.,]", text)
    if not marks:
        return None
    last_is_decimal = marks.count(marks[-1]) == 1
    return last_is_decimal == (marks[-1] == mark)


class MetricReader:
    """Keeps the metric of one study's samples right, as more is learnt of how it is written."""

    def __init__(self, figure: str) -> None:
        self.figure = figure
        self.plain: list[tuple[str, float]] = []
        self.ambiguous: list[tuple[str, Sample]] = []
        self.note = ""  # on a reading that may surprise

    def settle(self, text: str) -> float:
        mark, thousands = text[-4], float(re.sub(r"\D", "", text))
        shown = {marks_decimals(mark, other) for other, _ in self.plain} - {None}
        if len(shown) == 1:
            value = thousands / 1000 if shown.pop() else thousands
        elif self.plain:
            value = min(thousands, thousands / 1000, key=lambda reading: min(
                abs(math.log(reading / other)) for _, other in self.plain))
        else:
            return usual_reading(text)
        if value != usual_reading(text):
            self.note = (f"The metric '{text}' is read as {value:g}, since another run printed "
                         f"'{self.plain[0][0]}'.")
        return value

    def add(self, text: str, sample: Sample) -> None:
        """Gives a sample its metric, or raises BadNumber."""
        value = usual_reading(text)
        if not 1e-30 < value < 1e30:
            raise BadNumber(f"it is {text[:40]}, and must be above zero")
        if AMBIGUOUS.fullmatch(text):
            self.ambiguous.append((text, sample))
        else:
            self.plain.append((text, value))
            sample.figures[self.figure] = value
        self.note = ""
        readings = {doubtful: self.settle(doubtful) for doubtful in dict(self.ambiguous)}
        for doubtful, owner in self.ambiguous:
            owner.figures[self.figure] = readings[doubtful]
