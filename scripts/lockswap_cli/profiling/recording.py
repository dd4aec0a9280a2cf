"""Runs a program under the profiler."""

import os
import resource
import signal
import subprocess
import tempfile
import time
from types import FrameType

from ..errors import Failure, report
from ..files import read_bytes
from ..launch import cannot_run
from ..library import KINDS, PREFIX
from ..processes import users_of
from ..results import BASELINE
from . import raw
from .model import Profile
from .reading import LARGEST_MIB, completed
from .unfinished import moment_of


def wait_for(command: list[str], environment: dict[str, str]) -> tuple[int, int]:
    """Runs the program and returns its id and status. A signal ends the program and not us, so that
    a server's profile is still shown."""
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
        return program.pid, program.wait()
    except OSError as error:
        raise cannot_run(command[0], error, environment.get("PATH")) from error
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)


def is_in_foreground() -> bool:
    try:
        with open("/dev/tty", "rb", buffering=0) as terminal:
            return os.tcgetpgrp(terminal.fileno()) == os.getpgrp()
    except OSError:
        return False


def on_glibc_unless_chosen(environment: dict[str, str]) -> dict[str, str]:
    """Returns the settings that keep each kind of lock on glibc, unless it has a backend."""
    return {variable: environment.get(variable, "").strip() or BASELINE
            for variable in (PREFIX + kind.upper() for kind in KINDS)}


def record(command: list[str], environment: dict[str, str]) -> tuple[Profile, int]:
    """Runs the program, and returns its profile and its exit status as a shell would give it."""
    environment |= on_glibc_unless_chosen(environment)
    with tempfile.TemporaryDirectory(prefix="lockswap-") as scratch:
        path = environment[PREFIX + "PROFILE"] = os.path.join(os.path.abspath(scratch), "profile")
        began = time.monotonic()
        pid, status = wait_for(command, environment)
        elapsed, usage = time.monotonic() - began, resource.getrusage(resource.RUSAGE_CHILDREN)
        if not os.path.exists(path) or not os.path.getsize(path):
            raise Failure("the program wrote no profile: it did not load the library, or was "
                          "stopped for the reason above")
        data, moment = read_bytes(path, "a profile", LARGEST_MIB), moment_of(path)
        moment.just_ended = pid
        profile = completed(raw.from_bytes(data, path, (elapsed, usage.ru_utime + usage.ru_stime),
                                           moment=moment))
        profile.command, profile.is_partial = command, bool(users_of(path))
    if status != 0:
        report("the program " + (f"ended with status {status}" if status > 0 else
                                 f"was killed: {signal.strsignal(-status)}") +
               ". The profile goes up to that point")
    return profile, status if status >= 0 else 128 - status
