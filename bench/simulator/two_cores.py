"""The part `two-cores`: the simulator beside this machine, with costs measured on the spot."""

import statistics
import subprocess

from lockswap_cli.config import parse_line
from lockswap_cli.errors import Failure
from lockswap_cli.layout import built
from lockswap_cli.library import KINDS
from lockswap_cli.measure.machine import usable_processors
from lockswap_cli.present.terminal import show
from lockswap_cli.simulating.machines import LEAST_TIME, Costs
from lockswap_cli.simulating.points import (DEFAULT, GLIBC, PLOTTED_READS, Case, Contender, Point,
                                            Results, cases_of)
from lockswap_cli.simulating.tables import (FAIRNESS_HEADINGS, MEASURED, SIMULATED, outcome_cells,
                                            ratio_cell, save_csv, table)

from .hardware import as_benchmarked, measure, processor_name, warning_if_busy
from .study import Study

ROUNDS = 5
SECONDS = 0.2


def measure_costs() -> Costs:
    done = subprocess.run([built("bench/costs")], capture_output=True, text=True)
    if done.returncode != 0:
        raise Failure(done.stderr.strip() or f"costs: status {done.returncode}")
    settings = filter(None, map(parse_line, done.stdout.splitlines()))
    return {name: max(float(value), LEAST_TIME) for name, value in settings}


def show_beside(cases: list[Case], real: Results, simulated: Results) -> None:
    for work in dict.fromkeys(case.work for case in cases):
        rows = []
        for case in (case for case in cases if case.work == work):
            glibc, default = Point(case, Contender(GLIBC)), Point(case, Contender(DEFAULT))
            rows.append([f"{case.lock}:"])
            rows += [[f"  {point.contender.title}", *outcome_cells(real[point]),
                      *outcome_cells(simulated[point]), ratio_cell(simulated[point], real[point])]
                     for point in (glibc, default)]
            rows.append(["  default / glibc", ratio_cell(real[default], real[glibc]), "", "",
                         ratio_cell(simulated[default], simulated[glibc])])
        table(f"Simulated beside real, on two cores of {cases[0].machine}: {work}",
              ["lock", "real", *FAIRNESS_HEADINGS, "simulated", *FAIRNESS_HEADINGS, "ratio"], rows)
    for contender in (Contender(GLIBC), Contender(DEFAULT)):
        ratios = [simulated[point].throughput / real[point].throughput for point in real
                  if point.contender == contender]
        show(f"{contender.title}, simulated over real: median {statistics.median(ratios):.2f}, "
             f"from {min(ratios):.2f} to {max(ratios):.2f}. Within a factor of 2: "
             f"{sum(0.5 <= ratio <= 2 for ratio in ratios)} of {len(ratios)}.")
    show(f"Real figures are medians of {ROUNDS} runs. Both sides guard one line of data. The time "
         "outside is fixed in real runs and random in simulated ones, and a real wait includes any "
         "time for which the thread was off its processor.")
    show()


def run(study: Study) -> None:
    if usable_processors() < 2:
        show("The comparison with two real cores is left out: only one processor is usable.")
        return
    machine = processor_name()
    cases = cases_of([machine], list(map(as_benchmarked, study.works)),
                     list(study.backends or KINDS), study.reads or PLOTTED_READS, [2])
    points = [Point(case, Contender(name)) for case in cases for name in (GLIBC, DEFAULT)]
    with warning_if_busy():
        costs, real = measure_costs(), measure(points, ROUNDS, SECONDS)
    show("Costs measured here, in ns: " +
         ", ".join(f"{name} {value:g}" for name, value in costs.items()))
    one_group = {"cores_per_socket": 2, "cores_per_group": 2}
    simulator = study.simulator._replace(machines={machine: study.costs | costs | one_group})
    simulated = simulator.run_all("for two cores", points)
    show_beside(cases, real, simulated)
    save_csv(study.out / "measured-two-cores.csv", MEASURED, real)
    save_csv(study.out / "simulated-two-cores.csv", SIMULATED, simulated)
