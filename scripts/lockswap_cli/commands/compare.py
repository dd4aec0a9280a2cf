"""`lockswap compare`: one program under several backends, beside plain glibc."""

import argparse
import itertools

from ..errors import Failure
from ..files import require_not_input
from ..library import ALL_KINDS, Library
from ..measure import contenders
from ..measure.obstacles import warn_of_obstacles
from ..measure.session import measure
from ..options.measuring import (add_figure_arguments, add_method_arguments, add_program_arguments,
                                 method_of, outputs_of, study_of)
from ..options.program import command_of
from ..results import BASELINE, Contender
from ..selection import choose_baseline

DEFAULT_RUNS = 10

# Both defaults, each alone, and a rival of each that copes with more threads than cores.
SHORT_LIST = [{"rwlock": "adaptive", "mutex": "adaptive"}, {"rwlock": "adaptive"},
              {"rwlock": "bravo"}, {"mutex": "adaptive"}, {"mutex": "backoff"}]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = ("Every combination of the backends given is run. A kind of lock with none "
                     "stays on glibc, except that semaphores, barriers and spin locks are adaptive "
                     "when the mutex is. With no backend at all, a short list is compared.")
    add_method_arguments(parser, DEFAULT_RUNS)
    parser.add_argument("--config", metavar="FILE", action="append", default=[],
                        help="a file of settings, as one more contender")
    add_figure_arguments(parser)
    add_program_arguments(parser)


def choose_contenders(library: Library, arguments: argparse.Namespace) -> list[Contender]:
    lists = {kind: names for kind in ALL_KINDS
             if (names := contenders.choose(library, kind, getattr(arguments, kind)))}
    choices = [dict(zip(lists, names)) for names in itertools.product(*lists.values())]
    policies = contenders.choose(library, "wait", arguments.wait)
    if not lists:
        choices = [] if arguments.config and not policies else SHORT_LIST
    return [Contender(BASELINE), *contenders.of_lockswap(library, choices, policies),
            *(contenders.of_file(library, path) for path in dict.fromkeys(arguments.config))]


def main(arguments: argparse.Namespace) -> int:
    command = command_of(arguments)
    has_place = any("{threads}" in word for word in [
        *command, arguments.prepare, arguments.load or "", arguments.ready or ""])
    if has_place != bool(arguments.threads):
        raise Failure("the command has {threads}, so give the counts, as in --threads 1,2,4"
                      if has_place else "--threads needs {threads} in the command")

    library = Library()
    study = study_of(command, choose_contenders(library, arguments), arguments)
    if arguments.threads:
        study.axis, study.points = "threads", arguments.threads
    choose_baseline([study], arguments.baseline)
    outputs = outputs_of(arguments)
    for path in outputs.paths:
        require_not_input(path, [*command, *arguments.config,
                                 *(file for one in study.contenders for file in one.sources)])

    warn_of_obstacles(study, library)
    return measure([study], [], method_of(arguments), library, outputs)
