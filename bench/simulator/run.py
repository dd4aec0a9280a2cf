"""Runs the library's locks, and models of glibc's, on simulated machines with many cores."""

import argparse

from lockswap_cli.layout import BUILD
from lockswap_cli.present.terminal import show
from lockswap_cli.simulating.contenders import MODELS, registered
from lockswap_cli.simulating.flags import (add_machine_arguments, list_of, make_folder, one_of,
                                           works_in)
from lockswap_cli.simulating.machines import USUAL_COSTS, read_costs, read_machines
from lockswap_cli.simulating.simulation import Simulator
from lockswap_cli.simulating.tables import SIMULATED, show_key

from . import check, flags, hsieh_weihl, over_cores, overheads, published, two_cores
from .study import Study

CALIBRATION = {"two-cores": two_cores.run, "published": published.run,
               "hsieh-weihl": hsieh_weihl.run, "overheads": overheads.run}
REPORTS = {"scaling": over_cores.run, **CALIBRATION}
PARTS = {"scaling": ["scaling"], "targets": ["targets"], "calibration": list(CALIBRATION),
         **{name: [name] for name in CALIBRATION}}


def parse_arguments() -> argparse.Namespace:
    parser = flags.common_parser("simulate", __doc__, BUILD / "simulation")
    parser.add_argument("--part", type=list_of(one_of({name: name for name in PARTS})),
                        default=["scaling"], metavar="NAME,...",
                        help="scaling (the default), targets or calibration, whose own parts are "
                        f"{', '.join(CALIBRATION)}")
    add_machine_arguments(parser, ["xeon", "epyc"])
    parser.add_argument("--pthread-layer", action="store_true",
                        help="run the locks 'as published' through it too, as a real program does")
    parser.add_argument("--no-screening", action="store_true", help=argparse.SUPPRESS)  # no effect
    return parser.parse_intermixed_args()


def study_of(arguments: argparse.Namespace) -> Study:
    known = {kind: names + MODELS[kind] for kind, names in registered().items()}
    backends = flags.backends_in(arguments.backends, known)
    usual, given = read_costs(USUAL_COSTS), read_costs(arguments.costs)
    costs = usual | given
    simulator = Simulator(read_machines(arguments.machines, costs), arguments.steps, arguments.seed,
                          arguments.pthread_layer)
    make_folder(arguments.out)
    if missing := [name for name in usual if name not in given]:
        show(f"Not in {arguments.costs}, and so taken from {USUAL_COSTS}: {', '.join(missing)}.")
    return Study(simulator, costs, works_in(arguments), arguments.out, backends,
                 arguments.cores or [], arguments.reads or [])


def main() -> int:
    arguments = parse_arguments()
    study = study_of(arguments)
    show_key(SIMULATED)
    if arguments.pthread_layer:
        show("Locks 'as published' go through the pthread layer here, like all the others.")
    status = 0
    for part in dict.fromkeys(part for name in arguments.part for part in PARTS[name]):
        if part in REPORTS:
            REPORTS[part](study)
        elif not check.run(study):
            status = 1
    show(f"The simulated figures are in {study.out}")
    return status


if __name__ == "__main__":
    flags.run_command("simulate", main)
