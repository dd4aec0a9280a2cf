"""The program to run, and the settings to run it under."""

import argparse

from ..config import read_config
from ..errors import Failure
from ..library import ALL_KINDS, PREFIX, SWITCHED_KINDS, Library

SETTINGS = (*ALL_KINDS, "wait", "rules")


def add_command_argument(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s [options] -- CMD..."
    parser.add_argument("command", nargs=argparse.REMAINDER, metavar="CMD",
                        help="the program and its arguments")


def command_of(arguments: argparse.Namespace) -> list[str]:
    command = arguments.command[1:] if arguments.command[:1] == ["--"] else arguments.command
    if not command or not command[0]:
        raise Failure("no program to run. Give one after '--'")
    return list(command)


def add_settings_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--rwlock", metavar="NAME", help="a backend from 'lockswap list'")
    parser.add_argument("--mutex", metavar="NAME", help="a backend from 'lockswap list'")
    for kind in SWITCHED_KINDS:
        parser.add_argument(f"--{kind}", metavar="NAME",
                            help="adaptive or glibc; by default, adaptive if the mutex is")
    parser.add_argument("--wait", metavar="POLICY", help="park, yield or spin")
    parser.add_argument("--rules", metavar="RULES",
                        help="backends for some locks alone: KIND:FIELD:PATTERN=BACKEND,...")
    parser.add_argument("--config", metavar="FILE", action="append", default=[],
                        help="a file of KEY=value lines; a later one overrides an earlier")


def chosen_settings(arguments: argparse.Namespace, library: Library) -> dict[str, str]:
    settings: dict[str, str] = {}
    for path in arguments.config:
        settings |= read_config(path, library.complaint)
    for option in SETTINGS:
        variable, value = PREFIX + option.upper(), getattr(arguments, option)
        if value is not None:
            if complaint := library.complaint(variable, value):
                raise Failure(f"--{option}: {complaint}")
            settings[variable] = value
    return settings


def has_settings(arguments: argparse.Namespace) -> bool:
    return bool(arguments.config) or any(getattr(arguments, option) is not None
                                         for option in SETTINGS)
