"""Shows results as tables."""

import math

from rich.text import Text

from ..errors import report
from ..results import Results, Study
from ..text import factor, printable
from .columns import Column, other_columns, speed_columns
from .summary import Row, conclusion, machine_warnings, rows_at, study_warnings
from .terminal import MULTIPLEXED_NOTE, plain, show, show_table, starred

STYLES = {"faster": "green", "slower": "red", "FAILED": "bold red"}


def cell(column: Column, row: Row) -> Text:
    reading = column.of(row)
    if reading is None:
        return plain("n/a" if row.good else "-", "dim")
    return plain(starred(column.form(reading.value), reading.multiplexed))


def comparison(row: Row) -> list[Text]:
    ratio = interval = "-"
    if row.speed_up:
        ratio = factor(row.speed_up.median) + "x"
        if math.isfinite(row.speed_up.high):
            interval = f"{factor(row.speed_up.low)} to {factor(row.speed_up.high)}"
    style = STYLES.get(row.verdict.split()[0], "")
    return [plain(ratio, style), plain(interval), plain(row.verdict, style)]


def show_failures(row: Row) -> None:
    for failure in dict.fromkeys(sample.failure for sample in row.failed):
        samples = [sample for sample in row.failed if sample.failure == failure]
        show(f"{row.contender.name}: {failure}, in {len(samples)} of {len(row.samples)} runs",
             "red")
        for line in samples[-1].stderr_tail.splitlines():
            show(f"    | {line}")


def show_point(study: Study, point: str, events: list[str]) -> None:
    rows = rows_at(study, point)
    first, rest = speed_columns(study), other_columns(study, events)
    cells = [[plain(row.contender.name), *(cell(column, row) for column in first),
              *comparison(row), *(cell(column, row) for column in rest)] for row in rows]
    runs = max(len(row.good) for row in rows)

    title = f"{study.title}, {study.axis}={point}" if study.axis else study.title
    show(f"{title} (medians of {runs} {'run' if runs == 1 else 'runs'})", "bold")
    show_table(["locks", *(column.heading for column in first), "speed-up", "95% interval",
                "verdict", *(column.heading for column in rest)], cells, left=(0, len(first) + 3))
    if any(text.plain.endswith("*") for row in cells for text in row[1:]):
        show(MULTIPLEXED_NOTE)
    for row in rows:
        show_failures(row)
    show(conclusion(rows))
    show()


def show_results(results: Results) -> None:
    for study in results.studies:
        for point in study.points:
            show_point(study, point, results.events)
        for warning in study_warnings(study):
            report(f"warning: {printable(warning)}")
    for note in results.notes:
        show(note)
    for warning in machine_warnings(results):
        report(f"warning: {printable(warning)}")
    if results.unfinished:
        reason = "\n".join(map(printable, results.unfinished.splitlines()))
        report(f"stopped early, with the finished runs kept: {reason}")
