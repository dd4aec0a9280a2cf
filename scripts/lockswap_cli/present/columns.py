"""The figures that a table or a CSV file shows for each row."""

import re

from ..results import LOAD_P99, Printed, Study
from ..text import abbreviated, duration
from .column import Column, figure
from .counter_columns import Counted
from .summary import relative_deviation

LATENCIES = {"p50": "latency_p50_ns", "p99": LOAD_P99, "p99.9": "latency_p999_ns"}


def wall_time() -> Column:
    return Column("wall time", "wall_seconds", figure("wall_seconds"), duration)


def score_column(study: Study) -> Column:
    """Returns the column for the figure that the contenders are compared by."""
    if not study.has_metric:
        return wall_time()
    heading = "ops/s" if study.is_lock_bench else "latency" if study.lower_is_better else "metric"
    if named := re.search(r"\(\?P<(?!unit>)(\w+)>", study.metric):
        heading = named[1]
    return Column(heading, study.score, figure(study.score),
                  lambda value: f"{abbreviated(value)} {study.metric_unit}".rstrip()
                  if study.lower_is_better else abbreviated(value))


def spread_columns(study: Study) -> list[Column]:
    """Returns the spread of that figure over the runs, its least value and its greatest."""
    score = score_column(study)
    return [Column("spread", "spread", score.source, "{:.1%}".format, relative_deviation),
            score._replace(heading="min", key="min", combine=min, is_minor=True),
            score._replace(heading="max", key="max", combine=max, is_minor=True)]


def printed_column(printed: Printed) -> Column:
    return Column(printed.heading, printed.key, figure(printed.key),
                  duration if printed.is_time else abbreviated)


def percentile_column(heading: str) -> Column:
    key = LATENCIES[heading]
    return Column(heading, key, figure(key), lambda value: duration(value / 1e9))


def latencies_of(study: Study) -> list[Column]:
    """Returns the columns that get a ratio of their own."""
    columns = {printed.key: printed_column(printed) for printed in study.printed}
    return [columns.get(key) or percentile_column("p99") for key in study.latency_keys]


def other_columns(study: Study, counted: Counted) -> list[Column]:
    columns = [percentile_column(heading)._replace(is_hidden=not study.is_lock_bench)
               for heading, key in LATENCIES.items() if key not in study.latency_keys and
               (study.is_lock_bench or any(key in sample.figures for sample in study.samples))]
    for printed in study.printed:
        column = printed_column(printed)
        if printed.sort == "shown":  # a median would hide the errors of one run
            columns += [column, column._replace(heading=f"most {column.heading}", combine=max,
                                                key=f"{column.key}:max", is_minor=True)]
        elif printed.sort == "operations":
            columns.append(column._replace(is_minor=True))
    if study.is_lock_bench:
        columns.append(Column("slowest share", "slowest_share", figure("slowest_share"),
                              "{:.2f}".format))
        if any("overflows" in sample.figures for sample in study.samples):
            columns.append(Column("all overflows", "overflows", figure("overflows"), combine=sum))
    columns.append(Column("server CPU" if study.server else "CPU time", "cpu_seconds",
                          figure("user_seconds", "system_seconds"), duration, is_minor=True))
    return columns + counted.columns()
