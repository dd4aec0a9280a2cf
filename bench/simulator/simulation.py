"""Runs the simulator."""

import json
import math
import subprocess
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple, TypeVar

from lockswap_cli.errors import Failure
from lockswap_cli.layout import built
from lockswap_cli.measure.machine import usable_processors
from lockswap_cli.present.progress import progress
from machines import Costs
from points import DEFAULT, GLIBC, Outcome, Point, Results

# A step is an access to memory or a call of the kernel. A run goes on from the fewest until every
# thread has had its turns, and is cut short at the most.
FEWEST_STEPS = 1_000_000
MOST_STEPS = 10_000_000
TURNS = 50
# Every comparison rests on the default and on glibc, so they may run this many times as long.
LONGER = 4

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

    def run(self, point: Point) -> Outcome:
        case, contender = point
        factor = LONGER if contender.name in (DEFAULT, GLIBC) else 1
        is_bare = contender.is_bare and not self.always_has_layer
        settings = self.machines[case.machine] | {
            "outside": case.work.outside, "lines": case.work.lines, "bare": int(is_bare),
            "seed": self.seed, "most_steps": factor * self.most_steps, "turns": factor * TURNS}
        command = [str(built("simulator/simulator")), f"{case.kind}={contender.name}",
                   contender.policy, str(case.cores), str(case.reads), str(case.work.inside),
                   str(factor * min(FEWEST_STEPS, self.most_steps)),
                   *(f"{name}={value}" for name, value in settings.items())]
        done = subprocess.run(command, capture_output=True, text=True)
        if "next to no progress" in done.stderr:
            return STALLED._replace(was_bare=is_bare)
        if done.returncode != 0:
            raise Failure(f"{done.stderr.strip() or f'status {done.returncode}'}\n"
                          f"The command was: {' '.join(command)}")
        found = json.loads(done.stdout)
        return Outcome(found["operations"] / found["seconds"] / 1e6, found["least_share"],
                       found["longest_wait"], found["cut_short"], found["busy_cores"],
                       found["transfers"] / found["operations"], is_bare)

    def run_all(self, title: str, points: list[Point]) -> Results:
        return in_parallel(f"the simulator, {title}", self.run, list(dict.fromkeys(points)))
