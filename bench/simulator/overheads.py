"""The part `overheads`: what the holder's word and the pthread layer cost the MCS lock."""

from lockswap_cli.simulating.contenders import PUBLISHED_MCS, as_published
from lockswap_cli.simulating.points import Contender, Point, cases_of, curves_of
from lockswap_cli.simulating.tables import (FAIRNESS_HEADINGS, SIMULATED, fairness_cells,
                                            ratio_cell, save_csv, table, throughput_cell, title_of)

from .study import Study

CORES = [1, 2, 8, 32, 125]

# Each adds one thing to the one before. All spin.
STAGES = {as_published(PUBLISHED_MCS): "MCS as its authors call it",
          as_published("mcs"): "with the holder's word",
          Contender("mcs", "spin"): "and the pthread layer"}


def run(study: Study) -> None:
    cases = cases_of(list(study.simulator.machines), study.works, ["mutex"], [],
                     study.cores or CORES)
    results = study.simulator.run_all("for the overheads", [
        Point(case, contender) for case in cases for contender in STAGES])
    for case, curves in curves_of(results).items():
        rows = []
        first = next(iter(curves.values()))
        for contender, curve in curves.items():
            rows.append([STAGES[contender], *map(throughput_cell, curve.values()),
                         *fairness_cells(curve.values())])
            if curve is not first:
                rows.append(["  over the first row",
                             *map(ratio_cell, curve.values(), first.values())])
        table(title_of(SIMULATED, case), ["cores", *map(str, first), *FAIRNESS_HEADINGS], rows)
    save_csv(study.out / "simulated-overheads.csv", SIMULATED, results)
