"""Starts a server, waits until it is ready, and stops all its processes afterwards.

The launcher adopts whatever the server leaves behind, and ends only when all of that has ended. So
the server's processes are the launcher's descendants, whichever session they have moved to.
"""

import contextlib
import os
import re
import select
import signal
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path

from ..errors import Failure, report
from ..inspection import inspect
from ..launch import own_environment
from ..perf.tool import Perf
from ..processes import Process, descendants, read_process
from ..results import Server
from .output import RunFailed, describe_status, end_of, last_lines, read_outcome
from .supervisor import Supervisor, end_session

USUAL_READY_SECONDS = 60
POLL_SECONDS = 0.02
DYING_SECONDS = 0.25
PERF_ANSWER_SECONDS = 30
CRASHES = (signal.SIGSEGV, signal.SIGBUS, signal.SIGABRT, signal.SIGILL, signal.SIGFPE)
SHELL_CANNOT_RUN = (126, 127)


class ServerFailed(RunFailed):
    """The server is at fault, so its output is the one to show."""


class RunningServer:
    def __init__(self, launch: list[str], name: str, how: Server, supervisor: Supervisor,
                 perf: Perf, scratch: Path, folder: str | None) -> None:
        """Starts it. `launch` is the launcher's command, which writes to `scratch`/served."""
        self.name, self.how, self.supervisor, self.folder = name, how, supervisor, folder
        self.scratch, self.outcome, self.log = scratch, scratch / "served", scratch / "server"
        self.perf_log = scratch / "perf"
        self.is_counted = bool(perf.events)
        self.was_killed = False
        perf_reads, self._to_perf = os.pipe()
        self._from_perf, perf_writes = os.pipe()
        command = perf.around(launch, scratch / "counts", "--delay=-1",
                              f"--control=fd:{perf_reads},{perf_writes}")
        try:
            with open(self.log, "wb") as log, open(self.perf_log, "wb") as perf_log:
                self._process = subprocess.Popen(
                    command, env=own_environment(), cwd=folder, stdin=subprocess.DEVNULL,
                    stdout=log, stderr=perf_log, pass_fds=(perf_reads, perf_writes),
                    start_new_session=True)
        finally:
            os.close(perf_reads)
            os.close(perf_writes)

    def processes(self) -> list[Process]:
        """Returns the server's processes, without perf and the launcher."""
        below = descendants(self._process.pid)
        return [process for process in below
                if not (self.is_counted and process.parent == self._process.pid)]

    def cpu_seconds(self) -> tuple[float, float]:
        """Returns the user and system time so far. The launcher has that of any orphans."""
        family = [*descendants(self._process.pid), *filter(None, [read_process(self._process.pid)])]
        return (sum(process.user_seconds for process in family),
                sum(process.system_seconds for process in family))

    def status(self) -> int | None:
        """Returns the status of the server's first process, or None if that is still running."""
        outcome = read_outcome(self.outcome, self.name)
        return outcome[0] if outcome else None

    def has_ended(self) -> bool:
        return self._process.poll() is not None or self.outcome.stat().st_size > 0

    def require_running(self, when: str) -> None:
        if not self.has_ended():
            return
        if (status := self.status()) is None:
            raise RunFailed(f"perf or the launcher ended early: {last_lines(self.perf_log)}")
        if status == 0 and any(not process.has_ended for process in self.processes()):
            raise Failure("the server put itself in the background (it daemonised), and has been "
                          "stopped. Give it the option that keeps it in the foreground", status=1)
        raise ServerFailed(f"the server ended {when}, {describe_status(status)}")

    def require_survival(self) -> None:
        """Blames the server for a load that failed, if it has ended. Its connections close a moment
        before that can be seen."""
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(DYING_SECONDS)
        self.require_running("during the load")

    def await_ready(self, environment: dict[str, str]) -> None:
        limit = self.how.ready_seconds or self.supervisor.time_limit or USUAL_READY_SECONDS
        end, answer, status = time.monotonic() + limit, self.scratch / "ready", None
        while self.how.ready and status != 0:
            if (left := end - time.monotonic()) <= 0:
                said = last_lines(answer).rpartition("\n")[2]
                raise ServerFailed(f"the server was not ready within {limit:g} s" +
                                   (f". The check said: {said}" if said else ""))
            with open(answer, "wb") as log:
                status = self.supervisor.run(
                    ["/bin/sh", "-c", self.how.ready], environment, self.folder, subprocess.DEVNULL,
                    log, log, time_limit=left, is_pointless=self.has_ended)
            self.require_running("before it was ready")
            if status in SHELL_CANNOT_RUN:
                raise Failure(f"the command of --ready cannot be run: {last_lines(answer)}", status)
            if status != 0:
                time.sleep(POLL_SECONDS)

    def tell_perf(self, command: str) -> None:
        if not self.is_counted:
            return
        with contextlib.suppress(BrokenPipeError):
            os.write(self._to_perf, f"{command}\n".encode())
            if (select.select([self._from_perf], [], [], PERF_ANSWER_SECONDS)[0] and
                    os.read(self._from_perf, 64).startswith(b"ack")):
                return
        self.require_running("early")
        raise RunFailed(f"perf did not {command} its counters: {last_lines(self.perf_log)}")

    @contextlib.contextmanager
    def counted(self, figures: dict[str, float]) -> Iterator[None]:
        """Has perf count meanwhile, and puts the server's CPU time in `figures`."""
        before = self.cpu_seconds()
        self.tell_perf("enable")
        yield
        self.require_running("during the load")
        self.tell_perf("disable")
        for name, then, now in zip(("user_seconds", "system_seconds"), before, self.cpu_seconds()):
            figures[name] = round(max(now - then, 0), 6)

    def reached(self) -> list[str]:
        """Says what its processes show of their use of the library. One that has changed its user
        cannot write to a witness file."""
        found = []
        for process in self.processes():
            with contextlib.suppress(Failure):
                if (status := inspect(process.number)).loaded:
                    found += ["library", *(status.used or [])]
        return found

    def notes(self) -> list[str]:
        """Returns what the user should know, though the run did not fail."""
        notes = [f"In the server, the library said: {line.removeprefix('lockswap: ')}"
                 for line in end_of(self.log).splitlines()
                 if line.startswith("lockswap: ") and not re.search("WITNESS must|version=", line)]
        if self.was_killed:
            notes.append("The server outlived SIGTERM, and got SIGKILL. See --stop-timeout.")
        return notes

    def signal_all(self, *numbers: int) -> bool:
        """Sends signals to the server's processes, and returns whether there were any."""
        running = [process for process in self.processes() if not process.has_ended]
        refused = []
        for process in running:
            try:
                for number in numbers:
                    os.kill(process.number, number)
            except ProcessLookupError:
                pass
            except PermissionError:
                refused.append(process.number)
        if signal.SIGKILL in numbers and running and len(refused) == len(running):
            raise Failure(f"process {refused[0]} of the server is still running, since it belongs "
                          "to another user. Run lockswap as that user, or as root")
        return bool(running)

    def stop(self) -> None:
        """Ends every process of the server. A further signal to us cuts their time short."""
        signals = self.supervisor.stop_requests
        end = min(time.monotonic() + self.how.stop_seconds, self.supervisor.deadline)
        was_told = False
        if signals:
            report("stopping the server. Another Ctrl-C kills it")
        while self._process.poll() is None:
            if time.monotonic() >= end or self.supervisor.stop_requests > signals:
                self.was_killed |= self.signal_all(signal.SIGKILL)
            elif not was_told:  # at first it may not have been started yet
                was_told = self.signal_all(signal.SIGTERM, signal.SIGCONT)
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._process.wait(POLL_SECONDS)
        end_session(self._process.pid)  # in case perf or the launcher was killed
        os.close(self._to_perf)
        os.close(self._from_perf)

    def require_clean_end(self) -> None:
        if (status := self.status()) is not None and -status in CRASHES:
            raise ServerFailed(f"the server crashed as it was stopped, {describe_status(status)}")
