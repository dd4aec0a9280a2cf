"""`lockswap tune`: profiles a program, races the plausible settings, and writes down the best."""

import argparse
import sys
import time

from ..files import is_special, require_not_input, require_writable, write_whole
from ..library import Library
from ..measure.obstacles import warn_of_obstacles
from ..options.measuring import add_program_arguments, study_of
from ..options.program import command_of
from ..options.values import seconds
from ..results import BASELINE, Contender
from ..tuning.configuration import configuration
from ..tuning.search import search

DEFAULT_BUDGET_SECONDS = 60.0
OWN_SECONDS = 0.25  # to start, and to write the result


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "The file is for 'lockswap run --config', or systemd's EnvironmentFile=."
    parser.add_argument("--budget", metavar="SECONDS", type=seconds, default=DEFAULT_BUDGET_SECONDS,
                        help="the longest that it may take in all (default %(default)g)")
    parser.add_argument("--output", metavar="FILE", help="where to write the settings (default: "
                        "standard output)")
    add_program_arguments(parser)


def main(arguments: argparse.Namespace) -> int:
    deadline = time.monotonic() + arguments.budget - OWN_SECONDS
    library = Library()
    study = study_of(command_of(arguments), [Contender(BASELINE)], arguments)
    if arguments.output is not None:
        require_not_input(arguments.output, study.command)
        require_writable(arguments.output)
    warn_of_obstacles(study, library)
    verdict = search(study, library, arguments.budget, deadline)
    text = configuration(study, verdict, library)
    if arguments.output is None:
        sys.stdout.buffer.write(text.encode())
        sys.stdout.flush()
        return 0
    try:
        write_whole(arguments.output, text.encode())
    finally:  # so that a full disk does not lose the result
        if not is_special(arguments.output):
            print(text.encode("ascii", "replace").decode(), end="", flush=True)
    return 0
