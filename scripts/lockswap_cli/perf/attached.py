"""Runs perf on a running process: counters, and samples of where its CPU time goes."""

import contextlib
import re
import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ..errors import Failure
from ..launch import own_environment
from ..live.threads import IS_ARM
from .beside import running_beside
from .events import FUTEX_CALLS, split_event
from .tally import tally_of
from .tool import PROBE_SECONDS, Perf, find_perf, read_counters, remedy

COUNTS = {"futex calls": FUTEX_CALLS, "context switches": "context-switches"}
SAMPLES_A_SECOND = 499
# The program counter, and a call's first two arguments.
REGISTERS = ("pc", "x0", "x1") if IS_ARM else ("ip", "di", "si")


class CpuSample(NamedTuple):
    thread: int
    is_in_kernel: bool
    program_counter: int  # the last in user space
    first: int
    second: int


def cpu_samples_in(text: str) -> Iterator[CpuSample]:
    for line in text.lower().splitlines():
        registers = dict(re.findall(r"\b(\w+):(0x[0-9a-f]+)", line))
        start = re.match(r"\s*(\d+)\s+([0-9a-f]+)\s", line)
        if start and registers.keys() >= set(REGISTERS):
            yield CpuSample(int(start[1]), int(start[2], 16) >> 63 == 1,
                            *(int(registers[name], 16) for name in REGISTERS))


class Attachment:
    """Whatever perf may not do is left out, with a note."""

    def __init__(self, pid: int, scratch: Path) -> None:
        self.pid, self.scratch = pid, scratch
        self.perf: Perf = find_perf(dict.fromkeys([*COUNTS.values(), "cycles", "instructions"],
                                                  False), scratch)
        self.notes = [re.sub("every counter, [^:]*", "perf's figures", note)
                      .replace("IPC and cache misses", "IPC") for note in self.perf.notes]
        self.counters: dict[str, float] = {}
        self.samples: list[CpuSample] | None = None

    def running(self, name: str, *options: str) -> contextlib.AbstractContextManager[None]:
        return running_beside([self.perf.path, name, "-o", str(self.scratch / name), *options, "-p",
                               str(self.pid)], self.scratch / f"{name}.errors")

    def note_failure(self, name: str, lost: str) -> None:
        complaint = (self.scratch / f"{name}.errors").read_text(errors="replace")
        self.notes.append(f"n/a for {lost}: {remedy(' '.join(complaint.split()))}.")

    @contextlib.contextmanager
    def measuring(self) -> Iterator[None]:
        if not self.perf.events:
            yield
            return
        with self.running("record", "-e", "cpu-clock", "-F", str(SAMPLES_A_SECOND), "--no-buildid",
                          "--no-bpf-event", f"--user-regs={','.join(REGISTERS)}"):
            with self.running("stat", "-x", ";", "-e", ",".join(self.perf.events)):
                yield
        self.read_counters()
        self.read_samples()

    def read_counters(self) -> None:
        try:
            counters = read_counters(self.scratch / "stat")
        except Failure:
            self.note_failure("stat", "perf's counters")
            return
        if all(counter.value is None for counter in counters):  # the process never ran
            tally = tally_of([], zeros=[split_event(counter.event) for counter in counters
                                        if counter.absence == "not counted"])
        else:
            tally = tally_of(counters)
        readings = {name: tally.count(event) for name, event in COUNTS.items()}
        self.counters = {name: reading.value for name, reading in
                         (readings | {"IPC": tally.ratio("IPC")}).items() if reading}

    def read_samples(self) -> None:
        with contextlib.suppress(subprocess.TimeoutExpired):
            result = subprocess.run(
                [self.perf.path, "script", "-i", str(self.scratch / "record"), "-F",
                 "tid,ip,uregs"], env=own_environment() | {"DEBUGINFOD_URLS": ""},
                stdin=subprocess.DEVNULL,
                capture_output=True, text=True, errors="replace", timeout=10 * PROBE_SECONDS)
            if result.returncode == 0:
                self.samples = list(cpu_samples_in(result.stdout))
                return
        self.note_failure("record", "the CPU time in lock calls")
