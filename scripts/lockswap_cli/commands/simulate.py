"""`lockswap simulate`: throughput over cores, on a machine that is not real."""

import argparse
import time
from pathlib import Path

from ..errors import Failure
from ..library import KINDS, Library, is_path
from ..measure.contenders import choose
from ..outside.building import simulator_with
from ..outside.lock_file import lock_file_of_kind
from ..present.outputs import require
from ..simulating import flags
from ..simulating.contenders import Names, simulated_forms, usual_choice
from ..simulating.machines import USUAL_COSTS, read_costs, read_machines
from ..simulating.points import GLIBC, PLOTTED_CORES, PLOTTED_READS, REALISTIC, Point, cases_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = ("A model of glibc's lock is always run too. With no backend, the defaults and "
                     "some well-known locks are run.")
    for kind in KINDS:
        parser.add_argument(f"--{kind}", metavar="A,B|all", action="append", default=[],
                            help=f"{kind} backends from 'lockswap list', or C files")
    flags.add_work_arguments(parser, [REALISTIC])
    flags.add_machine_arguments(parser, ["xeon"])
    parser.add_argument("--out", type=Path, metavar="FOLDER",
                        help="for the plots and the CSV file; default: a new one")


def chosen_names(arguments: argparse.Namespace) -> Names:
    library = Library()
    return {kind: list(dict.fromkeys([GLIBC, *names])) for kind in KINDS
            if (names := choose(library, kind, getattr(arguments, kind)))} or usual_choice()


def main(arguments: argparse.Namespace) -> int:
    require("rich", "tables")
    require("matplotlib", "plots")
    from ..simulating.over_cores import show_and_save
    from ..simulating.simulation import Simulator
    from ..simulating.tables import SIMULATED, show_key

    names = chosen_names(arguments)
    if arguments.reads and "rwlock" not in names:
        raise Failure("--reads is for rwlocks, and none is chosen")
    machines = read_machines(arguments.machines,
                             read_costs(USUAL_COSTS) | read_costs(arguments.costs))
    files = {name: lock_file_of_kind(kind, name) for kind in names for name in names[kind]
             if is_path(name)}
    simulator = Simulator(machines, arguments.steps, arguments.seed, program=simulator_with(None),
                          outside={path: (simulator_with(file), file.name)
                                   for path, file in files.items()})
    out = arguments.out or Path(time.strftime("lockswap-simulate-%Y%m%d-%H%M%S"))
    flags.make_folder(out)
    cases = cases_of(list(machines), flags.works_in(arguments), list(names),
                     arguments.reads or PLOTTED_READS, arguments.cores or PLOTTED_CORES)
    results = simulator.run_all("over cores", [Point(case, contender) for case in cases
                                               for contender in simulated_forms(names[case.kind])])
    show_key(SIMULATED)
    show_and_save(results, out)
    return 0
