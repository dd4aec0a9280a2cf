"""Prints outcomes and saves them as CSV. Each table says whether it is simulated or measured."""

import csv
import math
from collections.abc import Iterable
from pathlib import Path

from ..present.terminal import plain, show, show_table
from ..text import duration
from .points import Case, Outcome, Results, curves_of

SIMULATED = "simulated"
MEASURED = "measured"

FAIRNESS_HEADINGS = ["share", "wait"]
KEY = ("Throughput is in millions of operations a second. 'share' is the least share: the slowest "
       "thread's operations over the average thread's. 'wait' is the longest wait for the lock.")
MEASURED_KEY = "It is an upper bound: the longest time between two operations that were timed."
SIMULATED_KEY = ("* marks a run that was cut short at the limit on steps, so that its share may be "
                 "too low and its wait too short. A wait is 'endless' if no operation ended, and a "
                 "ratio is '-' if it would divide by zero. The first rows are as shipped: behind "
                 "the pthread calls, with waiters that sleep. Those 'as published' are the "
                 "algorithm alone, mostly with waiters that only spin.")


def rounded(value: float) -> str:
    if 0 < value < 0.01:
        return f"{value:.1g}"
    return f"{value:.{0 if value >= 99.95 else 1 if value >= 9.995 else 2}f}"


def throughput_cell(outcome: Outcome) -> str:
    return rounded(outcome.throughput) + ("*" if outcome.is_cut_short else "")


def ratio_cell(top: Outcome, bottom: Outcome) -> str:
    if bottom.throughput == 0:
        return "-"
    return throughput_cell(top._replace(throughput=top.throughput / bottom.throughput,
                                        is_cut_short=top.is_cut_short or bottom.is_cut_short))


def fairness_cells(outcomes: Iterable[Outcome]) -> list[str]:
    """Gives the least share and the longest wait of all the outcomes."""
    shares, waits = zip(*((outcome.least_share, outcome.longest_wait) for outcome in outcomes))
    return [f"{min(shares):.2f}", duration(max(waits)) if math.isfinite(max(waits)) else "endless"]


def outcome_cells(outcome: Outcome) -> list[str]:
    return [throughput_cell(outcome), *fairness_cells([outcome])]


def table(title: str, headings: list[str], rows: list[list[str]], left: int = 1) -> None:
    """Prints a table whose first `left` columns are text. A short row is a subheading."""
    if rows:
        show(title, "bold")
        show_table(headings, [[plain(text) for text in row + [""] * (len(headings) - len(row))]
                              for row in rows], tuple(range(left)))


def show_key(origin: str) -> None:
    show(f"{KEY} {SIMULATED_KEY if origin == SIMULATED else MEASURED_KEY}")
    show()


def title_of(origin: str, case: Case) -> str:
    return f"{origin.capitalize()} on {case.machine}: {case.lock}, {case.work}"


def show_curves(origin: str, results: Results) -> None:
    show("Each column is a number of cores. A row's share and wait are its worst.")
    show()
    for case, curves in curves_of(results).items():
        rows = []
        form = "as shipped"
        for contender, curve in curves.items():
            if contender.form != form:
                form = contender.form
                rows.append([f"{form}:"])
            rows.append([contender.title, *map(throughput_cell, curve.values()),
                         *fairness_cells(curve.values())])
        table(title_of(origin, case), ["cores", *map(str, curve), *FAIRNESS_HEADINGS], rows)


def save_csv(path: Path, origin: str, results: Results) -> None:
    with open(path, "w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(["origin", "machine", "work", "inside_ns", "lines", "outside_ns", "kind",
                         "read_percent", "cores", "backend", "policy", "bare", f"{origin}_mops",
                         "least_share", "longest_wait_seconds", "cut_short", "busy_cores",
                         "transfers_per_operation"])
        for (case, contender), outcome in results.items():
            *figures, was_bare = outcome
            row = [origin, case.machine, *case.work, case.kind, case.reads, case.cores,
                   contender.name, contender.policy, was_bare, *figures]
            writer.writerow(f"{cell:g}" if isinstance(cell, int | float) else cell for cell in row)
