"""`lockswap run`: becomes the program, with the library preloaded."""

import argparse
from typing import NoReturn

from ..launch import become, environment_for
from ..options.program import (add_command_argument, add_settings_arguments, chosen_library,
                               chosen_settings, command_of)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Options override the file, and the file overrides the environment."
    add_settings_arguments(parser)
    add_command_argument(parser)


def main(arguments: argparse.Namespace) -> NoReturn:
    command, library = command_of(arguments), chosen_library(arguments)
    become(command, environment_for(command, chosen_settings(arguments, library), library))
