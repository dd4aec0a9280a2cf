"""Takes figures from what a program printed, and checks it."""

import json
import os
import re
import signal
from pathlib import Path

from ..files import MIB
from ..launch import cannot_run
from ..numerals import BadNumber
from ..results import LOAD_P99, Contender, Sample, Study
from ..text import printable
from .figures import FigureReader

SEARCHED_BYTES = 16 * MIB  # from the end of each stream
TAIL_BYTES = 2000
TAIL_LINES = 10

WRK_P99 = re.compile(r"^ +Latency Distribution\n(?:.*\n){3} +99% +(\d+\.\d+)(us|ms|s|m) *$",
                     re.MULTILINE)
NANOSECONDS = {"us": 1e3, "ms": 1e6, "s": 1e9, "m": 60e9}


class RunFailed(Exception):
    pass


def describe_status(status: int) -> str:
    if status < 0:
        names = {number.value: number.name for number in signal.Signals}
        return f"killed by {names.get(-status, f'signal {-status}')}"
    return f"exit status {status}"


def read_outcome(path: Path, program: str) -> tuple[int, dict[str, float]] | None:
    """Returns the status and the figures that the launcher wrote, or None if it has not yet."""
    if not (text := path.read_bytes()):
        return None
    figures = json.loads(text)
    if number := figures.pop("errno"):
        raise cannot_run(program, OSError(number, os.strerror(number)), None)
    return os.waitstatus_to_exitcode(figures.pop("status")), figures


def end_of(path: Path, size: int = SEARCHED_BYTES) -> str:
    with open(path, "rb") as file:
        file.seek(max(0, os.fstat(file.fileno()).st_size - size))
        return file.read(size).decode(errors="replace")


def last_lines(path: Path) -> str:
    return "\n".join(end_of(path, TAIL_BYTES).rstrip().splitlines()[-TAIL_LINES:])


def bench_figures(contender: Contender, stdout: str, stderr: str) -> dict[str, float]:
    if "cannot be preloaded" in stderr:  # the loader only warns
        raise RunFailed("the preload failed")
    figures: dict[str, float] = json.loads(stdout)
    if figures.get("overflows") and not contender.may_overflow:
        raise RunFailed(f"{figures['overflows']} overflows, on a lock that promises none")
    return figures


def load_figures(stdout: str) -> dict[str, float]:
    """Finds the 99th percentile that `wrk --latency` prints."""
    return {LOAD_P99: float(number) * NANOSECONDS[unit]
            for number, unit in WRK_P99.findall(stdout)}


def read_output(study: Study, contender: Contender, sample: Sample, figures: FigureReader,
                *files: Path) -> None:
    """Checks a run's stdout and stderr, and gives its sample the figures in them."""
    if not (study.expect or study.has_metric or study.server or study.printed):
        return
    streams = list(map(end_of, files))
    if study.server:
        sample.figures |= load_figures(streams[0])
    whose = "the load's" if study.server else "its"
    if study.expect and not any(re.search(study.expect, text, re.MULTILINE) for text in streams):
        raise RunFailed(f"{whose} output has no match for '{study.expect}'")
    if study.is_lock_bench:
        sample.figures |= bench_figures(contender, *streams)
        return
    try:
        figures.read(streams, sample)
    except LookupError as error:
        raise RunFailed(f"{whose} output {error}") from error
    except BadNumber as error:
        raise RunFailed(str(error)) from error


def explained(sample: Sample) -> str:
    """Returns a run's failure, and under it the end of what was printed."""
    return printable(sample.failure) + "".join(f"\n    | {printable(line)}"
                                               for line in sample.stderr_tail.splitlines())
