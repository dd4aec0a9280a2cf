"""`lockswap run`: becomes the program, with the library preloaded."""

import argparse
import errno
import os
import shutil
import signal
from typing import NoReturn

from .config import read_config
from .errors import CANNOT_EXECUTE, NOT_FOUND, Failure, report
from .library import PREFIX, Library
from .preload import preload_environment, without_lockswap
from .target import obstacle

OPTIONS = ("rwlock", "mutex", "wait", "rules")


def add_command_argument(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s [options] -- CMD..."
    parser.add_argument("command", nargs=argparse.REMAINDER, metavar="CMD",
                        help="the program and its arguments")


def command_of(arguments: argparse.Namespace) -> list[str]:
    command = arguments.command[1:] if arguments.command[:1] == ["--"] else arguments.command
    if not command or not command[0]:
        raise Failure("no program to run. Give one after '--'")
    return list(command)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Options override the file, and the file overrides the environment."
    parser.add_argument("--rwlock", metavar="NAME", help="a backend from 'lockswap list'")
    parser.add_argument("--mutex", metavar="NAME", help="a backend from 'lockswap list'")
    parser.add_argument("--wait", metavar="POLICY", help="park, yield or spin")
    parser.add_argument("--rules", metavar="RULES",
                        help="backends for some locks alone: KIND:FIELD:PATTERN=BACKEND,...")
    parser.add_argument("--config", metavar="FILE", action="append", default=[],
                        help="a file of KEY=value lines; a later one overrides an earlier")
    add_command_argument(parser)


def original_environment() -> dict[str, str]:
    """As our caller gave it: in the C locale, Python adds LC_CTYPE to os.environ."""
    try:
        with open("/proc/self/environ", "rb") as file:
            entries = [os.fsdecode(entry).partition("=") for entry in file.read().split(b"\0")]
    except OSError:
        return dict(os.environ)
    environment: dict[str, str] = {}
    for name, equals, value in entries:
        if name and equals:
            environment.setdefault(name, value)
    return environment


def chosen_settings(arguments: argparse.Namespace, library: Library) -> dict[str, str]:
    settings: dict[str, str] = {}
    for path in arguments.config:
        settings |= read_config(path, library.complaint)
    for option in OPTIONS:
        variable, value = PREFIX + option.upper(), getattr(arguments, option)
        if value is not None:
            if complaint := library.complaint(variable, value):
                raise Failure(f"--{option}: {complaint}")
            settings[variable] = value
    return settings


def cannot_run(program: str, error: OSError, search_path: str | None) -> Failure:
    missing = error.errno == errno.ENOENT
    reason = error.strerror
    if missing and shutil.which(program, path=search_path):
        reason = "the interpreter or loader that it names does not exist"
    return Failure(f"cannot run {program}: {reason}", NOT_FOUND if missing else CANNOT_EXECUTE)


def become(command: list[str], environment: dict[str, str]) -> NoReturn:
    # Python ignores these two as it starts, and the program would inherit that.
    for number in (signal.SIGPIPE, signal.SIGXFSZ):
        signal.signal(number, signal.SIG_DFL)
    try:
        os.execvpe(command[0], command, environment)
    except OSError as error:
        raise cannot_run(command[0], error, environment.get("PATH")) from error


def prepare(command: list[str], arguments: argparse.Namespace, library: Library) -> dict[str, str]:
    """The program's environment. Warns if the library will not reach it."""
    environment = preload_environment(without_lockswap(original_environment()), library.path)
    environment |= chosen_settings(arguments, library)

    search_path = environment.get("PATH")
    program = shutil.which(command[0], path=search_path)
    if program and (reason := obstacle(program, library.path, search_path)):
        report(f"warning: {reason}")
    return environment


def main(arguments: argparse.Namespace) -> NoReturn:
    command = command_of(arguments)
    become(command, prepare(command, arguments, Library()))
