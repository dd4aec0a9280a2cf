"""A run's total, and its parts: its intervals, processors, threads or control groups."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import PurePosixPath

from .captures import Capture, disagree, is_timed
from .events import EventName, split_event
from .lines import CPU, GROUP, Line, Part, own_ratios
from .tally import Tally, tally_of

WHOLE_PROCESSORS = re.compile(r"'(?:system wide|CPU\(s\) .*)'")
PROCESSORS = re.compile(f"{CPU}|{GROUP}")


@dataclass
class Breakdown:
    total: Tally = field(default_factory=Tally)
    # By what the parts are, such as "interval", and then by their names.
    parts: dict[str, dict[str, Tally]] = field(
        default_factory=lambda: defaultdict(lambda: defaultdict(Tally)))
    # perf's own, which cannot be added up, and so are kept only if the run is cut one way at most.
    # They are by the name of the part, or "" for the whole, and then by ratio and event.
    own_ratios: dict[str, dict[tuple[str, EventName], float]] = field(default_factory=dict)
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
            if disagree(value, first.counter.value or 0):
                found.append((first, line))
    return found


def follows_program(capture: Capture, part: Part) -> bool | None:
    """Tells whether the counters followed a program, or watched whole processors. The result is
    None if perf did not say."""
    if part.cgroup or PROCESSORS.fullmatch(part.place):
        return False
    if part.place:
        return True
    return not WHOLE_PROCESSORS.match(capture.title) if capture.title else None


def own_ratios_in(lines: list[Line]) -> dict[tuple[str, EventName], float]:
    return {(ratio, split_event(line.counter.event)): value for line in lines
            if line.counter.value is not None for ratio, value in own_ratios(line.comment).items()}


def break_down(capture: Capture) -> Breakdown:
    # Among events for control groups, one with none is for the whole machine.
    whole = "/" if any(line.part.cgroup for line in capture.lines) else ""
    pieces: dict[Part, list[Line]] = {}
    for line in capture.lines:
        pieces.setdefault(line.part._replace(cgroup=whole) if whole and not line.part.cgroup
                          else line.part, []).append(line)
    counted = {(part.cgroup, line.counter.event) for part, lines in pieces.items() for line in lines
               if line.counter.value is not None}
    events = {split_event(event) for _, event in counted}
    groups = {(PurePosixPath("/", cgroup), event) for cgroup, event in counted}

    result = Breakdown()
    for part, lines in pieces.items():
        sort = "processor" if PROCESSORS.fullmatch(part.place) else "thread"
        # perf leaves out a thread's line if its count is zero.
        zeros = (events - {split_event(line.counter.event) for line in lines}
                 if part.place and sort == "thread" else ())
        tally = tally_of([line.counter for line in lines], follows_program(capture, part), zeros)
        if any(fraction.multiplexed for fraction in tally.fractions.values()):
            tally.heed(own_ratios_in(lines))
        if part.cgroup:
            result.parts["cgroup"][part.cgroup].add(tally)
            outermost = [line.counter for line in lines if not is_within_another(line, groups)]
            if len(outermost) < len(lines):
                result.has_nested_groups = True
                tally = tally_of(outermost, False)
        if is_timed(lines[0]):
            result.parts["interval"][part.time].add(tally)
        if part.place:
            result.parts[sort][part.place].add(tally)
        result.total.add(tally)
        result.disagreements += disagreements_in(lines)

    if len(pieces) == 1:
        result.own_ratios[""] = own_ratios_in(capture.lines)
    elif len(result.parts) == 1:
        result.own_ratios = {max(part): own_ratios_in(lines) for part, lines in pieces.items()}
    return result
