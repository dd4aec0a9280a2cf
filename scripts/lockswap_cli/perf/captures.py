"""Finds the `perf stat` runs in a text, among whatever else was printed.

The text is cut into paragraphs, which are counters with no other line between them. A paragraph
belongs to the run before it, unless it counts the same things again.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from ..errors import Failure
from ..files import split_lines
from ..numerals import BadNumber
from . import lines
from .lines import Line, Part

LONGEST_LINE = 600  # characters; a longer one is the program's
# Two counts of one event that differ by less are the same, but for multiplexing.
AGREEMENT = 0.02

HEADING = re.compile(r"Performance counter stats for (.*?):?$")
START = re.compile(r"started on \w{3} ")
COLUMN_NAMES = re.compile(r"time\s.*\bcounts\s.*\bevents")
ELAPSED = re.compile(rf"({lines.DECIMAL})\s+(?:\+-\s+\S+\s+)?seconds time elapsed")
# The times of a run, and the rows of --table.
OTHER_TIMES = re.compile(rf"{lines.DECIMAL}\s+(?:seconds (?:user|sys)|\([+-].*)")
# The second figure for an event, after the columns that say where it was counted.
FURTHER_FIGURE = re.compile(rf"(?:(?:{lines.TIME}|{lines.CPU}|{lines.GROUP}\s+\d+)\s+)*#(.*)")
FURTHER_FIELDS = re.compile(r'"metric-value"|([^\w\s])\1{3}')
TOP_DOWN = re.compile(r"tma_|TopdownL\d")
# The headings of a table of metrics, which have no count before them.
METRICS_ALONE = re.compile(r"^[^\d\n]{0,300}?(?:tma_|retiring|frontend.bound|insns?.per.cycle|GHz|"
                           r"CPUs.utilized|of all |_miss_rate)", re.MULTILINE)
# A line of a notebook's own file, which is JSON.
QUOTED_LINE = re.compile(r'^ *"(.*)\\n",?\r?$', re.MULTILINE)
RUNNING = re.compile(lines.RUNNING + "$")
COLOUR = re.compile(r"\x1b\[[0-9;]*m")
# What a mail, a notebook or a source file puts before each line.
MARGIN = re.compile(r"(?:\s*(?:[>|#*;%]|//|--))*\s*")
NAME_OF_AN_EVENT = re.compile(r"\w[-_./:]\w|^r[0-9a-f]{2,}$")


@dataclass
class Capture:
    title: str = ""  # only the plain form has one
    lines: list[Line] = field(default_factory=list)
    elapsed_seconds: float | None = None


def key_of(line: Line) -> tuple[Part, str]:
    return line.part, line.counter.event


def contradicts(one: Line, other: Line) -> bool:
    """Tells whether two counts of one event cannot be of the same run."""
    first, second = one.counter, other.counter
    return (first.running_percent == second.running_percent == 100 and
            disagree(first.value or 0, second.value or 0))


def disagree(one: float, other: float) -> bool:
    return abs(one - other) > AGREEMENT * max(one, other)


def repetitions(paragraph: list[Line]) -> Iterator[list[Line]]:
    """Cuts a paragraph wherever it begins afresh, since -x and -j mark no end to a run. The first
    event alone does not show that, since a run may count it twice."""
    keys, start = list(map(key_of, paragraph)), 0
    for index, line in enumerate(paragraph[1:], start=1):
        length = min(2, index - start)
        if (keys[index:index + length] == keys[start:start + length] or
                keys[index] == keys[start] and contradicts(line, paragraph[start]) or
                is_timed(line) != is_timed(paragraph[start])):
            yield paragraph[start:index]
            start = index
    yield paragraph[start:]


def is_timed(line: Line) -> bool:
    """Tells whether it is of an interval. perf's summary of the intervals is a run of its own."""
    return line.part.time[:1].isdecimal()


class Reader:
    def __init__(self) -> None:
        self.captures = [Capture()]
        self.keys: set[tuple[Part, str]] = set()  # of the last capture
        self.paragraph: list[Line] = []
        self.is_within_run = False  # after a heading, and so among perf's own lines
        self.margin = ""  # of the latest heading or counter, with no blanks
        self.log_prefix: re.Pattern[str] | None = None  # such as a time, if a heading had one
        self.strays: list[int] = []  # lines that may hold a counter, but cannot be read

    def begin_run(self, title: str = "") -> None:
        self.captures.append(Capture(title))
        self.keys = set()

    def believed(self, is_before_elapsed: bool) -> list[Line]:
        """Returns the lines of the paragraph that are perf's, and notes those that are in doubt."""
        if self.is_within_run or is_before_elapsed:
            return self.paragraph
        sure_forms = {line.is_plain for line in self.paragraph if line.is_sure}
        kept = []
        for line in self.paragraph:
            has_company = line.is_plain in sure_forms
            signs = [has_company, line.is_aligned, NAME_OF_AN_EVENT.search(line.counter.event)]
            if line.is_sure or sum(map(bool, signs)) >= 2:
                kept.append(line)
            elif has_company:
                self.strays.append(line.number)
        return kept

    def end_paragraph(self, is_before_elapsed: bool = False) -> None:
        paragraph = self.believed(is_before_elapsed) if self.paragraph else []
        self.paragraph = []
        if not paragraph:
            return
        is_whole = bool(self.captures[-1].title) and not self.keys
        for piece in [paragraph] if is_whole else repetitions(paragraph):
            keys, earlier = set(map(key_of, piece)), self.captures[-1].lines
            if not self.keys.isdisjoint(keys) or (earlier and not goes_on(earlier[-1], piece[0])):
                self.begin_run()
            self.captures[-1].lines += piece
            self.keys |= keys

    def add_figure(self, text: str) -> None:
        """Takes in a line of perf's own figures. An event with two of them has its share of the
        time at the end of the second, as has one whose line a mailer has broken. Those of the
        top-down method have shares of their own."""
        if not self.paragraph or TOP_DOWN.search(text):
            return
        line = self.paragraph[-1]
        share = RUNNING.search(text)
        if share and (line.comment or not share.start()) and line.counter.running_percent == 100:
            line.counter.running_percent = min(lines.decimal(share["running"]), 100)
        if len(line.comment) < LONGEST_LINE:
            line.comment += f" # {text}"

    def read_heading(self, heading: re.Match[str]) -> None:
        self.end_paragraph()
        self.begin_run(heading[1])
        self.is_within_run = True
        before = heading.string[:heading.start()].rstrip()
        self.log_prefix = re.compile(re.sub(r"\d+", r"\\d+", re.escape(before))) if before else None
        self.margin = ""

    def read_other(self, text: str, number: int) -> None:
        elapsed = ELAPSED.match(text)
        if self.is_within_run and text[:1].isdecimal() and not (elapsed or OTHER_TIMES.match(text)):
            self.strays.append(number)
            return
        self.end_paragraph(is_before_elapsed=bool(elapsed))
        if elapsed:
            self.captures[-1].elapsed_seconds = lines.decimal(elapsed[1])
        if elapsed or START.match(text):
            self.begin_run()
            self.is_within_run = False

    def read(self, whole: str, number: int) -> None:
        if self.log_prefix and (prefix := self.log_prefix.match(whole)):
            whole = whole[prefix.end():]
        margin = MARGIN.match(whole)
        assert margin
        marks, text = "".join(margin[0].split()), whole[margin.end():]
        if len(text) > LONGEST_LINE:
            if lines.resembles_a_counter(text[-LONGEST_LINE:]):  # after output with no newline
                self.strays.append(number)
        elif heading := HEADING.search(whole):
            self.read_heading(heading)
        elif COLUMN_NAMES.match(text):
            pass
        elif ELAPSED.match(text) or OTHER_TIMES.match(text):  # whose start is like an interval's
            self.read_other(text, number)
        elif ((self.paragraph or self.is_within_run) and marks == self.margin + "#" and
              not START.match(text)):
            if (line := lines.read_line(text)) and line.is_sure and not lines.own_ratios(text):
                self.strays.append(number)
            self.add_figure(text)
        elif further := FURTHER_FIGURE.fullmatch(text):
            self.add_figure(further[1])
        elif line := lines.read_line(text):
            line.number, self.margin = number, marks
            self.paragraph.append(line)
        elif TOP_DOWN.search(text) and not text[:1].isdecimal():
            pass
        elif lines.resembles_a_counter(text):
            self.strays.append(number)
        elif RUNNING.search(text) and not text[:1].isdecimal():
            self.add_figure(text)
        elif not FURTHER_FIELDS.search(whole):
            self.read_other(text, number)


def goes_on(earlier: Line, later: Line) -> bool:
    if is_timed(earlier) and is_timed(later):
        return lines.decimal(earlier.part.time) <= lines.decimal(later.part.time)
    return is_timed(earlier) == is_timed(later)


def is_the_programs(capture: Capture) -> bool:
    """Tells whether a run is one narrow line, such as "7 cycles", with nothing else of perf's."""
    first = capture.lines[0]
    return (len(capture.lines) == 1 and not capture.title and capture.elapsed_seconds is None and
            not (first.is_aligned or first.comment or first.counter.running_nanoseconds))


def why_none(text: str) -> str:
    if not text.strip():
        return "it is empty. perf stat prints on stderr, so save it with -o FILE or 2>FILE"
    if text.startswith("PERFILE2"):
        return "it is the data of 'perf record', and not the text of 'perf stat'"
    if "\0" in text:
        return "it is not a text file"
    if re.search(r'perf_event_paranoid(?!"\s*:)', text):
        return "perf was refused access, as kernel.perf_event_paranoid has it"
    if "Performance counter stats for" in text:
        return "perf stat counted no event"
    return "it is neither lockswap's results nor the output of 'perf stat'"


def read_captures(text: str, name: str) -> tuple[list[Capture], list[str]]:
    """Finds the runs of perf stat in a text. Returns at least one, and any warnings."""
    reader = Reader()
    # A web page has no-break spaces.
    cleaned = QUOTED_LINE.sub(r"\1", COLOUR.sub("", text)).replace("\u00a0", " ")
    for number, line in enumerate(split_lines(cleaned), start=1):
        try:
            reader.read(line.lstrip("\ufeff").rstrip(), number)
        except BadNumber as error:
            raise Failure(f"{name}:{number}: {error}. Run perf with LC_ALL=C") from error
    reader.end_paragraph()

    captures = [capture for capture in reader.captures if capture.lines]
    if any(capture.title for capture in captures):
        reader.strays += [capture.lines[0].number for capture in captures
                          if is_the_programs(capture)]
        captures = [capture for capture in captures if not is_the_programs(capture)]
    if not captures and METRICS_ALONE.search(cleaned):
        raise Failure(f"{name} has metrics and no counts, as from --topdown or --metric-only. Run "
                      "perf stat without that option")
    if not reader.strays:
        if not captures:
            raise Failure(f"no counters in {name}: {why_none(text)}")
        return captures, []

    first, *others = sorted(reader.strays)
    advice = "'perf stat -o FILE' keeps the program's own output apart"
    if not captures:
        raise Failure(f"{name}:{first}: this resembles a counter, but cannot be read. {advice}")
    more = f", and {len(others)} more up to line {others[-1]}" if others else ""
    return captures, [f"{name}:{first}: left out a line that resembles a counter{more}. {advice}"]
