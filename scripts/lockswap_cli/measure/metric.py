"""Reads a number that a program prints, such as the one that --metric finds.

"1.050" and "1,050" may each be a little over one or a little over a thousand. The program's other
runs tell which. And some programs, such as wrk, change the unit to suit the number.
"""

import math
import re

from ..numerals import BadNumber, parse_number
from ..results import Sample

AMBIGUOUS = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")
SURPRISING_FACTOR = 100
TIME_UNITS = {"ns": 1e-9, "us": 1e-6, "\u00b5s": 1e-6, "\u03bcs": 1e-6, "ms": 1e-3, "s": 1, "m": 60,
              "min": 60, "h": 3600, "nanos": 1e-9, "micros": 1e-6, "millis": 1e-3}
SCALES = TIME_UNITS | {"k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}
UNIT = re.compile(f" ?({'|'.join(SCALES)})(?:(?:ec|econd|ute)s?)?(?![A-Za-z])")
NUMBER_AND_UNIT = re.compile(f"(.*\\d)({UNIT.pattern})")


def find_number(pattern: str, streams: list[str], group: str = "") -> tuple[str, str] | None:
    """Finds a number in the first stream that has a match, and the text after it. It takes the last
    match, since programs print their total at the end."""
    for stream in streams:
        if matches := [match for match in re.finditer(pattern, stream, re.MULTILINE)
                       if not group or match[group]]:
            last = matches[-1]
            names = last.re.groupindex
            matched = [number for number, text in enumerate(last.groups(), start=1)
                       if text and number != names.get("unit")]
            place = names[group] if group else [*matched, 0][0]
            text = last[place].strip()
            after = last.groupdict().get("unit") or stream[last.end(place):last.end(place) + 16]
            both = NUMBER_AND_UNIT.fullmatch(text)
            return (both[1], both[2]) if both else (text, after)
    return None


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

    def __init__(self, figure: str, name: str = "metric", is_absolute: bool = False) -> None:
        """An absolute figure is kept in seconds or in ones, and may be zero."""
        self.figure, self.name, self.is_absolute = figure, name, is_absolute
        self.plain: list[tuple[str, float]] = []
        self.ambiguous: list[tuple[str, float, Sample]] = []  # each with the scale of its unit
        self.units: dict[str, float] = {}  # as they were met; all are converted to the first
        self.surprise = ""

    def notes(self) -> list[str]:
        notes = [self.surprise] if self.surprise else []
        if self.is_absolute:
            if "" in self.units and not TIME_UNITS.keys().isdisjoint(self.units):
                notes.append(f"The {self.name} had no unit in some runs, and is taken as seconds.")
        elif len(self.units) > 1:
            units = " and ".join(f"'{unit}'" if unit else "none" for unit in self.units)
            notes.append(f"The metric has the units {units}, and is converted to the first.")
        return notes

    def distance(self, value: float) -> float:
        return min(abs(math.log(value / other)) for _, other in self.plain)

    def settle(self, text: str) -> float:
        mark, thousands = text[-4], float(re.sub(r"\D", "", text))
        shown = {marks_decimals(mark, other) for other, _ in self.plain} - {None}
        if len(shown) == 1:
            value = thousands / 1000 if shown.pop() else thousands
        elif self.plain:
            value = min(thousands, thousands / 1000, key=self.distance)
        else:
            return usual_reading(text)
        if value != usual_reading(text) or self.distance(value) > math.log(SURPRISING_FACTOR):
            self.surprise = (f"The {self.name} '{text}' is read as {value:g}, since another run "
                             f"printed '{self.plain[0][0]}'.")
        return value

    def add(self, text: str, after: str, sample: Sample) -> None:
        """Gives a sample its metric, or raises BadNumber. `after` is the text that follows it."""
        value = usual_reading(text)
        if self.is_absolute and value == 0:
            sample.figures[self.figure] = 0
            return
        if not 1e-30 < value < 1e30:
            least = "zero or more" if self.is_absolute else "above zero"
            raise BadNumber(f"it is {text[:40]}, and must be {least}")
        unit = found[1] if (found := UNIT.match(after)) else ""
        scale = self.units.setdefault(unit, SCALES.get(unit, 1))
        scale /= 1 if self.is_absolute else next(iter(self.units.values()))
        if AMBIGUOUS.fullmatch(text):
            self.ambiguous.append((text, scale, sample))
        else:
            self.plain.append((text, value))
            sample.figures[self.figure] = value * scale
        self.surprise = ""
        readings = {doubtful: self.settle(doubtful)
                    for doubtful in dict.fromkeys(entry[0] for entry in self.ambiguous)}
        for doubtful, its_scale, owner in self.ambiguous:
            owner.figures[self.figure] = readings[doubtful] * its_scale
