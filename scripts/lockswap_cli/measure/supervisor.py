"""Runs one command at a time, and ends it at its time limit or when we are told to stop."""

import contextlib
import math
import os
import signal
import subprocess
import time
from pathlib import Path
from types import FrameType
from typing import IO

from ..errors import Failure


class Interrupted(Failure):
    def __init__(self, number: int) -> None:
        super().__init__(f"interrupted by {signal.Signals(number).name}", 128 + number)


class OutOfTime(Exception):
    """The deadline has passed. It says nothing of the run that it cut short."""


def end_session(leader: int) -> bool:
    """Kills the leader's process group, and any other that was made in its session, as by
    timeout(1). Returns whether the session had other processes."""
    groups, others = {leader}, False
    for process in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            if os.getsid(int(process.name)) == leader:
                groups.add(os.getpgid(int(process.name)))
                others |= int(process.name) != leader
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
        if self._leader:
            end_session(self._leader)

    def stop_if_asked(self) -> None:
        if self._stop_signal:
            raise Interrupted(self._stop_signal)

    def run(self, command: list[str], environment: dict[str, str], folder: str | None,
            stdin: IO[bytes] | int, stdout: IO[bytes] | int, stderr: IO[bytes],
            may_leave_processes: bool = False) -> int | None:
        """Runs a command, and returns its status as subprocess does, or None if it passed the time
        limit."""
        self._timed_out = False
        left = self.deadline - time.monotonic()
        limit = min(self.time_limit or math.inf, left)
        if left <= 0:
            raise OutOfTime
        with subprocess.Popen(command, env=environment, cwd=folder, stdin=stdin, stdout=stdout,
                              stderr=stderr, start_new_session=True) as process:
            self._leader = process.pid
            signal.setitimer(signal.ITIMER_REAL, limit if limit < math.inf else 0)
            if not self._stop_signal:
                # It is not reaped yet, so no other process can come by its number.
                os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOWAIT)
            signal.setitimer(signal.ITIMER_REAL, 0)
            self._leader = 0
            if self._stop_signal or not may_leave_processes:
                self.had_stragglers = end_session(process.pid)
        self.stop_if_asked()
        if self._timed_out and limit == left:
            raise OutOfTime
        return None if self._timed_out and process.returncode < 0 else process.returncode
