"""What `compare` and `bench` share: their options, and a measurement from start to finish."""

import argparse
import datetime
import os
import platform
import random
import sys
import tempfile
from pathlib import Path

from ..errors import Failure
from ..library import Library
from ..perf.tool import choose_events, event_sets, find_perf
from ..present.outputs import Outputs
from ..results import Results, Study
from .machine import describe_machine
from .schedule import is_hopeless, schedule
from .supervisor import Interrupted, Supervisor
from .trial import Trials

RUN_FAILED = 1


def whole_number(text: str) -> int:
    if not text.strip().isdecimal() or not 1 <= int(text) <= 100_000:
        raise argparse.ArgumentTypeError(f"'{text}' is not a whole number from 1 to 100000")
    return int(text)


def seconds(text: str) -> float:
    try:
        if 0.001 <= float(text) <= 1e8:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"'{text}' is not a number of seconds, from 0.001 up")


def thread_counts(text: str) -> list[str]:
    return [str(count) for count in sorted(set(map(whole_number, text.split(","))))]


def add_arguments(parser: argparse.ArgumentParser, default_runs: int) -> None:
    for kind in ("rwlock", "mutex"):
        parser.add_argument(f"--{kind}", metavar="A,B|all", action="append", default=[],
                            help=f"{kind} backends from 'lockswap list'")
    parser.add_argument("--wait", metavar="A,B|all", action="append", default=[],
                        help="waiting policies: park, yield, spin")
    parser.add_argument("--runs", metavar="N", type=whole_number, default=default_runs,
                        help="measured runs of each contender (default %(default)s)")
    parser.add_argument("--threads", metavar="1,2,4", type=thread_counts,
                        help="thread counts; each replaces {threads} in the command")
    parser.add_argument("--events", metavar="A,B", default="default",
                        help=f"perf events, or sets of them: {', '.join(event_sets())}")
    parser.add_argument("--timeout", metavar="SECONDS", type=seconds,
                        help="end a run that takes longer, and count it as failed")
    parser.add_argument("--seed", metavar="N", type=whole_number, help="repeat an order of runs")
    parser.add_argument("--json", metavar="FILE", help="save every sample, for 'lockswap report'")
    Outputs.add_arguments(parser)


def run_all(results: Results, trials: Trials, rounds: int) -> None:
    from ..present.progress import progress

    dice = random.Random(results.seed)
    for study in results.studies:
        runs = list(schedule(study, rounds, dice))
        with progress(study.title, len(runs)) as announce:
            for contender, point, number in runs:
                announce(contender.name if number else f"{contender.name}, warming up")
                if not is_hopeless(study, contender, point):
                    study.samples.append(trials.run(study, contender, point, number))


def measure(studies: list[Study], notes: list[str], arguments: argparse.Namespace,
            library: Library, outputs: Outputs, in_scratch: bool = False) -> int:
    """Whatever ends it, the finished runs are saved and shown. Returns the exit status."""
    events = choose_events(arguments.events)
    status = 0
    with tempfile.TemporaryDirectory(prefix="lockswap-") as name:
        scratch = Path(name).resolve()
        perf = find_perf(events, scratch)
        results = Results(
            studies, datetime.datetime.now().astimezone().isoformat(timespec="seconds"),
            ["lockswap", *sys.argv[1:]], describe_machine(),
            {"lockswap": library.registry()["version"], "perf": perf.version,
             "glibc": os.confstr("CS_GNU_LIBC_VERSION") or "", "python": platform.python_version()},
            arguments.seed or random.randint(1, 100_000), list(events), notes + perf.notes)
        trials = Trials(Supervisor(arguments.timeout), perf, scratch,
                        tempfile.mkdtemp(dir=scratch) if in_scratch else None)
        try:
            run_all(results, trials, arguments.runs)
        except (Failure, OSError) as error:
            failure = error if isinstance(error, Failure) else Failure(f"cannot go on: {error}")
            if not any(study.samples for study in studies):
                raise failure from None
            results.unfinished, status = str(failure), failure.status
            if isinstance(failure, Interrupted):
                results.studies = [study for study in studies if study.samples]
            if not any(sample.round for study in studies for sample in study.samples):
                outputs.keep_earlier_files()  # which are worth more than a warm-up
    outputs.deliver([results])
    if not results.unfinished:
        trials.supervisor.stop_if_asked()
    failed = any(sample.failure for study in studies for sample in study.samples)
    return status or (RUN_FAILED if failed else 0)
