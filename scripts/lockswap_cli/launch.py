"""Starts a program: its environment, and what to say if it cannot be run."""

import errno
import os
import shutil
import signal
from typing import NoReturn

from .errors import CANNOT_EXECUTE, NOT_FOUND, Failure, report
from .library import Library
from .preload import preload_environment, without_lockswap
from .target import obstacle


def environment_in(path: str) -> dict[str, str]:
    """Reads a process's environment from its file in /proc, or raises OSError. Of two entries with
    one name the first counts, as for getenv()."""
    with open(path, "rb") as file:
        entries = [os.fsdecode(entry).partition("=") for entry in file.read().split(b"\0")]
    environment: dict[str, str] = {}
    for name, equals, value in entries:
        if name and equals:
            environment.setdefault(name, value)
    return environment


def original_environment() -> dict[str, str]:
    """Returns the environment as our caller gave it. In the C locale, Python adds LC_CTYPE to
    os.environ."""
    try:
        return environment_in("/proc/self/environ")
    except OSError:
        return dict(os.environ)


def own_environment() -> dict[str, str]:
    return ({name: value for name, value in os.environ.items() if name != "LD_PRELOAD"} |
            {"LC_ALL": "C", "PERF_CONFIG": os.devnull})


def environment_for(command: list[str], settings: dict[str, str],
                    library: Library) -> dict[str, str]:
    """Returns the program's environment, and warns if the library will not reach the program."""
    environment = preload_environment(without_lockswap(original_environment()), library.path)
    environment |= settings

    search_path = environment.get("PATH")
    program = shutil.which(command[0], path=search_path)
    if program and (reason := obstacle(program, library.path, search_path)):
        report(f"warning: {reason}")
    return environment


def find_program(name: str, folder: str | None = None) -> str:
    if "/" in name:
        path = os.path.join(folder or "", name)
        if not os.path.exists(path):
            raise Failure(f"cannot run {name}: No such file or directory", NOT_FOUND)
        if not os.path.isfile(path) or not os.access(path, os.X_OK):
            raise Failure(f"cannot run {name}: Permission denied", CANNOT_EXECUTE)
        return path
    if found := shutil.which(name):
        return found
    raise Failure(f"cannot run {name}: there is no such program in PATH", NOT_FOUND)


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
