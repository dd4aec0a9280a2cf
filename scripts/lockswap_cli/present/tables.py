"""Shows results as tables, on a terminal or as Markdown."""

import math
from dataclasses import dataclass

from ..errors import report
from ..results import Results, Study
from ..screen import shortened, width
from ..text import factor, plural, printable
from .columns import Column, other_columns, score_column, spread_columns, wall_time
from .conclusion import conclusion
from .markdown import escaped, markdown_section
from .names import THE_DEFAULTS, short_names
from .summary import Row, machine_warnings, rows_by_point, study_warnings
from .terminal import (MULTIPLEXED_NOTE, Cell, TableColumn, arranged, as_many_as_fit, lines_of_all,
                       plain, show, show_lines, starred)

STYLES = {"faster": "green", "slower": "red", "FAILED": "bold red"}
SHORT_VERDICTS = {"no clear difference": "unclear", "no runs to compare": "no runs"}


@dataclass
class Comparison:
    """The table for one point of a study."""

    title: str
    runs: str
    rows: list[Row]
    main: list[TableColumn]  # from the names to the verdicts
    more: list[TableColumn]
    notes: list[str]
    conclusion: list[str]


def filled(columns: list[Column], rows: list[Row], notes: list[str]) -> list[TableColumn]:
    """Fills in the columns that have any figure, and adds to the notes on them."""
    tables = []
    for column in columns:
        readings = [column.of(row) for row in rows]
        if not any(readings):
            continue
        tables.append(TableColumn(column.heading, [
            plain(starred(column.form(reading.value), reading.multiplexed)) if reading else
            plain("n/a" if row.good else "-", "dim") for reading, row in zip(readings, rows)],
            is_minor=column.is_minor))
        if any(reading and reading.multiplexed for reading in readings):
            notes.append(MULTIPLEXED_NOTE)
        if cores := max(reading.only_on for reading in readings if reading):
            notes.append(f"{column.heading}: counted on the {cores} alone.")
    return tables


def judgement(row: Row) -> tuple[Cell, Cell, Cell]:
    ratio = interval = "-"
    if row.speed_up:
        ratio = factor(row.speed_up.median) + "x"
        if math.isfinite(row.speed_up.high):
            interval = f"{factor(row.speed_up.low)} to {factor(row.speed_up.high)}"
    style = STYLES.get(row.verdict.split()[0], "")
    return plain(ratio, style), plain(interval), plain(row.verdict, style)


def comparisons(study: Study, events: list[str]) -> list[Comparison]:
    spread, *extremes = spread_columns(study)
    rest = other_columns(study, events)
    if study.metric:
        rest.append(wall_time()._replace(is_minor=True))
    tables = []
    for point, rows in rows_by_point(study).items():
        notes: list[str] = []
        ratios, intervals, verdicts = (list(cells) for cells in zip(*map(judgement, rows)))
        main = [TableColumn("locks", [plain(row.contender.name) for row in rows], is_left=True),
                *filled([score_column(study), spread], rows, notes),
                TableColumn("speed-up", ratios), TableColumn("95% interval", intervals),
                TableColumn("verdict", verdicts, is_left=True)]
        runs = max(len(row.good) for row in rows)
        more = filled(rest + extremes if runs > 1 else rest, rows, notes)
        tables.append(Comparison(
            f"{study.title}, {study.axis}={point}" if study.axis else study.title,
            f"(medians of {runs} {'run' if runs == 1 else 'runs'})", rows, main, more,
            list(dict.fromkeys(notes)), conclusion(rows, study.lower_is_better)))
    return tables


def narrowed(table: Comparison) -> list[TableColumn]:
    """Returns the main columns, with shorter names and verdicts unless everything fits."""
    if as_many_as_fit(table.main, table.more) == len(table.more):
        return table.main
    heading, names = short_names([row.contender for row in table.rows])
    *middle, verdicts = table.main[1:]
    return [TableColumn(heading, list(map(plain, names)), is_left=True), *middle,
            verdicts._replace(cells=[
                cell._replace(text="FAILED" if cell.text.startswith("FAILED") else
                              SHORT_VERDICTS.get(cell.text, cell.text))
                for cell in verdicts.cells])]


def failures_of(row: Row) -> list[tuple[str, str]]:
    """Returns a sentence for each way in which a contender failed, and the end of its stderr."""
    ways: dict[str, list[str]] = {}
    for sample in row.failed:
        ways.setdefault(sample.failure, []).append(sample.stderr_tail)
    return [(f"{row.contender.name}: {failure}, in {len(tails)} of {len(row.samples)} runs",
             tails[-1]) for failure, tails in ways.items()]


def show_comparison(table: Comparison, everything: bool, hints: bool) -> None:
    show(f"{shortened(table.title, max(width() - len(table.runs) - 1, 10))} {table.runs}", "bold")
    main = narrowed(table)
    tables = arranged(main, table.more, everything)
    show_lines(lines_of_all(tables))
    shown = {column.heading for columns in tables for column in columns}
    if hints and (left_out := sum(column.heading not in shown for column in table.more)):
        show(f"--details shows {plural(left_out, 'more column')}.", "dim")
    for note in table.notes:
        show(note)
    for sentence, tail in (failure for row in table.rows for failure in failures_of(row)):
        show(sentence, "red")
        for line in tail.splitlines():
            show(line, first="    | ", rest="    | ")
    for sentence in table.conclusion:
        show(sentence if main is table.main else sentence.replace(THE_DEFAULTS, "the defaults"),
             "bold" if sentence is table.conclusion[-1] else "")


def show_results(results: Results, everything: bool) -> None:
    """Shows the notes and warnings first, so that the last line is the answer."""
    warnings = [warning for study in results.studies for warning in study_warnings(study)]
    for warning in dict.fromkeys(warnings + machine_warnings(results)):
        report(f"warning: {printable(warning)}")
    for note in results.notes:
        show(note)
    tables = (table for study in results.studies for table in comparisons(study, results.events))
    for index, table in enumerate(tables):
        if index or results.notes:
            show()
        show_comparison(table, everything, hints=index == 0)
    if results.unfinished:
        reason = "\n".join(map(printable, results.unfinished.splitlines()))
        report(f"stopped early, with the finished runs kept: {reason}")


def to_markdown(every: list[Results]) -> str:
    sections = []
    for results in every:
        for study in results.studies:
            for table in comparisons(study, results.events):
                failures = [sentence + "." for row in table.rows
                            for sentence, _ in failures_of(row)]
                sections.append(markdown_section(f"{table.title} {table.runs}",
                                                 table.main + table.more,
                                                 table.notes + failures + table.conclusion))
            sections += [escaped(f"Warning: {text}") + "\n" for text in study_warnings(study)]
        sections += [escaped(text) + "\n" for text in [
            *results.notes, *(f"Warning: {text}" for text in machine_warnings(results)),
            *([f"It stopped early: {results.unfinished}"] if results.unfinished else [])]]
    return "\n".join(sections)
