"""A measurement from start to finish."""

import datetime
import os
import platform
import random
import sys
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from ..errors import Failure
from ..library import Library
from ..perf.tool import CHOSEN_SETS, Perf, choose_events, find_perf
from ..present.outputs import Outputs
from ..results import Results, Study
from .machine import describe_machine
from .output import explained
from .schedule import is_hopeless, schedule
from .supervisor import Interrupted, Supervisor
from .trial import Trials

RUN_FAILED = 1


@dataclass
class Method:
    rounds: int
    events: str  # as typed
    time_limit: float | None  # seconds, for one run
    seed: int | None  # of the order of the runs


def run_all(results: Results, trials: Trials, rounds: int) -> None:
    from ..present.progress import progress

    dice = random.Random(results.seed)
    for study in results.studies:
        runs = list(schedule(study, rounds, dice))
        with progress(study.title, len(runs)) as announce:
            for contender, point, number in runs:
                announce(contender.name if number else f"{contender.name}, warming up")
                if is_hopeless(study, contender, point):
                    continue
                sample = trials.run(study, contender, point, number)
                if study.server and sample.failure and not study.samples:
                    # Each further run might wait as long for a server that will never be ready.
                    raise Failure(f"the first run, on glibc, failed: {explained(sample)}",
                                  RUN_FAILED)
                study.samples.append(sample)


def new_results(studies: list[Study], notes: list[str], library: Library, perf: Perf,
                events: Iterable[str], seed: int | None) -> Results:
    return Results(
        studies, datetime.datetime.now().astimezone().isoformat(timespec="seconds"),
        ["lockswap", *sys.argv[1:]], describe_machine(),
        {"lockswap": library.registry()["version"], "perf": perf.version,
         "glibc": os.confstr("CS_GNU_LIBC_VERSION") or "", "python": platform.python_version()},
        seed or random.randint(1, 100_000),
        [event for event in dict.fromkeys([*events, *perf.events, *perf.energy])
         if event not in (*perf.replaced, *CHOSEN_SETS)], notes + perf.notes)


def measure(studies: list[Study], notes: list[str], method: Method, library: Library,
            outputs: Outputs, in_scratch: bool = False) -> int:
    """Runs the studies and returns the exit status. Whatever ends it, the finished runs are saved
    and shown."""
    events = choose_events(method.events)
    status = 0
    with tempfile.TemporaryDirectory(prefix="lockswap-") as name:
        scratch = Path(name).resolve()
        perf = find_perf(events, scratch)
        results = new_results(studies, notes, library, perf, events, method.seed)
        trials = Trials(Supervisor(method.time_limit), perf, scratch,
                        tempfile.mkdtemp(dir=scratch) if in_scratch else None)
        try:
            run_all(results, trials, method.rounds)
        except (Failure, OSError) as error:
            failure = error if isinstance(error, Failure) else Failure(f"cannot go on: {error}")
            if not any(study.samples for study in studies):
                raise failure from None
            results.unfinished, status = str(failure), failure.status
            if isinstance(failure, Interrupted):
                results.studies = [study for study in studies if study.samples]
            if not any(sample.round for study in studies for sample in study.samples):
                outputs.keep_earlier_files()  # which are worth more than a warm-up
    results.notes += trials.notes()
    outputs.deliver([results])
    if not results.unfinished:
        trials.supervisor.stop_if_asked()
    failed = any(sample.failure for study in studies for sample in study.samples)
    return status or (RUN_FAILED if failed else 0)
