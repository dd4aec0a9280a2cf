"""One table for a study of several points: contenders down, and points across."""

import statistics
from collections.abc import Callable

from ..estimate import Estimate
from ..results import Study
from ..text import abbreviated, factor
from .columns import latencies_of, score_column
from .conclusion import leaders
from .names import short_names
from .summary import Row, baseline_of, latency_ratio
from .terminal import Cell, TableColumn, plain

UNCLEAR_NOTE = "In brackets: no clear difference. --details shows each point in full."


def ratio_cell(ratio: Estimate | None, lower_is_better: bool = False) -> Cell:
    if ratio is None:
        return plain("-")
    text, is_better = f"{factor(ratio.median)}x", (ratio.median < 1) == lower_is_better
    return plain(text, "green" if is_better else "red") if ratio.is_clear else plain(f"({text})")


def table_of(study: Study, points: dict[str, list[Row]],
             cell: Callable[[Row, Row], Cell]) -> list[TableColumn]:
    """`cell` is given a row that has runs, and the baseline's."""
    heading, names = short_names(study.contenders)
    columns = [TableColumn(heading, list(map(plain, names)), is_left=True)]
    for point, rows in points.items():
        baseline = baseline_of(rows)
        columns.append(TableColumn(point, [
            plain("FAILED", "bold red") if row.failed else cell(row, baseline) if row.good else
            plain("-") for row in rows]))
    return columns


def sweep_tables(study: Study, points: dict[str, list[Row]]) -> dict[str, list[TableColumn]]:
    """Returns the tables by their captions: the speed-ups, and any that the study is about."""
    score, by = score_column(study), f"by {study.axis.replace('_', ' ')}"

    def speed_up(row: Row, _: Row) -> Cell:
        if row.is_baseline:
            return plain(score.form(statistics.median(row.values(study.score))))
        return ratio_cell(row.speed_up)

    tables = {f"Speed-up over {study.baseline_name}, whose row is its {score.heading}, {by}":
              table_of(study, points, speed_up)}
    for column in latencies_of(study):
        def latency(row: Row, baseline: Row) -> Cell:
            if row.is_baseline and (reading := column.of(row)):
                return plain(column.form(reading.value))
            return ratio_cell(latency_ratio(row, baseline, column.key), lower_is_better=True)

        tables[f"{column.heading} over that of {study.baseline_name}, {by}; lower is better"] = (
            table_of(study, points, latency))
    if any("overflows" in sample.figures for sample in study.samples):
        tables[f"All overflows, {by}"] = table_of(
            study, points, lambda row, _: plain(abbreviated(sum(row.values("overflows")))))
    return tables


def sweep_conclusion(study: Study, points: dict[str, list[Row]]) -> str:
    names = dict(zip((one.name for one in study.contenders), short_names(study.contenders)[1]))
    winners: dict[str, list[str]] = {}
    for point, rows in points.items():
        if best := [names[row.contender.name] for row in leaders(rows)]:
            shown = best if len(best) < 4 else [*best[:2], f"{len(best) - 2} more"]
            winners.setdefault(" or ".join(shown), []).append(point)
    if not winners:
        return f"Nothing is shown to be faster than {study.baseline_name}."
    return "Fastest: " + "; ".join(f"{who} at {study.axis}={','.join(where)}"
                                   for who, where in winners.items()) + "."
