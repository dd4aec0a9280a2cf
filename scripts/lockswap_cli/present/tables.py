"""Shows results as tables, on a terminal or as Markdown."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from ..errors import report
from ..estimate import Estimate
from ..results import Results, Study
from ..screen import shortened, width
from ..selection import THE_DEFAULTS
from ..text import factor, plural, printable
from .column import Column
from .columns import latencies_of, other_columns, score_column, spread_columns, wall_time
from .conclusion import conclusion
from .counter_columns import Counted
from .markdown import escaped, markdown_section
from .names import short_names
from .summary import (Row, baseline_of, latency_ratio, machine_warnings, rows_by_point,
                      study_warnings)
from .sweep import UNCLEAR_NOTE, sweep_conclusion, sweep_tables
from .terminal import (MULTIPLEXED_NOTE, Cell, TableColumn, arranged, as_many_as_fit, continued,
                       lines_of_all, plain, show, show_lines, starred)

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
        if column.is_hidden or not any(readings):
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


def ratio_texts(ratio: Estimate | None) -> tuple[str, str]:
    if ratio is None:
        return "-", "-"
    interval = f"{factor(ratio.low)} to {factor(ratio.high)}" if math.isfinite(ratio.high) else "-"
    return f"{factor(ratio.median)}x", interval


def judgement(row: Row) -> tuple[Cell, Cell, Cell]:
    ratio, interval = ratio_texts(row.speed_up)
    style = STYLES.get(row.verdict.split()[0], "")
    return plain(ratio, style), plain(interval), plain(row.verdict, style)


def latency_columns(column: Column, rows: list[Row]) -> list[TableColumn]:
    estimates = [latency_ratio(row, baseline_of(rows), column.key) for row in rows]
    styles = ["" if not (one and one.is_clear) else "green" if one.median < 1 else "red"
              for one in estimates]
    ratios, intervals = zip(*map(ratio_texts, estimates))
    return [*filled([column], rows, []),
            TableColumn(f"{column.heading} ratio", list(map(plain, ratios, styles))),
            TableColumn(f"{column.heading} interval", list(map(plain, intervals)))]


def runs_of(rows: list[Row]) -> str:
    return f"(medians of {plural(max(len(row.good) for row in rows), 'run')})"


def comparisons(study: Study, events: list[str]) -> list[Comparison]:
    spread, *extremes = spread_columns(study)
    rest, latencies = other_columns(study, Counted(study, events)), latencies_of(study)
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
        more = [one for column in latencies for one in latency_columns(column, rows)]
        more += filled(rest + extremes if runs > 1 else rest, rows, notes)
        tables.append(Comparison(
            f"{study.title}, {study.axis}={point}" if study.axis else study.title,
            runs_of(rows), rows, main, more,
            list(dict.fromkeys(notes)), conclusion(rows, study.lower_is_better, latencies)))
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


def show_title(title: str, runs: str) -> None:
    show(f"{shortened(title, max(width() - len(runs) - 1, 10))} {runs}", "bold")


def show_failures(failures: Iterable[tuple[str, str]]) -> None:
    for sentence, tail in failures:
        show(sentence, "red")
        for line in tail.splitlines():
            show(line, first="    | ", rest="    | ")


def show_sweep(study: Study) -> None:
    points = rows_by_point(study)
    every = [row for rows in points.values() for row in rows]
    show_title(study.title, runs_of(every))
    for caption, (names, *columns) in sweep_tables(study, points).items():
        show(f"{caption}:")
        show_lines(lines_of_all(continued(names, columns, keeps_minor=True)))
    show(UNCLEAR_NOTE, "dim")
    show_failures((f"{study.axis}={row.point}, {sentence}", tail) for row in every
                  for sentence, tail in failures_of(row))
    show(sweep_conclusion(study, points), "bold")


def show_comparison(table: Comparison, everything: bool, hints: bool) -> None:
    show_title(table.title, table.runs)
    main = narrowed(table)
    tables = arranged(main, table.more, everything)
    show_lines(lines_of_all(tables))
    shown = {column.heading for columns in tables for column in columns}
    if hints and (left_out := sum(column.heading not in shown for column in table.more)):
        show(f"--details shows {plural(left_out, 'more column')}.", "dim")
    for note in table.notes:
        show(note)
    show_failures(failure for row in table.rows for failure in failures_of(row))
    for sentence in table.conclusion:
        show(sentence if main is table.main else sentence.replace(THE_DEFAULTS, "the defaults"),
             "bold" if sentence is table.conclusion[-1] else "")


def warnings_of(results: Results) -> list[str]:
    is_bench = len(results.studies) > 1 or "bench" in results.invocation[1:2]
    return list(dict.fromkeys([*(warning for study in results.studies
                                 for warning in study_warnings(study, is_bench)),
                               *machine_warnings(results)]))


def notes_of(results: Results) -> list[str]:
    notes = list(results.notes)
    for study in results.studies:
        notes += Counted(study, results.events).notes()
        notes += [f"No run printed anything for '{one.heading}'." for one in study.printed
                  if not any(one.key in sample.figures for sample in study.samples)]
    return list(dict.fromkeys(notes))


def show_results(results: Results, everything: bool) -> None:
    """Shows the notes and warnings first, so that the last line is the answer."""
    for warning in warnings_of(results):
        report(f"warning: {printable(warning)}")
    for note in (notes := notes_of(results)):
        show(note)
    parts: list[Comparison | Study] = []
    for study in results.studies:
        is_sweep = len(study.points) > 1
        parts += comparisons(study, results.events) if everything or not is_sweep else []
        parts += [study] * is_sweep
    for index, part in enumerate(parts):
        if index or notes:
            show()
        if isinstance(part, Study):
            show_sweep(part)
        else:
            show_comparison(part, everything, hints=index == 0)
    if results.unfinished:
        reason = "\n".join(map(printable, results.unfinished.splitlines()))
        report(f"stopped early, with the finished runs kept: {reason}")


def to_markdown(every: list[Results]) -> str:
    sections = []
    for results in every:
        for study in results.studies:
            if len(study.points) > 1:
                points = rows_by_point(study)
                sections += [markdown_section(f"{study.title}: {caption}", columns,
                                              [UNCLEAR_NOTE.partition(" --")[0]])
                             for caption, columns in sweep_tables(study, points).items()]
            for table in comparisons(study, results.events):
                failures = [sentence + "." for row in table.rows
                            for sentence, _ in failures_of(row)]
                sections.append(markdown_section(f"{table.title} {table.runs}",
                                                 table.main + table.more,
                                                 table.notes + failures + table.conclusion))
        sections += [escaped(text) + "\n" for text in [
            *notes_of(results), *(f"Warning: {text}" for text in warnings_of(results)),
            *([f"It stopped early: {results.unfinished}"] if results.unfinished else [])]]
    return "\n".join(sections)
