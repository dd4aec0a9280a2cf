"""The tables as CSV: a line for each contender at each point, in full precision."""

import csv
import io
import math

from ..results import Results
from ..text import printable
from .columns import latencies_of, other_columns, score_column, spread_columns, wall_time
from .counter_columns import Counted
from .summary import baseline_of, latency_ratio, rows_by_point

Cell = str | float | None

FIRST_KEYS = ["study", "axis", "point", "contender", "runs", "failed_runs", "verdict", "speed_up",
              "speed_up_low", "speed_up_high"]


def inert(cell: Cell) -> str:
    """Formats a cell. Text that begins like a formula gets a quote, or a spreadsheet would run
    it."""
    if isinstance(cell, str):
        is_formula = cell.lstrip().startswith(("=", "+", "-", "@"))
        return "'" + printable(cell) if is_formula else printable(cell)
    return f"{cell:.10g}" if cell is not None and math.isfinite(cell) else ""


def to_csv(every: list[Results]) -> str:
    lines: list[dict[str, Cell]] = []
    for results in every:
        for study in results.studies:
            columns = [*([wall_time()] if study.metric else []), score_column(study),
                       *latencies_of(study), *other_columns(study, Counted(study, results.events)),
                       *spread_columns(study)]
            for row, baseline in ((row, baseline_of(rows)) for rows in rows_by_point(study).values()
                                  for row in rows):
                readings = {column.key: column.of(row) for column in columns}
                first: list[Cell] = [study.title, study.axis, row.point, row.contender.name,
                                     len(row.good), len(row.failed), row.verdict]
                line = dict(zip(FIRST_KEYS, [*first, *(row.speed_up or ())]))
                line |= {key: reading.value if reading else None
                         for key, reading in readings.items()}
                for key in study.latency_keys:
                    line |= zip((f"{key}:ratio", f"{key}:ratio_low", f"{key}:ratio_high"),
                                latency_ratio(row, baseline, key) or (None,) * 3)
                line["multiplexed"] = " ".join(key for key, reading in readings.items()
                                               if reading and reading.multiplexed)
                line |= {f"{key}_only_on": reading.only_on for key, reading in readings.items()
                         if reading and reading.only_on}
                lines.append(line)

    keys = list(dict.fromkeys([*FIRST_KEYS, *(key for line in lines for key in line)]))
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(inert, keys))
    writer.writerows([inert(line.get(key)) for key in keys] for line in lines)
    return text.getvalue()
