"""Runs one command at a time, and ends it at its time limit or when we are told to stop."""

import contextlib
import math
import os
import signal
import subprocess
import time
from collections.abc import Callable
from types import FrameType
from typing import IO

from ..errors import Failure
from ..processes import process_numbers

LOOK_SECONDS = 0.05  # between two questions whether a command is still of use


class Interrupted(Failure):
    def __init__(self, number: int) -> None:
        super().__init__(f"interrupted by {signal.Signals(number).name}", 128 + number)


class OutOfTime(Exception):
    """The deadline has passed. It says nothing of the run that it cut short."""


def end_session(leader: int) -> bool:
    """Kills the leader's process group, and any other that was made in its session, as by
    timeout(1). Returns whether the session had other processes."""
    groups, others = {leader}, False
    for process in process_numbers():
        with contextlib.suppress(OSError):
            if os.getsid(process) == leader:
                groups.add(os.getpgid(process))
                others |= process != leader
    for group in groups:
        with contextlib.suppress(OSError):
            os.killpg(group, signal.SIGKILL)
    return others


class Supervisor:
    """Runs commands one at a time. Its signal handlers only take note and kill, so a signal cannot
    strand a process or a result."""

    def __init__(self, time_limit: float | None) -> None:
        self.time_limit = time_limit
        self.deadline = math.inf  # on the monotonic clock, for all the runs together
        self.had_stragglers = False  # the latest command
        self.stop_requests = 0
        self._leader = 0
        self._stop_signal = 0
        self._timed_out = False
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)  # if ignored, there is no status to wait for
        signal.signal(signal.SIGPIPE, signal.SIG_IGN)  # until the results are saved
        for number in (signal.SIGINT, signal.SIGQUIT, signal.SIGTERM, signal.SIGHUP,
                       signal.SIGALRM):
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
                signal.signal(number, self._on_signal)

    def _on_signal(self, number: int, _frame: FrameType | None) -> None:
        if number == signal.SIGALRM:
            self._timed_out = True
        else:
            self._stop_signal = number
            self.stop_requests += 1
        if self._leader:
            end_session(self._leader)

    def stop_if_asked(self) -> None:
        if self._stop_signal:
            raise Interrupted(self._stop_signal)

    def wait_for(self, process: int, is_pointless: Callable[[], bool] | None) -> None:
        """Waits until a child has ended. It is not reaped, so that no other process can come by its
        number."""
        ended = os.WEXITED | os.WNOWAIT
        if is_pointless is None:
            os.waitid(os.P_PID, process, ended)
            return
        pause = LOOK_SECONDS / 32
        while not os.waitid(os.P_PID, process, ended | os.WNOHANG):
            if is_pointless():
                end_session(process)
            time.sleep(pause := min(2 * pause, LOOK_SECONDS))

    def run(self, command: list[str], environment: dict[str, str], folder: str | None,
            stdin: IO[bytes] | int, stdout: IO[bytes] | int, stderr: IO[bytes],
            may_leave_processes: bool = False, time_limit: float | None = None,
            is_pointless: Callable[[], bool] | None = None) -> int | None:
        """Runs a command, and returns its status as subprocess does, or None if it passed the time
        limit. It is also killed once `is_pointless` says so."""
        self._timed_out = False
        left = self.deadline - time.monotonic()
        limit = min(time_limit or self.time_limit or math.inf, left)
        if left <= 0:
            raise OutOfTime
        with subprocess.Popen(command, env=environment, cwd=folder, stdin=stdin, stdout=stdout,
                              stderr=stderr, start_new_session=True) as process:
            self._leader = process.pid
            signal.setitimer(signal.ITIMER_REAL, limit if limit < math.inf else 0)
            if not self._stop_signal:
                self.wait_for(process.pid, is_pointless)
            signal.setitimer(signal.ITIMER_REAL, 0)
            self._leader = 0
            if self._stop_signal or not may_leave_processes:
                self.had_stragglers = end_session(process.pid)
        self.stop_if_asked()
        if self._timed_out and limit == left:
            raise OutOfTime
        return None if self._timed_out and process.returncode < 0 else process.returncode
