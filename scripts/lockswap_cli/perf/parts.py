"""A run's total, and its parts: its intervals, processors, threads or control groups."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import PurePosixPath

from .captures import Capture, is_timed
from .events import EventName, split_event
from .lines import CPU, GROUP, Line, Part, own_ratios
from .tally import Tally, tally_of

WHOLE_PROCESSORS = re.compile(r"'(?:system wide|CPU\(s\) .*)'")
PROCESSORS = re.compile(f"{CPU}|{GROUP}")
# Two counts of one event that differ by less are the same, but for multiplexing.
AGREEMENT = 0.02


@dataclass
class Breakdown:
    total: Tally = field(default_factory=Tally)
    # By what the parts are, such as "interval", and then by their names.
    parts: dict[str, dict[str, Tally]] = field(
        default_factory=lambda: defaultdict(lambda: defaultdict(Tally)))
    own_ratios: dict[tuple[str, EventName], float] = field(default_factory=dict)
    has_nested_groups: bool = False
    disagreements: list[tuple[Line, Line]] = field(default_factory=list)


def is_within_another(line: Line, counted: set[tuple[PurePosixPath, str]]) -> bool:
    """Tells whether the line's event was also counted for a control group that contains its own."""
    return any((parent, line.counter.event) in counted
               for parent in PurePosixPath("/", line.part.cgroup).parents)


def disagreements_in(lines: list[Line]) -> list[tuple[Line, Line]]:
    firsts: dict[EventName, Line] = {}
    found = []
    for line in lines:
        if (value := line.counter.value) is not None:
            first = firsts.setdefault(split_event(line.counter.event), line)
            if abs(value - (first.counter.value or 0)) > AGREEMENT * value:
                found.append((first, line))
    return found


def break_down(capture: Capture) -> Breakdown:
    pieces: dict[Part, list[Line]] = {}
    for line in capture.lines:
        pieces.setdefault(line.part, []).append(line)
    counted = {(PurePosixPath("/", cgroup), event) for cgroup, event in {
        (line.part.cgroup, line.counter.event) for line in capture.lines
        if line.counter.value is not None}}

    result = Breakdown()
    for part, lines in pieces.items():
        is_of_processors = bool(PROCESSORS.fullmatch(part.place))
        follows_program = not (is_of_processors or part.cgroup or
                               WHOLE_PROCESSORS.match(capture.title) and not part.place)
        tally = tally_of([line.counter for line in lines], follows_program)
        if part.cgroup:
            result.parts["cgroup"][part.cgroup].add(tally)
            outermost = [line.counter for line in lines if not is_within_another(line, counted)]
            if len(outermost) < len(lines):
                result.has_nested_groups = True
                tally = tally_of(outermost, follows_program)
        names = {"interval": part.time if is_timed(lines[0]) else "",
                 "processor" if is_of_processors else "thread": part.place}
        for sort, name in names.items():
            if name:
                result.parts[sort][name].add(tally)
        result.total.add(tally)
        result.disagreements += disagreements_in(lines)

    if len(pieces) == 1:  # ratios cannot be added up
        for line in capture.lines:
            for ratio, value in own_ratios(line.comment).items():
                if line.counter.value is not None:
                    result.own_ratios.setdefault((ratio, split_event(line.counter.event)), value)
    return result
