"""`lockswap compare`: one program under several backends, beside plain glibc."""

import argparse
import itertools
import os
import re
import select
import shlex
import stat

from .errors import Failure, report
from .files import require_not_input
from .library import KINDS, Library
from .measure import contenders, session
from .measure.trial import find_program
from .present.outputs import Outputs
from .results import BASELINE, Contender, Study
from .run import add_command_argument, command_of
from .target import obstacle

DEFAULT_RUNS = 10

# Both defaults, each alone, and a rival of each that copes with more threads than cores.
SHORT_LIST = [{"rwlock": "adaptive", "mutex": "adaptive"}, {"rwlock": "adaptive"},
              {"rwlock": "bravo"}, {"mutex": "adaptive"}, {"mutex": "backoff"}]


def pattern(text: str) -> str:
    try:
        re.compile(text)
    except re.error as error:
        raise argparse.ArgumentTypeError(f"not a regular expression: {error}") from error
    return text


def add_program_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--metric", metavar="REGEX", type=pattern, default="",
                        help="compare the throughput that the program prints, in the first group")
    parser.add_argument("--prepare", metavar="CMD", default="",
                        help="a shell command to run before each run, untimed and on glibc")
    parser.add_argument("--expect", metavar="REGEX", type=pattern, default="",
                        help="fail a run whose output has no match")
    parser.add_argument("--same-output", action="store_true",
                        help="fail a run whose standard output differs from glibc's")
    add_command_argument(parser)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = ("With both --rwlock and --mutex, every pair is run. With one, the other kind "
                     "of lock stays on glibc. With neither, a short list is compared.")
    session.add_arguments(parser, DEFAULT_RUNS)
    add_program_arguments(parser)


def choose_contenders(library: Library, arguments: argparse.Namespace) -> list[Contender]:
    lists = {kind: names for kind in KINDS
             if (names := contenders.choose(library, kind, getattr(arguments, kind)))}
    choices = [dict(zip(lists, names)) for names in itertools.product(*lists.values())]
    policies = contenders.choose(library, "wait", arguments.wait)
    return [Contender(BASELINE),
            *contenders.of_lockswap(library, choices if lists else SHORT_LIST, policies)]


def input_is_piped() -> bool:
    try:
        waiting = select.poll()
        waiting.register(0)
        return stat.S_ISFIFO(os.fstat(0).st_mode) and any(
            events & select.POLLIN for _, events in waiting.poll(0))
    except OSError:
        return False


def warn_of_obstacles(study: Study, library: Library) -> None:
    if not study.prepare:  # which may be what builds the program
        program = find_program(study.fill(study.command[0], study.points[0]))
        if reason := obstacle(program, library.path, None):
            report(f"warning: {reason}")
    if input_is_piped():
        report("warning: the program gets no input, since a pipe cannot be read for each run. "
               "Redirect it from a file")


def study_of(command: list[str], entrants: list[Contender], arguments: argparse.Namespace) -> Study:
    return Study(shlex.join(command), command, entrants, prepare=arguments.prepare,
                 metric=arguments.metric, expect=arguments.expect,
                 same_output=arguments.same_output)


def main(arguments: argparse.Namespace) -> int:
    command = command_of(arguments)
    has_place = any("{threads}" in word for word in [*command, arguments.prepare])
    if has_place != bool(arguments.threads):
        raise Failure("the command has {threads}, so give the counts, as in --threads 1,2,4"
                      if has_place else "--threads needs {threads} in the command")

    library = Library()
    study = study_of(command, choose_contenders(library, arguments), arguments)
    if arguments.threads:
        study.axis, study.points = "threads", arguments.threads
    outputs = Outputs(arguments.json, arguments.csv, arguments.plot)
    for path in outputs.paths:
        require_not_input(path, command)

    warn_of_obstacles(study, library)
    return session.measure([study], [], arguments, library, outputs)
