"""The figures that a table or a CSV file shows for each row."""

import fnmatch
import functools
import re
import statistics
from collections.abc import Callable
from typing import NamedTuple

from ..perf.events import FUTEX_CALLS, RATIOS, split_event
from ..perf.tally import Reading
from ..perf.tool import ONE_EVENT
from ..results import Sample, Study
from ..text import abbreviated, duration
from .summary import Row

Source = Callable[[Sample], Reading | None]

COUNTS = {"l1-dcache-load-misses": ("L1 misses", "l1_misses"),
          "llc-load-misses": ("LLC misses", "llc_misses"),
          FUTEX_CALLS: ("futex calls", "futex_calls")}
RATIO_HEADINGS = {"L1 data miss rate": "L1 miss rate", "last-level miss rate": "LLC miss rate"}
LATENCIES = {"p50": "latency_p50_ns", "p99": "latency_p99_ns", "p99.9": "latency_p999_ns"}


class Column(NamedTuple):
    heading: str
    key: str  # its name in CSV
    source: Source
    form: Callable[[float], str] = abbreviated
    combine: Callable[[list[float]], float | None] = statistics.median
    is_minor: bool = False  # a narrow terminal does without it

    def readings(self, row: Row) -> list[Reading]:
        return [reading for sample in row.good if (reading := self.source(sample))]

    def of(self, row: Row) -> Reading | None:
        readings = self.readings(row)
        if not readings or (value := self.combine([one.value for one in readings])) is None:
            return None
        return Reading(value, any(reading.multiplexed for reading in readings),
                       max(reading.only_on for reading in readings))


def ratio_text(name: str, value: float) -> str:
    return format(value, ".2f" if name == "IPC" else ".2%")


def figure(*names: str) -> Source:
    return lambda sample: (Reading(sum(sample.figures[name] for name in names))
                           if all(name in sample.figures for name in names) else None)


def counter(event: str) -> Source:
    return lambda sample: sample.tally.count(event)


def ratio_column(name: str) -> Column:
    heading = RATIO_HEADINGS.get(name, name)
    return Column(heading, heading.lower().replace(" ", "_"),
                  lambda sample: sample.tally.ratio(name), functools.partial(ratio_text, name))


def per_million_operations(column: Column) -> Column:
    """Scales a column to a million operations. In a run of fixed length, the faster lock would
    otherwise seem the more wasteful."""
    def source(sample: Sample) -> Reading | None:
        reading, operations = column.source(sample), sample.figures.get("operations")
        if not reading or not operations:
            return None
        return reading._replace(value=reading.value * 1e6 / operations)

    return column._replace(heading=column.heading + " /Mop", source=source,
                           key=column.key + "_per_million_operations")


def single_events(study: Study, events: list[str]) -> list[str]:
    """Replaces each group or wildcard by the events that it stands for."""
    counted = dict.fromkeys(one.event for sample in study.samples for one in sample.counters)
    singles = []
    for event in events:
        if group := re.fullmatch(r"\{(.*)\}(.*)", event):
            singles += [name + group[2] for name in ONE_EVENT.findall(group[1])]
        else:
            singles += fnmatch.filter(counted, event) or [event]
    return list(dict.fromkeys(singles))


def counter_columns(study: Study, events: list[str]) -> list[Column]:
    """Returns a column for each ratio whose events were asked for, and then those for the counts.
    A count is minor if a ratio shows it."""
    events = single_events(study, events)
    asked = {split_event(event).base for event in events}
    ratios = [name for name, pair in RATIOS.items() if set(pair) <= asked]
    in_ratios = {event for name in ratios for event in RATIOS[name]
                 if any(sample.tally.ratio(name) for sample in study.samples)}
    counts = []
    for event in events:
        base = split_event(event).base
        if base != "task-clock" and not ("IPC" in ratios and base in RATIOS["IPC"]):
            counts.append(Column(*COUNTS.get(event.lower(), (event, event)), counter(event),
                                 is_minor=base in in_ratios or base == FUTEX_CALLS))
    counts.sort(key=lambda column: column.key != "futex_calls" and column.is_minor)
    counts.append(Column("context switches", "context_switches", figure("context_switches"),
                         is_minor=True))
    return [*map(ratio_column, ratios),
            *(map(per_million_operations, counts) if study.is_lock_bench else counts)]


def relative_deviation(values: list[float]) -> float | None:
    return statistics.stdev(values) / statistics.fmean(values) if len(values) > 1 else None


def wall_time() -> Column:
    return Column("wall time", "wall_seconds", figure("wall_seconds"), duration)


def score_column(study: Study) -> Column:
    """Returns the column for the figure that the contenders are compared by."""
    if not study.has_metric:
        return wall_time()
    heading = "ops/s" if study.is_lock_bench else "latency" if study.lower_is_better else "metric"
    return Column(heading, study.score, figure(study.score))


def spread_columns(study: Study) -> list[Column]:
    """Returns the spread of that figure over the runs, its least value and its greatest."""
    score = score_column(study)
    return [Column("spread", "spread", score.source, "{:.1%}".format, relative_deviation),
            score._replace(heading="min", key="min", combine=min, is_minor=True),
            score._replace(heading="max", key="max", combine=max, is_minor=True)]


def other_columns(study: Study, events: list[str]) -> list[Column]:
    columns = [Column(heading, key, figure(key), lambda value: duration(value / 1e9))
               for heading, key in LATENCIES.items()
               if study.is_lock_bench or any(key in sample.figures for sample in study.samples)]
    if study.is_lock_bench:
        columns.append(Column("slowest share", "slowest_share", figure("slowest_share"),
                              "{:.2f}".format))
        if any("overflows" in sample.figures for sample in study.samples):
            columns.append(Column("all overflows", "overflows", figure("overflows"), combine=sum))
    columns.append(Column("server CPU" if study.server else "CPU time", "cpu_seconds",
                          figure("user_seconds", "system_seconds"), duration, is_minor=True))
    return columns + counter_columns(study, events)
