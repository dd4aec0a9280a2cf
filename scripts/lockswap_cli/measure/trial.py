"""One run of one contender."""

import contextlib
import os
import stat
import subprocess
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from ..errors import Failure
from ..launch import find_program, original_environment, own_environment
from ..layout import built
from ..library import ALL_KINDS, PREFIX
from ..perf.events import split_event
from ..perf.tool import Perf, read_counters
from ..preload import preload_environment, without_lockswap
from ..results import Contender, Sample, Server, Study
from .figures import FigureReader
from .machine import foreign_seconds
from .output import RunFailed, describe_status, last_lines, read_outcome, read_output
from .server import RunningServer, ServerFailed
from .supervisor import Supervisor

WITNESSED = ("library", *ALL_KINDS)  # the bytes of a LOCKSWAP_WITNESS file
SWITCHES = "context-switches"


def input_file_position() -> int | None:
    """Returns the position of our standard input, if that is a file that every run can read
    afresh."""
    try:
        return os.lseek(0, 0, os.SEEK_CUR) if stat.S_ISREG(os.fstat(0).st_mode) else None
    except OSError:
        return None


def same_contents(one: Path, other: Path) -> bool:
    with open(one, "rb") as first, open(other, "rb") as second:
        while (block := first.read(1 << 16)) == second.read(1 << 16):
            if not block:
                return True
    return False


class Trials:
    def __init__(self, supervisor: Supervisor, perf: Perf, scratch: Path,
                 folder: str | None) -> None:
        """Prepares for runs in `folder`, or in the current folder if that is None."""
        self.supervisor, self.perf, self.scratch, self.folder = supervisor, perf, scratch, folder
        self.launcher = built("lockswap-launch")
        self.environment = without_lockswap(original_environment())
        self.input_position = input_file_position()
        self.stdout, self.stderr = scratch / "stdout", scratch / "stderr"
        self.references: dict[tuple[int, str], Path] = {}
        self.metrics: dict[int, FigureReader] = {}
        self.server_notes: dict[str, None] = {}
        # For whoever wants to look at a server just before its load, and just after.
        self.around_load: Callable[[], contextlib.AbstractContextManager[None]] = (
            contextlib.nullcontext)

    def notes(self) -> list[str]:
        return [*(note for reader in self.metrics.values() for note in reader.notes()),
                *self.server_notes]

    def describe(self, status: int | None) -> str:
        if status is None:
            return f"timed out after {self.supervisor.time_limit:g} s"
        return describe_status(status)

    def prepare(self, script: str) -> None:
        with open(self.scratch / "prepare", "wb") as log:  # apart: a server may keep it open
            status = self.supervisor.run(["/bin/sh", "-c", script], self.environment, self.folder,
                                         subprocess.DEVNULL, log, log, may_leave_processes=True)
        if status != 0:
            raise Failure(f"the command to prepare a run failed, {self.describe(status)}: "
                          f"{script}\n{last_lines(self.scratch / 'prepare')}".strip(), status=1)

    def environment_of(self, contender: Contender) -> dict[str, str]:
        environment = self.environment | contender.settings
        if contender.preload:
            environment = preload_environment(environment, Path(contender.preload))
        if contender.settings:
            environment[PREFIX + "WITNESS"] = str(self.scratch / "witness")
        return environment

    def launcher_for(self, command: list[str], environment: dict[str, str], outcome: Path,
                     *options: str) -> list[str]:
        variables = outcome.with_suffix(".environment")
        variables.write_bytes(b"".join(os.fsencode(f"{name}={value}\0")
                                       for name, value in environment.items()))
        outcome.write_bytes(b"")
        return [str(self.launcher), *options, str(variables), str(outcome),
                find_program(command[0], self.folder), *command]

    def launch(self, command: list[str], environment: dict[str, str], keep_stdout: bool,
               sample: Sample, server: RunningServer | None = None) -> None:
        """Runs a program to its end: the one that is measured, or a server's load."""
        outcome = self.scratch / "outcome"
        launch = self.launcher_for(command, environment, outcome)
        if self.input_position is not None:
            os.lseek(0, self.input_position, os.SEEK_SET)

        with (open(self.stdout, "wb") as stdout, open(self.stderr, "wb") as stderr,
              self.perf.metering(self.scratch / "energy")):
            began, foreign = time.monotonic(), foreign_seconds()
            status = self.supervisor.run(
                launch if server else self.perf.around(launch, self.scratch / "counts"),
                own_environment(), self.folder,
                subprocess.DEVNULL if self.input_position is None else 0,
                stdout if keep_stdout else subprocess.DEVNULL, stderr,
                is_pointless=server.has_ended if server else None)
            sample.figures["watched_seconds"] = time.monotonic() - began
            sample.figures["foreign_seconds"] = foreign_seconds() - foreign
        if status is None:
            raise RunFailed(self.describe(status))
        if not (ended := read_outcome(outcome, command[0])):
            raise RunFailed(f"perf or the launcher ended early, {self.describe(status)}")

        status, figures = ended
        sample.figures |= {"wall_seconds": figures["wall_seconds"]} if server else figures
        if status != 0:
            raise RunFailed(self.describe(status))

    def load(self, server: RunningServer, sample: Sample) -> None:
        with self.around_load(), server.counted(sample.figures):
            try:
                self.launch(["/bin/sh", "-c", server.how.load], self.environment, True, sample,
                            server)
            except RunFailed as failure:
                server.require_survival()
                raise RunFailed(f"the load failed, {failure}") from failure
        sample.figures["foreign_seconds"] -= (sample.figures["user_seconds"] +
                                              sample.figures["system_seconds"])

    def serve(self, command: list[str], environment: dict[str, str], how: Server,
              sample: Sample) -> None:
        # /proc forgets the context switches of a thread that has ended.
        perf = replace(self.perf, events=self.perf.events and [*self.perf.events, SWITCHES])
        server = RunningServer(
            self.launcher_for(command, environment, self.scratch / "served", "--server"),
            command[0], how, self.supervisor, perf, self.scratch, self.folder)
        try:
            server.await_ready(self.environment)
            self.load(server, sample)
            sample.reached = server.reached()
        finally:
            server.stop()
            self.server_notes |= dict.fromkeys(server.notes())
        server.require_clean_end()

    def read_counts(self, sample: Sample) -> None:
        try:
            sample.counters = read_counters(self.scratch / "counts")
            if self.perf.energy:
                sample.counters += read_counters(self.scratch / "energy")
        except Failure as failure:
            raise RunFailed(str(failure)) from failure
        if switches := sample.tally.counts.get(split_event(SWITCHES)):
            sample.figures.setdefault("context_switches", switches.value)

    def compare_output(self, study: Study, sample: Sample) -> None:
        key = (id(study), sample.point)
        if key in self.references:
            if not same_contents(self.references[key], self.stdout):
                raise RunFailed("its output differs from that of the first run on glibc")
        elif sample.contender == study.contenders[0].name:
            self.references[key] = self.stdout.rename(self.scratch / f"{len(self.references)}.out")
        else:
            raise RunFailed("no run on glibc has given an output to compare with")

    def run(self, study: Study, contender: Contender, point: str, number: int) -> Sample:
        sample = Sample(contender.name, point, number)
        command = [study.fill(word, point) for word in study.command]
        if not contender.excludes:
            command.append("checked=0")
        if study.prepare:
            self.prepare(study.fill(study.prepare, point))
        witness = self.scratch / "witness"
        witness.unlink(missing_ok=True)  # a daemon from an earlier run may have the old one mapped
        witness.write_bytes(b"0" * len(WITNESSED))
        (self.scratch / "counts").unlink(missing_ok=True)
        for stream in (self.stdout, self.stderr):
            stream.write_bytes(b"")

        environment = self.environment_of(contender)
        keep_stdout = study.has_metric or study.same_output or bool(study.expect or study.printed)
        try:
            if study.server:
                self.serve(command, environment, replace(
                    study.server, load=study.fill(study.server.load, point),
                    ready=study.fill(study.server.ready, point)), sample)
            else:
                self.launch(command, environment, keep_stdout, sample)
            if self.perf.events:
                self.read_counts(sample)
            metrics = self.metrics.setdefault(id(study), FigureReader(study))
            read_output(study, contender, sample, metrics, self.stdout, self.stderr)
            if study.same_output:
                self.compare_output(study, sample)
        except RunFailed as failure:
            sample.failure = str(failure)
            sample.stderr_tail = last_lines(self.scratch / "server"
                                            if isinstance(failure, ServerFailed) else self.stderr)
            if study.server and not sample.stderr_tail:  # as with sysbench's errors
                sample.stderr_tail = last_lines(self.stdout)
        sample.reached = [name for name, byte in zip(WITNESSED, witness.read_text())
                          if byte == "1" or name in sample.reached]
        return sample
