"""The part `published`: the simulator beside others' measurements, from config/published/."""

from configparser import SectionProxy
from pathlib import Path
from typing import NamedTuple

from lockswap_cli.experiments.reading import read_ini
from lockswap_cli.layout import ROOT
from lockswap_cli.present.terminal import show
from lockswap_cli.simulating.contenders import MODELS, as_published, registered
from lockswap_cli.simulating.machines import MOST_CORES, cost_in
from lockswap_cli.simulating.points import (GLIBC, WORKS, Case, Contender, Outcome, Point, Results,
                                            Work)
from lockswap_cli.simulating.tables import (FAIRNESS_HEADINGS, SIMULATED, outcome_cells, ratio_cell,
                                            rounded, save_csv, table)

from .study import Study

PUBLISHED = ROOT / "config" / "published"


class Figure(NamedTuple):
    published: float  # millions of operations a second
    point: Point  # what stands in for it


Series = dict[int, Figure]  # by threads


def series_in(section: SectionProxy, machine: str, work: Work) -> Series:
    kind, name = section["stand_in"].split("=")
    contender = Contender(name) if name == GLIBC else as_published(name)
    contender = contender._replace(policy=section.get("policy", contender.policy))
    reads = float(section.get("reads", "0"))
    return {int(key): Figure(float(value), Point(
        Case(machine, work, kind, reads, min(int(key), MOST_CORES)), contender))
        for key, value in section.items() if key.isdecimal()}


def threads_cell(threads: int) -> str:
    return f"{threads} (on {MOST_CORES})" if threads > MOST_CORES else str(threads)


def show_figures(title: str, every: dict[str, Series], results: Results) -> None:
    rows = []
    for name, series in every.items():
        stand_in = next(iter(series.values())).point.contender.name
        for index, (threads, (published, point)) in enumerate(series.items()):
            label = [name, f"  by our {stand_in}"][index] if index < 2 else ""
            rows.append([label, threads_cell(threads), rounded(published),
                         *outcome_cells(results[point]),
                         ratio_cell(results[point], Outcome(published, 0, 0))])
    table(f"Simulated beside published: {title}",
          ["lock", "threads", "published", "simulated", *FAIRNESS_HEADINGS, "ratio"], rows)


def show_ratios(ratios: list[str], every: dict[str, Series], results: Results) -> None:
    """Each ratio is TOP / BOTTOM. A side is a series, or one figure of it: `CNA @ 16`."""
    def figures_of(side: str) -> Series:
        name, _, threads = side.partition(" @ ")
        series = every.get(name, {})
        return {0: series[int(threads)]} if threads and series else series

    rows = []
    for ratio in ratios:
        tops, bottoms = map(figures_of, ratio.split(" / "))
        for index, threads in enumerate(count for count in tops if count in bottoms):
            top, bottom = tops[threads], bottoms[threads]
            rows.append(["" if index else ratio.replace(" @ ", " at "), str(threads or ""),
                         rounded(top.published / bottom.published),
                         ratio_cell(results[top.point], results[bottom.point])])
    table("Simulated beside published: ratios of those throughputs",
          ["ratio", "threads", "published", "simulated"], rows)


def compare(study: Study, path: Path) -> Results:
    file = read_ini(str(path), "published figures")
    benchmark = file["benchmark"]
    work = WORKS[benchmark["work"]]
    work = work._replace(lines=int(benchmark.get("lines", str(work.lines))))
    present = {f"{kind}={name}" for kind, names in registered().items()
               for name in names + MODELS[kind]}
    every = {name: series_in(section, path.stem, work) for name, section in file.items()
             if section.get("stand_in") in present}
    costs = study.costs | {name: cost_in(name, text) for name, text in file["machine"].items()}
    results = study.simulator._replace(machines={path.stem: costs}).run_all(
        f"for {path.name}", [figure.point for one in every.values() for figure in one.values()])
    show_figures(benchmark["title"], every, results)
    show_ratios(benchmark["ratios"].strip().splitlines(), every, results)
    show(" ".join(benchmark["note"].split()))
    show()
    return results


def run(study: Study) -> None:
    results: Results = {}
    for path in sorted(PUBLISHED.glob("*.ini")):
        results |= compare(study, path)
    save_csv(study.out / "simulated-published.csv", SIMULATED, results)
