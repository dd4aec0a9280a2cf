"""`lockswap bench`: runs the experiments that config/ defines."""

import argparse
import os
import time

from ..errors import Failure, report
from ..experiments.planning import Overrides, plan
from ..experiments.reading import Experiment, experiment_names, read_experiment
from ..library import ALL_KINDS, Library
from ..measure import contenders
from ..measure.session import RUN_FAILED, measure
from ..options.measuring import add_method_arguments, method_of, outputs_of
from ..options.values import seconds
from ..present.outputs import Outputs
from ..screen import width, wrapped
from ..selection import choose_baseline
from ..text import printable

DEFAULT_RUNS = 7
TIME_LIMIT_SECONDS = 300.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = ("Options replace what the experiment says. If no file is named, each "
                     "experiment's JSON, CSV and plot are saved in a new folder.")
    parser.add_argument("experiments", nargs="*", metavar="EXPERIMENT",
                        help=f"a file, or: {', '.join(experiment_names())} (default: all of them)")
    parser.add_argument("--list", action="store_true", help="describe them, and run nothing")
    parser.add_argument("--case", metavar="TEXT", default="", help="only cases with this in their "
                        "name")
    parser.add_argument("--peers", metavar="A,B|all|none", help="other libraries' locks")
    parser.add_argument("--seconds", metavar="SECONDS", type=seconds,
                        help="the length of each run of the lock benchmark")
    parser.add_argument("--out", metavar="FOLDER", help="where to save the results")
    add_method_arguments(parser, DEFAULT_RUNS)
    parser.set_defaults(timeout=TIME_LIMIT_SECONDS)


def choose_outputs(names: list[str], arguments: argparse.Namespace) -> list[Outputs]:
    if arguments.json or arguments.csv or arguments.markdown or arguments.plot:
        if len(names) > 1 or arguments.out:
            raise Failure("--json, --csv, --markdown and --plot are for one experiment, and "
                          "replace --out")
        return [outputs_of(arguments)]
    if len(set(names)) < len(names):
        raise Failure("two of the experiments have one name, so one's results would be lost")
    folder = arguments.out or time.strftime("lockswap-bench-%Y%m%d-%H%M%S")
    try:
        os.makedirs(folder, exist_ok=True)
    except OSError as error:
        raise Failure(f"cannot make the folder {folder}: {error.strerror}") from error
    stems = [os.path.join(folder, name) for name in names]
    return [Outputs(f"{stem}.json", f"{stem}.csv", f"{stem}.png",
                    shows_everything=arguments.details) for stem in stems]


def describe(experiment: Experiment) -> None:
    lines = wrapped(f"{experiment.name}: {experiment.summary}", width(), rest="    ")
    for case in experiment.cases:
        numbers = [f"{key}={','.join(values)}" for key, values in case.parameters.items()]
        lines += wrapped(" ".join([f"{case.title:40}", *numbers]), width(), "    ", " " * 8)
    print(*map(printable, lines), sep="\n")


def main(arguments: argparse.Namespace) -> int:
    experiments = [read_experiment(name) for name in arguments.experiments or experiment_names()]
    if arguments.list:
        for experiment in experiments:
            describe(experiment)
        return 0

    library = Library()
    overrides = Overrides({kind: getattr(arguments, kind) for kind in ALL_KINDS},
                          arguments.wait, arguments.peers, arguments.threads, arguments.seconds,
                          arguments.case)
    for kind, given in overrides.backends.items():  # also where no case has that kind of lock
        contenders.choose(library, kind, given)
    names, plans = [], []
    for experiment in experiments:
        studies, notes = plan(experiment, library, overrides)
        if studies:
            names.append(experiment.name)
            plans.append((studies, notes))
    if not plans:
        raise Failure("there is no case to run. 'lockswap bench --list' names them")
    for note in choose_baseline([study for studies, _ in plans for study in studies],
                                arguments.baseline):
        report(f"warning: {note}")

    status = 0
    for (studies, notes), outputs in zip(plans, choose_outputs(names, arguments)):
        status = max(status, measure(studies, notes, method_of(arguments), library, outputs,
                                     in_scratch=True))
        if status > RUN_FAILED:
            break
    return status
