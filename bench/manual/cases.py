"""The cases of saved experiments, and the figures that the manual takes from them."""

import re
import statistics
from typing import NamedTuple

from lockswap_cli.estimate import Estimate
from lockswap_cli.present.summary import Row, latency_ratio, rows_by_point

from .store import load_results

# What `lockswap bench` abbreviates in a title, and how the manual says it.
SPELT_OUT = {r", 0/0 steps inside/outside": ", no work",
             r"(\d+)/(\d+) steps inside/outside": r"\1 steps in and \2 out",
             r"write_percent=([\d.]+)": r"\1% writes",
             r"threads=1\b": "1 thread",
             r"threads=(\d+)": r"\1 threads",
             r"period_us=(\d+)": r"one every \1 µs",
             r"flip_ms=(\d+)": r"every \1 ms",
             r"inside=(\d+)": r"\1 steps in",
             r"outside=(\d+)": r"\1 steps out"}


class Case(NamedTuple):
    title: str
    rows: list[Row]  # glibc's comes first

    @property
    def glibc(self) -> Row:
        return self.rows[0]

    @property
    def ours(self) -> Row:
        return self.rows[1]

    @property
    def speed_up(self) -> Estimate:
        return present(self.ours.speed_up)

    def ratio(self, figure: str) -> Estimate:
        """Returns our figure over glibc's, from the pairs of runs."""
        return present(latency_ratio(self.ours, self.glibc, figure))


def present(estimate: Estimate | None) -> Estimate:
    assert estimate is not None, "`make measure` saves no failed run"
    return estimate


def median(row: Row, figure: str) -> float:
    return statistics.median(row.values(figure))


def cases_in(*experiments: str) -> list[Case]:
    cases = []
    for study in (study for name in experiments for study in load_results(name).studies):
        for figures in (sample.figures for sample in study.samples):
            figures["cpu_seconds"] = figures["user_seconds"] + figures["system_seconds"]
        for point, rows in rows_by_point(study).items():
            title = study.title + f", {study.axis}={point}" * (len(study.points) > 1)
            for pattern, words in SPELT_OUT.items():
                title = re.sub(pattern, words, title)
            cases.append(Case(title, rows))
    return cases
