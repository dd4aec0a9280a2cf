"""The figures that a table or a CSV file shows for each row."""

import fnmatch
import re
import statistics
from collections.abc import Callable
from typing import NamedTuple

from ..perf.counters import FUTEX_CALLS, RATIOS, Reading, count, ratios, split_event
from ..perf.tool import ONE_EVENT
from ..results import Sample, Study
from ..text import abbreviated, duration
from .summary import Row

Source = Callable[[Sample], Reading | None]

COUNTS = {"l1-dcache-load-misses": ("L1 misses", "l1_misses"),
          "llc-load-misses": ("LLC misses", "llc_misses"),
          FUTEX_CALLS: ("futex calls", "futex_calls")}
LATENCIES = {"p50": "latency_p50_ns", "p99": "latency_p99_ns", "p99.9": "latency_p999_ns"}


class Column(NamedTuple):
    heading: str
    key: str  # its name in CSV
    source: Source
    form: Callable[[float], str] = abbreviated
    combine: Callable[[list[float]], float] = statistics.median

    def of(self, row: Row) -> Reading | None:
        readings = [reading for sample in row.good if (reading := self.source(sample))]
        if not readings:
            return None
        return Reading(self.combine([reading.value for reading in readings]),
                       any(reading.multiplexed for reading in readings))


def figure(*names: str) -> Source:
    return lambda sample: (Reading(sum(sample.figures[name] for name in names), False)
                           if all(name in sample.figures for name in names) else None)


def counter(event: str) -> Source:
    return lambda sample: count(sample.counters, event)


def per_million_operations(column: Column) -> Column:
    """Scales a column to a million operations. In a run of fixed length, the faster lock would
    otherwise seem the more wasteful."""
    def source(sample: Sample) -> Reading | None:
        reading, operations = column.source(sample), sample.figures.get("operations")
        if not reading or not operations:
            return None
        return reading._replace(value=reading.value * 1e6 / operations)

    return Column(column.heading + " /Mop", column.key + "_per_million_operations", source)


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


def counter_columns(study: Study, events: list[str]) -> tuple[list[Column], list[Column]]:
    """Returns the column for IPC, if its events were asked for, and those for the counts."""
    events = single_events(study, events)
    has_ipc = set(RATIOS["IPC"]) <= {split_event(event).base for event in events}
    counts = []
    for event in events:
        name = split_event(event)
        if name.base == "task-clock" or (has_ipc and name.base in RATIOS["IPC"]):
            continue
        counts.append(Column(*COUNTS.get(event.lower(), (event, event)), counter(event)))
    counts.append(Column("context switches", "context_switches", figure("context_switches")))
    ipc = Column("IPC", "ipc", lambda sample: next(iter(ratios(sample.counters, "IPC").values()),
                                                   None), "{:.2f}".format)
    return [ipc] if has_ipc else [], (
        list(map(per_million_operations, counts)) if study.is_lock_bench else counts)


def speed_columns(study: Study) -> list[Column]:
    """Returns the columns that stand before the speed-up."""
    if study.is_lock_bench:
        return [Column("ops/s", "throughput", figure("throughput"))]
    columns = [Column("wall time", "wall_seconds", figure("wall_seconds"), duration)]
    return columns + ([Column("metric", "throughput", figure("throughput"))] if study.metric
                      else [])


def other_columns(study: Study, events: list[str]) -> list[Column]:
    columns = []
    if study.is_lock_bench:
        columns += [Column(heading, key, figure(key), lambda value: duration(value / 1e9))
                    for heading, key in LATENCIES.items()]
        columns.append(Column("slowest share", "slowest_share", figure("slowest_share"),
                              "{:.2f}".format))
        if any("overflows" in sample.figures for sample in study.samples):
            columns.append(Column("all overflows", "overflows", figure("overflows"), combine=sum))
    columns.append(Column("CPU time", "cpu_seconds", figure("user_seconds", "system_seconds"),
                          duration))
    ipc, counts = counter_columns(study, events)
    return columns + ipc + counts
