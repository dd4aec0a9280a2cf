"""The part `hsieh-weihl`: the simulator beside the claims of their 1991 paper."""

from collections.abc import Callable
from typing import NamedTuple

from lockswap_cli.simulating.contenders import as_published
from lockswap_cli.simulating.machines import COSTS_ALONE
from lockswap_cli.simulating.points import EMPTY, Case, Contender, Point
from lockswap_cli.simulating.tables import (FAIRNESS_HEADINGS, SIMULATED, fairness_cells,
                                            ratio_cell, save_csv, table)

from .study import Study


class Claim(NamedTuple):
    text: str
    reads: int
    top: tuple[str, int]  # a backend and its cores
    bottom: tuple[str, int]
    paper: str  # the ratio of their throughputs


CLAIMS = [
    *(Claim(f"{name} is linear", 100, (name, 125), (name, 1), "125")
      for name in ("hw-static", "hw-dynamic")),
    *(Claim(f"{name} stays flat", 100, (name, 125), (name, 4), "about 1")
      for name in ("mcs", "monitor")),
    *(Claim("hw-dynamic beats mcs", 99, ("hw-dynamic", cores), ("mcs", cores), "about 10")
      for cores in (64, 125)),
    Claim("hw-static stops", 99, ("hw-static", 125), ("hw-static", 27), "1 or less"),
]
FORMS: dict[str, Callable[[str], Contender]] = {"as published": as_published,
                                                "as shipped": Contender}


def points_of(claim: Claim, form: str) -> list[Point]:
    return [Point(Case(COSTS_ALONE, EMPTY, "rwlock", claim.reads, cores), FORMS[form](name))
            for name, cores in (claim.top, claim.bottom)]


def run(study: Study) -> None:
    results = study.simulator._replace(machines={COSTS_ALONE: study.costs}).run_all(
        "for Hsieh and Weihl's claims",
        [point for form in FORMS for claim in CLAIMS for point in points_of(claim, form)])
    for form in FORMS:
        rows = []
        for claim in CLAIMS:
            top, bottom = (results[point] for point in points_of(claim, form))
            cores = " / ".join(dict.fromkeys(str(side[1]) for side in (claim.top, claim.bottom)))
            rows.append([claim.text, f"{claim.reads}%", cores, claim.paper, ratio_cell(top, bottom),
                         *fairness_cells([top, bottom])])
        table(f"Simulated {form}, with empty work, beside the ratios of throughput that Hsieh and "
              "Weihl give for a machine with no caches",
              ["claim", "reads", "cores", "paper", "simulated", *FAIRNESS_HEADINGS], rows)
    save_csv(study.out / "simulated-hsieh-weihl.csv", SIMULATED, results)
