"""One run of one contender."""

import json
import os
import signal
import stat
import subprocess
import time
from pathlib import Path

from ..errors import Failure
from ..launch import cannot_run, find_program, original_environment, own_environment
from ..layout import built
from ..library import ALL_KINDS, PREFIX
from ..perf.tool import Perf, read_counters
from ..preload import preload_environment, without_lockswap
from ..results import Contender, Sample, Study
from .machine import foreign_seconds
from .output import RunFailed, figures_from, last_lines
from .supervisor import Supervisor

WITNESSED = ("library", *ALL_KINDS)  # the bytes of a LOCKSWAP_WITNESS file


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

    def describe(self, status: int | None) -> str:
        if status is None:
            return f"timed out after {self.supervisor.time_limit:g} s"
        if status < 0:
            names = {number.value: number.name for number in signal.Signals}
            return f"killed by {names.get(-status, f'signal {-status}')}"
        return f"exit status {status}"

    def prepare(self, script: str) -> None:
        with open(self.scratch / "prepare", "wb") as log:  # apart: a server may keep it open
            status = self.supervisor.run(["/bin/sh", "-c", script], self.environment, self.folder,
                                         subprocess.DEVNULL, log, log, may_leave_processes=True)
        if status != 0:
            raise Failure(f"the command to prepare a run failed, {self.describe(status)}: "
                          f"{script}\n{last_lines(self.scratch / 'prepare')}".strip(), status=1)

    def environment_of(self, contender: Contender) -> bytes:
        environment = self.environment | contender.settings
        if contender.preload:
            environment = preload_environment(environment, Path(contender.preload))
        if contender.settings:
            environment[PREFIX + "WITNESS"] = str(self.scratch / "witness")
        return b"".join(os.fsencode(f"{name}={value}\0") for name, value in environment.items())

    def launch(self, command: list[str], keep_stdout: bool, sample: Sample) -> None:
        outcome, counts = self.scratch / "outcome", self.scratch / "counts"
        outcome.write_bytes(b"")
        counts.unlink(missing_ok=True)
        launch = [str(self.launcher), str(self.scratch / "environment"), str(outcome),
                  find_program(command[0], self.folder), *command]
        if self.input_position is not None:
            os.lseek(0, self.input_position, os.SEEK_SET)

        with open(self.stdout, "wb") as stdout, open(self.stderr, "wb") as stderr:
            began, foreign = time.monotonic(), foreign_seconds()
            status = self.supervisor.run(
                self.perf.around(launch, counts), own_environment(), self.folder,
                subprocess.DEVNULL if self.input_position is None else 0,
                stdout if keep_stdout else subprocess.DEVNULL, stderr)
            sample.figures["watched_seconds"] = time.monotonic() - began
            sample.figures["foreign_seconds"] = foreign_seconds() - foreign
        if status is None:
            raise RunFailed(self.describe(status))
        if not outcome.stat().st_size:
            raise RunFailed(f"perf or the launcher ended early, {self.describe(status)}")

        figures = json.loads(outcome.read_bytes())
        if number := figures.pop("errno"):
            raise cannot_run(command[0], OSError(number, os.strerror(number)), None)
        status = os.waitstatus_to_exitcode(figures.pop("status"))
        sample.figures |= figures
        if status != 0:
            raise RunFailed(self.describe(status))
        if self.perf.events:
            try:
                sample.counters = read_counters(counts)
            except Failure as failure:
                raise RunFailed(str(failure)) from failure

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
        (self.scratch / "environment").write_bytes(self.environment_of(contender))

        try:
            self.launch(command, study.has_throughput or study.same_output or bool(study.expect),
                        sample)
            sample.figures |= figures_from(study, contender, self.stdout, self.stderr)
            if study.same_output:
                self.compare_output(study, sample)
        except RunFailed as failure:
            sample.failure, sample.stderr_tail = str(failure), last_lines(self.stderr)
        sample.reached = [name for name, byte in zip(WITNESSED, witness.read_text()) if byte == "1"]
        return sample
