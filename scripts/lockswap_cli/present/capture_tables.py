"""Shows a user's own `perf stat` output, with the figures that follow from it."""

from collections.abc import Iterator

from ..errors import report
from ..perf.captures import Capture
from ..perf.events import PAIRS, RATIOS, EventName, is_software, split_event
from ..perf.hybrid import kind_name
from ..perf.parts import Breakdown, break_down
from ..perf.tally import NEARLY_ALL, Reading, Tally
from ..screen import shortened, width
from ..text import abbreviated, printable
from .counter_columns import RATIO_HEADINGS, ratio_text
from .terminal import (MULTIPLEXED_NOTE, TableColumn, fitted, paragraph, plain, show_lines, starred,
                       table_lines)

ALWAYS_SHOWN = ("IPC", "L1 data miss rate", "last-level miss rate")
MOST_RUNS_IN_FULL = 8  # more than this get a row each

Row = tuple[str, str, str]  # a figure's name, its value, and a remark


def exact(value: float, unit: str) -> str:
    return f"{value:,.{2 if value % 1 and unit else 0}f} {unit}".strip()


def alone(reading: Reading) -> str:
    return f"{reading.only_on} alone" if reading.only_on else ""


def with_part(name: str, pmu: str, scope: str) -> str:
    part = ", ".join(filter(None, [kind_name(pmu), scope and f":{scope}"]))
    return f"{name} ({part})" if part else name


def ratio_rows(run: Breakdown, name: str) -> list[Row]:
    if found := run.total.ratios(name):
        if not any(reading.value for reading in found.values()):
            zeros = [above for ratio, above, _ in PAIRS if ratio == name and run.total.count(above)]
            return [(name, "n/a", f"{(zeros or RATIOS[name])[0]} is zero")]
        return [(with_part(name, *part), starred(ratio_text(name, reading.value),
                                                 reading.multiplexed),
                 "perf's own figure" if run.total.has_own(name, *part) else alone(reading))
                for part, reading in found.items()]
    rows = [(with_part(name, event.pmu, event.scope),
             starred(ratio_text(name, value), run.total.counts[event].coverage < NEARLY_ALL),
             "perf's own figure")
            for (ratio, event), value in run.own_ratios.get("", {}).items() if ratio == name]
    if rows or name not in ALWAYS_SHOWN:
        return rows
    lacking = [event for event in RATIOS[name]
               if all(counted.base != event for counted in run.total.counts)]
    if len(lacking) == 1:
        return [(name, "n/a", f"needs {lacking[0]}")]
    if any(counted.base == name for counted in run.total.fractions):
        return [(name, "n/a", f"{RATIOS[name][1]} is zero")]
    return [(name, "n/a", "not counted" if lacking else "its events were not counted alike")]


def count_rows(capture: Capture, run: Breakdown) -> Iterator[Row]:
    """Yields each event once. Those of a hybrid processor follow their sum."""
    total, least = run.total, "at least " if run.parts else ""
    events: dict[tuple[str, str], dict[EventName, tuple[str, str, str]]] = {}
    for counter in (line.counter for line in capture.lines):
        name = split_event(counter.event)
        events.setdefault((name.base, name.scope), {}).setdefault(
            name, (counter.event, counter.unit, counter.absence))
    for (base, scope), parts in events.items():
        whole = f"{base}:{scope}".rstrip(":")
        if len(total.kinds) > 1 and any(name.pmu in total.kinds for name in parts):
            if reading := total.count(whole):
                typed, unit, _ = next(iter(parts.values()))
                label = typed.split("/")[1].partition(":")[0] if "/" in typed else base
                yield (with_part(label, "", scope),
                       starred(exact(reading.value, unit), reading.multiplexed), alone(reading))
        for name, (typed, unit, absence) in parts.items():
            if (count := total.counts.get(name)) is None:
                yield typed, "n/a", absence
            elif count.value == 0 and not is_software(typed):
                yield typed, exact(0, unit), "it may never count on that machine"
            elif count.coverage >= NEARLY_ALL:
                yield typed, exact(count.value, unit), ""
            else:
                yield (typed, exact(count.value, unit) + "*",
                       f"counted {least}{count.coverage:.2%} of the time")


def column_of(heading: str, readings: list[Reading | None], ratio: str = "",
              is_minor: bool = False) -> TableColumn:
    return TableColumn(heading, [
        plain(starred(ratio_text(ratio, reading.value) if ratio else abbreviated(reading.value),
                      reading.multiplexed) if reading else "n/a") for reading in readings],
        is_minor=is_minor)


def units_in(captures: list[Capture]) -> dict[EventName, str]:
    return {split_event(line.counter.event): line.counter.unit for capture in captures
            for line in capture.lines}


def own_columns(run: Breakdown, parts: dict[str, Tally]) -> list[TableColumn]:
    """Returns perf's own ratios for each part, where they cannot be worked out."""
    keys = dict.fromkeys(key for name in parts for key in run.own_ratios.get(name, {}))
    return [column_of(with_part(f"perf's {RATIO_HEADINGS.get(ratio, ratio)}", event.pmu, ""), [
        None if (value := run.own_ratios.get(name, {}).get((ratio, event))) is None else
        Reading(value) for name in parts], ratio)
        for ratio, event in keys if not run.total.ratio(ratio)]


def row_each(heading: str, tallies: dict[str, Tally], units: dict[EventName, str],
             own: list[TableColumn], everything: bool) -> list[str]:
    """Lays out a table with a row for each part of a run, or for each run."""
    ratios = [column_of(RATIO_HEADINGS.get(ratio, ratio), readings, ratio) for ratio in RATIOS
              if any(readings := [tally.ratio(ratio) for tally in tallies.values()])] + own
    events = {(name.base if tally.is_of_cores(name.pmu) else f"{name.pmu}/{name.base}/") +
              (name.scope and f":{name.scope}"): units[name]
              for tally in tallies.values() for name in tally.counts}
    columns = ratios + [column_of(f"{event} ({unit})" if unit else event,
                                  [tally.count(event) for tally in tallies.values()],
                                  is_minor=bool(ratios)) for event, unit in events.items()]
    return fitted([TableColumn(heading, list(map(plain, tallies)), is_left=True), *columns[:1]],
                  columns[1:], everything)


def run_lines(capture: Capture, run: Breakdown, everything: bool) -> list[str]:
    lines = []
    for sort, parts in run.parts.items():
        if len(parts) > 1:
            lines += row_each(sort, parts, units_in([capture]), own_columns(run, parts), everything)
    rows = [row for name in RATIOS for row in ratio_rows(run, name)]
    if capture.elapsed_seconds is not None:
        rows.append(("elapsed", f"{capture.elapsed_seconds:.6g} s", ""))
    rows += count_rows(capture, run)
    if run.parts:
        lines += paragraph("In all, for " + " and ".join(
            f"{len(parts):,} {sort}s" if len(parts) > 1 else f"{sort} {next(iter(parts))}"
            for sort, parts in run.parts.items()) + ":", "bold")
    lines += table_lines([TableColumn(heading, [plain(row[index]) for row in rows], index != 1)
                          for index, heading in enumerate(["figure", "value", "remark"])
                          if any(row[index] for row in rows)])
    if run.parts and any(fraction.is_own for fraction in run.total.fractions.values()):
        lines += [*paragraph("Where the counts contradict perf's own ratio, that is shown."), ""]
    if run.total.is_guess:
        lines += [*paragraph("This is taken to be of a program, so each kind of core is weighted "
                             "by the time spent there. With -a, perf's counts would just add."), ""]
    if run.has_nested_groups:
        lines += [*paragraph("A control group within another is left out of the totals."), ""]
    return lines


def show_captures(path: str, captures: list[Capture], everything: bool) -> None:
    runs = list(map(break_down, captures))
    if twice := [pair for run in runs for pair in run.disagreements]:
        first, second = twice[0]
        report(f"warning: {path}:{second.number}: {printable(second.counter.event)} is also on "
               f"line {first.number}, with another value. Of an event that is counted twice in a "
               "run, the first count is used")
    lines = []
    if len(captures) > MOST_RUNS_IN_FULL and not everything:
        lines += paragraph(f"{path}: {len(captures):,} runs. --details shows each in full", "bold")
        names = [shortened(f"{capture.lines[0].number} {capture.title}".strip(), width() // 3)
                 for capture in captures]
        lines += row_each("line", {name: run.total for name, run in zip(names, runs)},
                          units_in(captures), [], everything)
    else:
        for capture, run in zip(captures, runs):
            place = f"{path}:{capture.lines[0].number}" if len(captures) > 1 else path
            lines += paragraph(shortened(f"{place} {capture.title}".strip(), width()), "bold")
            lines += run_lines(capture, run, everything)
    if any(count.coverage < NEARLY_ALL for run in runs for count in run.total.counts.values()):
        lines += [*paragraph(MULTIPLEXED_NOTE), ""]
    show_lines(lines)
