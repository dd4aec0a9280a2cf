"""`lockswap profile`: runs a program and ranks its locks by their cost."""

import argparse
import os
import resource
import signal
import subprocess
import tempfile
import time
from types import FrameType

from . import run
from .errors import Failure, report
from .files import is_special, require_not_input, require_writable, write_whole
from .library import KINDS, PREFIX, Library
from .measure.session import whole_number
from .present.outputs import require
from .profiling.model import DEFAULT_ROWS, Profile, to_json
from .profiling.reading import has_writers, read_profile
from .results import BASELINE


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", metavar="FILE", help="save every row, for 'lockswap report'")
    parser.add_argument("--top", metavar="N", type=whole_number, default=DEFAULT_ROWS,
                        help="rows to show (default %(default)s)")
    parser.add_argument("--from", metavar="FILE", dest="source",
                        help="run nothing, and read what LOCKSWAP_PROFILE or --json wrote")
    run.add_arguments(parser)
    parser.epilog = ("Locks stay on glibc unless a backend is chosen, so that the profile shows "
                     "the program as it is. The exit status is the program's.")


def wait_for(command: list[str], environment: dict[str, str]) -> int:
    """A signal ends the program and not us, so that a server's profile is still shown."""
    from_terminal = (signal.SIGINT, signal.SIGQUIT) if is_in_foreground() else ()
    program: subprocess.Popen[bytes] | None = None
    too_early: list[int] = []

    def pass_on(number: int, _frame: FrameType | None) -> None:
        if program is None:
            too_early.append(number)
        elif number not in from_terminal:  # which sends those to the program as well
            program.send_signal(number)

    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    earlier = {number: signal.signal(number, pass_on)
               for number in (signal.SIGINT, signal.SIGQUIT, signal.SIGTERM, signal.SIGHUP)
               if signal.getsignal(number) != signal.SIG_IGN}
    try:
        program = subprocess.Popen(command, env=environment, close_fds=False)
        for number in too_early:
            program.send_signal(number)
        return program.wait()
    except OSError as error:
        raise run.cannot_run(command[0], error, environment.get("PATH")) from error
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)


def is_in_foreground() -> bool:
    try:
        with open("/dev/tty", "rb", buffering=0) as terminal:
            return os.tcgetpgrp(terminal.fileno()) == os.getpgrp()
    except OSError:
        return False


def record(arguments: argparse.Namespace) -> tuple[Profile, int]:
    command = run.command_of(arguments)
    environment = run.prepare(command, arguments, Library())
    for variable in (PREFIX + kind.upper() for kind in KINDS):
        environment[variable] = environment.get(variable, "").strip() or BASELINE
    with tempfile.TemporaryDirectory(prefix="lockswap-") as scratch:
        path = environment[PREFIX + "PROFILE"] = os.path.join(os.path.abspath(scratch), "profile")
        began = time.monotonic()
        status = wait_for(command, environment)
        elapsed, usage = time.monotonic() - began, resource.getrusage(resource.RUSAGE_CHILDREN)
        if not os.path.exists(path) or not os.path.getsize(path):
            raise Failure("the program wrote no profile: it did not load the library, or was "
                          "stopped for the reason above")
        profile = read_profile(path, (elapsed, usage.ru_utime + usage.ru_stime))
        profile.command, profile.is_partial = command, has_writers(path)
    if status != 0:
        report("the program " + (f"ended with status {status}" if status > 0 else
                                 f"was killed: {signal.strsignal(-status)}") +
               ". The profile goes up to that point")
    return profile, status if status >= 0 else 128 - status


def check_output(path: str, inputs: list[str]) -> None:
    if os.path.islink(path) and not is_special(path):
        raise Failure(f"cannot write {path}: it is a symbolic link")
    require_not_input(path, inputs)
    require_writable(path)


def main(arguments: argparse.Namespace) -> int:
    require("rich", "tables")
    from .present.profile_tables import show_profile

    if arguments.json is not None:
        check_output(arguments.json,
                     [arguments.source or "", *arguments.command, *arguments.config])
    if arguments.source is None:
        profile, status = record(arguments)
    elif arguments.command or arguments.config or any(
            getattr(arguments, option) is not None for option in run.OPTIONS):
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
