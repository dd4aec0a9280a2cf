"""Runs studies as `lockswap bench` does, but repeats a round from which the host stole time."""

import itertools
import random
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

from lockswap_cli.errors import Failure
from lockswap_cli.library import Library
from lockswap_cli.measure.machine import processor_seconds, usable_processors
from lockswap_cli.measure.output import explained
from lockswap_cli.measure.schedule import schedule
from lockswap_cli.measure.session import new_results
from lockswap_cli.measure.supervisor import Supervisor
from lockswap_cli.measure.trial import Trials
from lockswap_cli.perf.tool import Perf
from lockswap_cli.results import Results, Sample, Study

TIME_LIMIT_SECONDS = 300
# Of the processors' time. The host's delay in waking a processor counts too, so it is seldom none.
MOST_STOLEN = 0.05
ATTEMPTS = 3

Outcome = TypeVar("Outcome")


@contextmanager
def scratch_trials() -> Iterator[Trials]:
    """For runs in a temporary folder, without perf."""
    with tempfile.TemporaryDirectory() as scratch:
        yield Trials(Supervisor(TIME_LIMIT_SECONDS), Perf(), Path(scratch),
                     tempfile.mkdtemp(dir=scratch))


def with_stolen_share(work: Callable[[], Outcome]) -> tuple[Outcome, float]:
    began, (_, stolen_before) = time.monotonic(), processor_seconds()
    outcome = work()
    stolen = processor_seconds()[1] - stolen_before
    return outcome, stolen / ((time.monotonic() - began) * usable_processors())


def least_disturbed(work: Callable[[], Outcome]) -> tuple[Outcome, float]:
    attempts = [with_stolen_share(work)]
    while attempts[-1][1] > MOST_STOLEN and len(attempts) < ATTEMPTS:
        attempts.append(with_stolen_share(work))
    return min(attempts, key=lambda attempt: attempt[1])


def run_study(study: Study, rounds: int, trials: Trials, dice: random.Random) -> None:
    for number, group in itertools.groupby(schedule(study, rounds, dice), key=lambda run: run[2]):
        runs = list(group)

        def one_round() -> list[Sample]:
            return [trials.run(study, *run) for run in runs]

        samples, stolen = (least_disturbed if number else with_stolen_share)(one_round)
        if failed := [sample for sample in samples if sample.failure]:
            raise Failure(f"{study.title}, under {failed[0].contender}: {explained(failed[0])}")
        for sample in samples:
            sample.figures["stolen_share"] = stolen
        study.samples += samples if number else []


def run_studies(studies: list[Study], rounds: int, library: Library) -> Results:
    results = new_results(studies, [], library, Perf(), [], None)
    results.invocation = ["make", "measure"]
    dice = random.Random(results.seed)
    with scratch_trials() as trials:
        for study in studies:
            run_study(study, rounds, trials, dice)
    return results
