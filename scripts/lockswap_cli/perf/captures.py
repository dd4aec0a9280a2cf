"""Finds the `perf stat` runs in a text, among whatever else was printed."""

import re
from dataclasses import dataclass, field

from ..errors import Failure
from ..files import split_lines
from ..numerals import BadNumber
from . import lines
from .counters import RATIO_EVENTS, Counter, split_event

LONGEST_LINE = 600  # characters; a longer one is the program's

HEADING = re.compile(r"Performance counter stats for (.*?):?$")
ELAPSED = re.compile(rf"\s*({lines.DECIMAL})\s+(?:\+-\s+\S+\s+)?seconds time elapsed")
COLOUR = re.compile(r"\x1b\[[0-9;]*m")

TOTALS_ONLY = ("Only totals are read, so not output from -I, -A, -G or --per-*. "
               "'perf stat -o FILE' keeps the program's own output apart")


@dataclass
class Capture:
    title: str = ""  # only the plain form has one
    counters: list[Counter] = field(default_factory=list)
    line_numbers: list[int] = field(default_factory=list)
    elapsed_seconds: float | None = None


class Reader:
    def __init__(self, name: str, has_headings: bool) -> None:
        self.name = name
        self.has_headings = has_headings
        self.captures = [Capture()]
        self.open_counter: Counter | None = None  # the one that a further metric would belong to
        self.strays: list[int] = []  # lines that resemble counters, but cannot be read

    def add(self, counter: Counter, number: int) -> None:
        capture, name = self.captures[-1], split_event(counter.event)
        if name.base in RATIO_EVENTS:
            for earlier, place in zip(capture.counters, capture.line_numbers):
                if split_event(earlier.event) == name:
                    raise Failure(f"{self.name}:{number}: ambiguous: {counter.event} is also "
                                  f"counted on line {place}. Delete one of the two lines")
        capture.counters.append(counter)
        capture.line_numbers.append(number)
        self.open_counter = counter

    def read_line(self, line: str, number: int) -> None:
        capture = self.captures[-1]
        may_be_plain = bool(capture.title) or not self.has_headings
        if not line.lstrip().startswith("#"):
            self.open_counter = None
        if heading := HEADING.search(line):
            self.captures.append(Capture(heading[1]))
        elif line.startswith("# started on"):
            self.captures.append(Capture())
        elif line.lstrip().startswith("#"):
            if (continued := lines.PLAIN_CONTINUED.fullmatch(line)) and self.open_counter:
                self.open_counter.running_percent = lines.decimal(continued["running"])
        elif len(line) > LONGEST_LINE:
            pass
        elif elapsed := ELAPSED.match(line):
            capture.elapsed_seconds = lines.decimal(elapsed[1])
            self.captures.append(Capture())
        elif counter := lines.json_counter(line) or lines.separated_counter(line):
            if capture.counters and capture.counters[0].event == counter.event:
                self.captures.append(Capture())  # these forms mark no end to a run
            self.add(counter, number)
        elif may_be_plain and (counter := lines.plain_counter(
                line, any_event=bool(capture.title or capture.counters))):
            self.add(counter, number)
        elif may_be_plain and lines.resembles_a_counter(line):
            self.strays.append(number)


def read_captures(text: str, name: str) -> tuple[list[Capture], list[str]]:
    """Finds the runs of perf stat in a text. Returns at least one, and any warnings."""
    reader = Reader(name, has_headings="Performance counter stats for" in text)
    for number, line in enumerate(split_lines(COLOUR.sub("", text)), start=1):
        try:
            reader.read_line(line.lstrip("\ufeff").rstrip(), number)
        except BadNumber as error:
            raise Failure(f"{name}:{number}: {error}. Run perf with LC_ALL=C") from error

    captures = [capture for capture in reader.captures if capture.counters]
    if captures and reader.strays:
        return captures, [f"{name}:{reader.strays[0]}: left out a line that resembles a counter. "
                          + TOTALS_ONLY]
    if captures:
        return captures, []
    if reader.strays:
        raise Failure(f"{name}:{reader.strays[0]}: this is not a counter's total. {TOTALS_ONLY}")
    if not text.strip():
        cause = "it is empty. perf stat prints on stderr, so save it with -o FILE or 2>FILE"
    elif text.startswith("PERFILE2"):
        cause = "it is the data of 'perf record', and not the text of 'perf stat'"
    elif "\0" in text:
        cause = "it is not a text file"
    elif reader.has_headings:
        cause = "perf stat counted no event"
    elif "perf_event_paranoid" in text:
        cause = "perf was refused access, as kernel.perf_event_paranoid has it"
    else:
        cause = "it is neither lockswap's results nor the output of 'perf stat'"
    raise Failure(f"no counters in {name}: {cause}")
