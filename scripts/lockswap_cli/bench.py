"""`lockswap bench`: runs the experiments that config/ defines."""

import argparse
import itertools
import os
import shutil
import time

from .errors import Failure, report
from .experiments import (FOR_PEERS, PEERS, WORKLOADS, Case, Experiment, experiment_names,
                          read_experiment, read_ini)
from .layout import BUILD, IS_INSTALLED, built
from .library import KINDS, Library
from .measure import contenders, session
from .present.outputs import Outputs
from .results import BASELINE, Contender, Study

DEFAULT_RUNS = 7
TIME_LIMIT_SECONDS = 300.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = ("Options replace what the experiment says. With none of --json, --csv and "
                     "--plot, all three are saved for each experiment in a new folder.")
    parser.add_argument("experiments", nargs="*", metavar="EXPERIMENT",
                        help=f"a file, or: {', '.join(experiment_names())} (default: all of them)")
    parser.add_argument("--list", action="store_true", help="describe them, and run nothing")
    parser.add_argument("--case", metavar="TEXT", default="", help="only cases with this in their "
                        "name")
    parser.add_argument("--peers", metavar="A,B|all|none", help="other libraries' locks")
    parser.add_argument("--seconds", metavar="SECONDS", type=session.seconds,
                        help="the length of each run of the lock benchmark")
    parser.add_argument("--out", metavar="FOLDER", help="where to save the results")
    session.add_arguments(parser, DEFAULT_RUNS)
    parser.set_defaults(timeout=TIME_LIMIT_SECONDS)


class Planner:
    """Makes studies of an experiment's cases, and notes what this machine lacks for them."""

    def __init__(self, library: Library, arguments: argparse.Namespace) -> None:
        self.library, self.arguments = library, arguments
        self.known_peers = read_ini(str(PEERS))
        self.notes: dict[str, None] = {}

    def backends(self, case: Case, kind: str) -> list[str]:
        if given := getattr(self.arguments, kind):
            return contenders.choose(self.library, kind, given)
        return contenders.choose(self.library, kind, [case.keys.get(kind, "adaptive")], case.place)

    def peers(self, case: Case, kind: str) -> list[Contender]:
        given, every = self.arguments.peers, self.known_peers.sections()
        names = contenders.names_in([case.keys.get("peers", "none") if given is None else given])
        for name in set(names) - {"all", "none", *every}:
            raise Failure(f"{case.place if given is None else '--peers'}: there is no peer "
                          f"'{name}'. The peers are: {', '.join(every)}")
        peers = []
        for name in every:
            peer, path = self.known_peers[name], BUILD / "bench" / "peers" / f"{name}.so"
            if kind not in contenders.names_in([peer["locks"]]) or not {name, "all"} & {*names}:
                continue
            if path.exists():
                peers.append(Contender(name, str(path), excludes=peer.getboolean("excludes", True)))
            else:
                self.notes["Peers that are not built are left out. Run 'make peers'" +
                           " in the source, before 'make install'" * IS_INSTALLED + "."] = None
        return peers

    def contenders_of(self, case: Case) -> list[Contender]:
        kinds = KINDS if case.command else WORKLOADS[case.keys["workload"]]
        choices = [dict(zip(kinds, names))
                   for names in itertools.product(*(self.backends(case, kind) for kind in kinds))]
        policies = contenders.choose(self.library, "wait", self.arguments.wait)
        return [Contender(BASELINE), *contenders.of_lockswap(self.library, choices, policies),
                *(self.peers(case, kinds[0]) if case.keys.get("workload") in FOR_PEERS else [])]

    def studies_of(self, case: Case) -> list[Study]:
        """One for each combination of the numbers that are not on the axis."""
        if case.command and "/" not in case.command[0] and not shutil.which(case.command[0]):
            package = f" It is in {case.keys['package']}." if "package" in case.keys else ""
            self.notes[f"{case.title} is left out: {case.command[0]} is missing.{package}"] = None
            return []
        parameters = dict(case.parameters)
        if self.arguments.threads and (not case.command or "threads" in parameters):
            parameters["threads"] = self.arguments.threads
        if self.arguments.seconds and not case.command:
            parameters["seconds"] = [str(self.arguments.seconds)]
        axis = case.keys.get("axis", "threads" if len(parameters.get("threads", [])) > 1 else "")
        points = parameters.pop(axis, [""])
        command = case.command or [
            str(built("bench/lock_bench")), case.keys["workload"],
            *(f"{key}={{{key}}}" for key in [axis, *parameters] if key)]

        studies = []
        for values in itertools.product(*parameters.values()):
            title, words = case.title, [case.keys.get("prepare", ""), *command]
            for key, value in zip(parameters, values):
                words = [word.replace(f"{{{key}}}", value) for word in words]
                title += f", {key}={value}" if len(parameters[key]) > 1 else ""
            studies.append(Study(title, words[1:], self.contenders_of(case), axis, points, words[0],
                                 case.keys.get("metric", ""), case.keys.get("expect", ""),
                                 case.keys.get("same_output") == "yes", not case.command))
        return studies


def plan(experiment: Experiment, library: Library,
         arguments: argparse.Namespace) -> tuple[list[Study], list[str]]:
    planner = Planner(library, arguments)
    studies = [study for case in experiment.cases if arguments.case.lower() in case.title.lower()
               for study in planner.studies_of(case)]
    for note in [] if studies else planner.notes:
        report(f"warning: {note}")
    return studies, list(planner.notes)


def choose_outputs(names: list[str], arguments: argparse.Namespace) -> list[Outputs]:
    if arguments.json or arguments.csv or arguments.plot:
        if len(names) > 1 or arguments.out:
            raise Failure("--json, --csv and --plot are for one experiment, and replace --out")
        return [Outputs(arguments.json, arguments.csv, arguments.plot)]
    if len(set(names)) < len(names):
        raise Failure("two of the experiments have one name, so one's results would be lost")
    folder = arguments.out or time.strftime("lockswap-bench-%Y%m%d-%H%M%S")
    try:
        os.makedirs(folder, exist_ok=True)
    except OSError as error:
        raise Failure(f"cannot make the folder {folder}: {error.strerror}") from error
    return [Outputs(*(os.path.join(folder, name + suffix) for suffix in (".json", ".csv", ".png")))
            for name in names]


def main(arguments: argparse.Namespace) -> int:
    experiments = [read_experiment(name) for name in arguments.experiments or experiment_names()]
    if arguments.list:
        for experiment in experiments:
            print(f"{experiment.name}: {experiment.summary}")
            for case in experiment.cases:
                numbers = [f"{key}={','.join(values)}" for key, values in case.parameters.items()]
                print(f"    {case.title:40}", *numbers)
        return 0

    library = Library()
    for kind in KINDS:  # also where no case has that kind of lock
        contenders.choose(library, kind, getattr(arguments, kind))
    plans = [(experiment.name, *planned) for experiment in experiments
             if (planned := plan(experiment, library, arguments))[0]]
    if not plans:
        raise Failure("there is no case to run. 'lockswap bench --list' names them")
    status = 0
    for (_, studies, notes), outputs in zip(plans, choose_outputs([name for name, *_ in plans],
                                                                  arguments)):
        status = max(status, session.measure(studies, notes, arguments, library, outputs, True))
        if status > session.RUN_FAILED:
            break
    return status
