"""The program to run, and the settings to run it under."""

import argparse
import re

from ..config import read_config
from ..errors import Failure
from ..library import ALL_KINDS, KINDS, PREFIX, SWITCHED_KINDS, Library, is_path

SETTINGS = (*ALL_KINDS, "wait", "rules")
RULE = re.compile(r"((?:^|,)\s*(mutex|rwlock):[^,]*=)([^,=]*)")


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
    for kind in KINDS:
        parser.add_argument(f"--{kind}", metavar="NAME",
                            help="a backend from 'lockswap list', or a C file")
    for kind in SWITCHED_KINDS:
        parser.add_argument(f"--{kind}", metavar="NAME",
                            help="adaptive or glibc; by default, adaptive if the mutex is")
    parser.add_argument("--wait", metavar="POLICY", help="park, yield or spin")
    parser.add_argument("--rules", metavar="RULES",
                        help="backends for some locks alone: KIND:FIELD:PATTERN=BACKEND,...")
    parser.add_argument("--config", metavar="FILE", action="append", default=[],
                        help="a file of KEY=value lines; a later one overrides an earlier")


def chosen_library(arguments: argparse.Namespace) -> Library:
    """Returns a private copy if the options name a lock's file, whose name then takes its place."""
    locks = []

    def name_of(kind: str, backend: str) -> str:
        if not is_path(backend):
            return backend
        from ..outside.lock_file import lock_file_of_kind  # late, which keeps `run` quick
        locks.append(lock_file_of_kind(kind, backend))
        return locks[-1].name

    for kind in ALL_KINDS:
        if backend := getattr(arguments, kind):
            setattr(arguments, kind, name_of(kind, backend))
    if arguments.rules:
        arguments.rules = RULE.sub(lambda rule: rule[1] + name_of(rule[2], rule[3]),
                                   arguments.rules)
    if not locks:
        return Library()
    from ..outside.building import private_library
    return Library(private_library(locks))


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
