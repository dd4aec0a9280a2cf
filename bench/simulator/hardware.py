"""Runs the lock benchmark on this machine's own processors."""

import contextlib
import json
import os
import random
import statistics
import subprocess
import time
from collections.abc import Iterator

from lockswap_cli.errors import Failure
from lockswap_cli.layout import built
from lockswap_cli.library import PREFIX
from lockswap_cli.measure.machine import describe_machine, foreign_seconds
from lockswap_cli.preload import preload_environment, without_lockswap
from lockswap_cli.present.progress import progress
from lockswap_cli.present.terminal import show
from lockswap_cli.simulating.points import (EMPTY, GLIBC, Case, Contender, Outcome, Point, Results,
                                            Work)
from lockswap_cli.text import printable

# Seconds that a run may last beyond its length. Only a hang reaches it.
GRACE = 60

# So many steps that the lock calls between them take under 1% of the time.
STEPS_TO_TIME = 10_000
TIMINGS = 5
SECONDS_OF_A_TIMING = 0.05

# Processors that other programs may keep busy, on average, without spoiling a measurement.
QUIET_ENOUGH = 0.2


@contextlib.contextmanager
def warning_if_busy() -> Iterator[None]:
    began, before = time.monotonic(), foreign_seconds()
    yield
    busy = (foreign_seconds() - before) / (time.monotonic() - began)
    if busy > QUIET_ENOUGH:
        show(f"Warning: other programs kept {busy:.1f} processors busy, so the measured figures "
             "may be far off.", "bold")


def processor_name() -> str:
    return printable(describe_machine()["processor"])


def as_benchmarked(work: Work) -> Work:
    """Returns the nearest work that the lock benchmark can do: it guards one line of data."""
    return work._replace(lines=1)


def environment_of(kind: str, contender: Contender) -> dict[str, str]:
    clean = {name: value for name, value in without_lockswap(dict(os.environ)).items()
             if not name.startswith(PREFIX)}
    if contender.name == GLIBC:
        return clean
    settings = {PREFIX + kind.upper(): contender.name, PREFIX + "WAIT": contender.policy}
    return preload_environment(clean | settings, built("liblockswap.so"))


def run_once(point: Point, seconds: float, step_time: float) -> Outcome:
    case, contender = point
    command = [str(built("bench/lock_bench")), case.kind, f"threads={case.cores}",
               f"seconds={seconds}", f"read_percent={case.reads}",
               f"inside={round(case.work.inside / step_time)}",
               f"outside={round(case.work.outside / step_time)}"]
    what = f"lock_bench {' '.join(command[1:])}, under {contender.name} {contender.form}"
    try:
        done = subprocess.run(command, env=environment_of(case.kind, contender), text=True,
                              capture_output=True, timeout=seconds + GRACE)
    except subprocess.TimeoutExpired as error:
        raise Failure(f"{what}: it did not end") from error
    if done.returncode != 0:
        raise Failure(f"{what}: status {done.returncode}: {done.stderr.strip()}")
    found = json.loads(done.stdout)
    return Outcome(found["throughput"] / 1e6, found["slowest_share"],
                   found["longest_pause_ns"] / 1e9,
                   busy_cores=found["cpu_ns_per_operation"] * found["throughput"] / 1e9)


def time_of_a_step() -> float:
    """Measures the nanoseconds in one step of the lock benchmark's work."""
    point = Point(Case("", EMPTY._replace(outside=STEPS_TO_TIME), "mutex", 0, 1), Contender(GLIBC))
    throughput = statistics.median(run_once(point, SECONDS_OF_A_TIMING, step_time=1).throughput
                                   for _ in range(TIMINGS))
    return 1e3 / throughput / STEPS_TO_TIME


def median_of(runs: list[Outcome]) -> Outcome:
    return Outcome(statistics.median(run.throughput for run in runs),
                   statistics.median(run.least_share for run in runs),
                   statistics.median(run.longest_wait for run in runs),
                   busy_cores=statistics.median(run.busy_cores or 0 for run in runs))


def alternated(points: list[Point], rounds: int) -> list[Point]:
    """Orders the runs so that a drift of the machine favours no contender: every round has each
    point once, and those of one case follow each other, shuffled."""
    rivals: dict[Case, list[Point]] = {}
    for point in points:
        rivals.setdefault(point.case, []).append(point)
    return [point for _ in range(rounds) for case in random.sample(list(rivals), len(rivals))
            for point in random.sample(rivals[case], len(rivals[case]))]


def measure(points: list[Point], rounds: int, seconds: float) -> Results:
    step_time = time_of_a_step()
    runs: dict[Point, list[Outcome]] = {point: [] for point in points}
    with progress("the lock benchmark", len(points) * rounds) as advance:
        for point in alternated(points, rounds):
            advance(point.contender.title)
            runs[point].append(run_once(point, seconds, step_time))
    return {point: median_of(outcomes) for point, outcomes in runs.items()}
