"""Runs the simulator."""

import json
import math
import subprocess
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple, TypeVar

from ..errors import Failure
from ..layout import built
from ..measure.machine import usable_processors
from ..present.progress import progress
from ..text import plural
from .machines import LONGER, MOST_STEPS, Costs
from .points import DEFAULT, GLIBC, Outcome, Point, Results

# A run goes on from the fewest steps until every thread has had its turns.
FEWEST_STEPS = 1_000_000
TURNS = 50
# A step takes well under a microsecond, unless the lock loops without touching memory.
MOST_SECONDS_FOR_A_STEP = 10e-6
SECONDS_TO_START = 20

# A run in which no operation ended.
STALLED = Outcome(0, 0, math.inf, is_cut_short=True)

Job = TypeVar("Job")
Result = TypeVar("Result")


def in_parallel(title: str, do: Callable[[Job], Result], jobs: list[Job]) -> dict[Job, Result]:
    results = {}
    pool = ThreadPoolExecutor(usable_processors())
    try:
        with progress(title, len(jobs)) as advance:
            for job, result in zip(jobs, pool.map(do, jobs)):
                advance("")
                results[job] = result
    finally:
        pool.shutdown(cancel_futures=True)
    return results


class Simulator(NamedTuple):
    machines: dict[str, Costs]
    most_steps: int = MOST_STEPS
    seed: int = 1
    always_has_layer: bool = False  # as a real program has, whatever the form
    program: Path | None = None  # in place of the one that `make simulate` builds
    outside: dict[str, tuple[Path, str]] = {}  # for each lock's file, its program and its name

    def run(self, point: Point) -> Outcome:
        case, contender = point
        factor = LONGER if contender.name in (DEFAULT, GLIBC) else 1
        is_bare = contender.is_bare and not self.always_has_layer
        settings = self.machines[case.machine] | {
            "outside": case.work.outside, "lines": case.work.lines, "bare": int(is_bare),
            "seed": self.seed, "most_steps": factor * self.most_steps, "turns": factor * TURNS}
        program, backend = self.outside.get(contender.name, (self.program, contender.name))
        command = [str(program or built("simulator/simulator")), f"{case.kind}={backend}",
                   contender.policy, str(case.cores), str(case.reads), str(case.work.inside),
                   str(factor * min(FEWEST_STEPS, self.most_steps)),
                   *(f"{name}={value}" for name, value in settings.items())]
        limit = SECONDS_TO_START + factor * self.most_steps * MOST_SECONDS_FOR_A_STEP
        try:
            done = subprocess.run(command, capture_output=True, text=True, timeout=limit)
        except subprocess.TimeoutExpired as error:
            raise Failure(f"a run of {contender.name} does not end. 'lockswap check' may say "
                          "why") from error
        if "next to no progress" in done.stderr:
            return STALLED._replace(was_bare=is_bare)
        if done.returncode != 0 and contender.name in self.outside:
            raise Failure(f"{contender.name} failed on {plural(case.cores, 'core')}: "
                          f"{done.stderr.strip() or 'it crashed'}. 'lockswap check' may say why")
        if done.returncode != 0:
            raise Failure(f"{done.stderr.strip() or f'status {done.returncode}'}\n"
                          f"The command was: {' '.join(command)}")
        found = json.loads(done.stdout)
        return Outcome(found["operations"] / found["seconds"] / 1e6, found["least_share"],
                       found["longest_wait"], found["cut_short"], found["busy_cores"],
                       found["transfers"] / found["operations"], is_bare)

    def run_all(self, title: str, points: list[Point]) -> Results:
        return in_parallel(f"the simulator, {title}", self.run, list(dict.fromkeys(points)))
