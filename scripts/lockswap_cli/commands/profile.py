"""`lockswap profile`: runs a program and ranks its locks by their cost."""

import argparse
import os

from ..errors import Failure
from ..files import is_special, require_not_input, require_writable, write_whole
from ..launch import environment_for
from ..library import Library
from ..options.program import (add_command_argument, add_settings_arguments, chosen_settings,
                               command_of, has_settings)
from ..options.values import whole_number
from ..present.outputs import require
from ..profiling.model import DEFAULT_ROWS, to_json
from ..profiling.reading import read_profile
from ..profiling.recording import record


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", metavar="FILE", help="save every row, for 'lockswap report'")
    parser.add_argument("--top", metavar="N", type=whole_number, default=DEFAULT_ROWS,
                        help="rows to show (default %(default)s)")
    parser.add_argument("--from", metavar="FILE", dest="source",
                        help="run nothing, and read what LOCKSWAP_PROFILE or --json wrote")
    add_settings_arguments(parser)
    add_command_argument(parser)
    parser.epilog = ("Locks stay on glibc unless a backend is chosen, so that the profile shows "
                     "the program as it is. The exit status is the program's.")


def check_output(path: str, inputs: list[str]) -> None:
    if os.path.islink(path) and not is_special(path):
        raise Failure(f"cannot write {path}: it is a symbolic link")
    require_not_input(path, inputs)
    require_writable(path)


def main(arguments: argparse.Namespace) -> int:
    require("rich", "tables")
    from ..present.profile_tables import show_profile

    if arguments.json is not None:
        check_output(arguments.json,
                     [arguments.source or "", *arguments.command, *arguments.config])
    if arguments.source is None:
        command, library = command_of(arguments), Library()
        environment = environment_for(command, chosen_settings(arguments, library), library)
        profile, status = record(command, environment)
    elif arguments.command or has_settings(arguments):
        raise Failure("--from runs nothing, so it takes no command and no settings")
    else:
        profile, status = read_profile(arguments.source), 0
    try:
        if arguments.json is not None:
            write_whole(arguments.json, to_json(profile).encode(), private=True)
    finally:
        if arguments.json not in ("/dev/stdout", "/dev/fd/1"):
            show_profile(profile, arguments.top)
    return status
