"""The part `scaling`: throughput over cores, for glibc, the default and well-known locks."""

from lockswap_cli.simulating.contenders import simulated_forms, usual_choice
from lockswap_cli.simulating.over_cores import show_and_save
from lockswap_cli.simulating.points import PLOTTED_CORES, PLOTTED_READS, Point, cases_of

from .study import Study


def run(study: Study) -> None:
    names = study.backends or usual_choice()
    cases = cases_of(list(study.simulator.machines), study.works, list(names),
                     study.reads or PLOTTED_READS, study.cores or PLOTTED_CORES)
    show_and_save(study.simulator.run_all("for scaling", [
        Point(case, contender) for case in cases
        for contender in simulated_forms(names[case.kind])]), study.out)
