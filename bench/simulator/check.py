"""The part `targets`: runs the defaults and the glibc model, and reports which targets are met."""

from lockswap_cli.present.terminal import show
from lockswap_cli.simulating.contenders import registered
from lockswap_cli.simulating.points import DEFAULT, GLIBC, REALISTIC, Contender, Point, cases_of
from lockswap_cli.simulating.tables import (FAIRNESS_HEADINGS, SIMULATED, outcome_cells, ratio_cell,
                                            save_csv, show_curves, table)

from .study import Study
from .targets import TARGETS, Verdict, judge

CORES = [8, 32, 64, 125]
READS = [100.0, 99.0, 95.0, 75.0, 50.0, 0.0]


def show_cases(title: str, verdicts: list[Verdict]) -> None:
    rows = []
    for verdict in verdicts:
        case = verdict.case
        lock = "mutex" if case.kind == "mutex" else f"{case.reads:g}% reads"
        name, rival = verdict.rival
        rows.append([f"{case.machine}, {case.work.name}, {lock}", f"default on {case.cores}",
                     *outcome_cells(verdict.own), ratio_cell(verdict.own, rival)])
        rows.append(["", name, *outcome_cells(rival)])
    table(title, ["case", "lock and cores", "Mops/s", *FAIRNESS_HEADINGS, "ratio"], rows, left=2)


def show_verdicts(verdicts: list[Verdict]) -> None:
    rows = []
    for target in TARGETS:
        judged = [verdict for verdict in verdicts if verdict.target == target]
        misses = [verdict for verdict in judged if not verdict.is_met]
        show_cases(f"Simulated, missed: {target}", misses)
        if judged:
            rows.append([target, f"{len(judged) - len(misses)} of {len(judged)}"])
    table("Simulated: the default locks' targets", ["target", "met"], rows)


def run(study: Study) -> bool:
    """Returns whether every target is met. Other work than realistic is shown, and not judged."""
    cases = cases_of(list(study.simulator.machines), study.works,
                     list(study.backends or registered()), study.reads or READS,
                     study.cores or CORES)
    pairs = [Point(case, Contender(name)) for case in cases for name in (GLIBC, DEFAULT)]
    results = study.simulator.run_all("for the default and glibc", pairs + [
        Point(case._replace(cores=1), Contender(DEFAULT)) for case in cases if case.reads == 100])
    save_csv(study.out / "simulated-targets.csv", SIMULATED, results)
    show_curves(SIMULATED, {point: results[point] for point in pairs})
    verdicts = judge([case for case in cases if case.work.name == REALISTIC.name], results)
    show_verdicts(verdicts)
    missed = sum(not verdict.is_met for verdict in verdicts)
    show(f"In simulation the default locks miss {missed} of {len(verdicts)} checks.", "bold")
    return missed == 0
