"""`lockswap tune`: profiles a program, races the plausible settings, and writes down the best."""

import argparse
import datetime
import math
import sys
import tempfile
import time
from pathlib import Path

from .compare import add_program_arguments, study_of, warn_of_obstacles
from .errors import Failure, report
from .files import is_special, require_not_input, require_writable, write_whole
from .library import KINDS, PREFIX, Library
from .measure.machine import describe_machine
from .measure.session import RUN_FAILED, seconds
from .measure.supervisor import OutOfTime, Supervisor
from .measure.trial import Trials
from .perf.tool import Perf
from .present.text import printable
from .profiling import raw
from .profiling.advice import advise
from .profiling.model import Profile
from .profiling.reading import has_writers
from .results import BASELINE, Contender, Sample, Study
from .run import command_of
from .tuning.candidates import candidate, plausible
from .tuning.race import FEWEST_FINAL_ROUNDS, Race, Verdict, describe_gain

DEFAULT_BUDGET_SECONDS = 60.0
OWN_SECONDS = 0.25  # to start, and to write the result
# A candidate that takes this many times glibc's time, and a second, has lost or hung.
HOPELESS_SLOWDOWN = 4


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "The file is for 'lockswap run --config', or systemd's EnvironmentFile=."
    parser.add_argument("--budget", metavar="SECONDS", type=seconds, default=DEFAULT_BUDGET_SECONDS,
                        help="the longest that it may take in all (default %(default)g)")
    parser.add_argument("--output", metavar="FILE", help="where to write the settings (default: "
                        "standard output)")
    add_program_arguments(parser)


def failed_on_glibc(sample: Sample, how: str = "") -> Failure:
    tail = "".join(f"\n    | {printable(line)}" for line in sample.stderr_tail.splitlines())
    return Failure(f"the program fails on glibc{how}, so there is nothing to tune: "
                   f"{printable(sample.failure)}{tail}", RUN_FAILED)


class Runs:
    """Runs one contender at a time. Only glibc, which sets the pace, has no time limit."""

    def __init__(self, study: Study, trials: Trials) -> None:
        self.study, self.trials, self.slowest = study, trials, 0.0

    def run(self, contender: Contender, number: int, deadline: float) -> Sample:
        supervisor, began = self.trials.supervisor, time.monotonic()
        supervisor.deadline = deadline
        supervisor.time_limit = (math.ceil(HOPELESS_SLOWDOWN * self.slowest + 1)
                                 if contender.preload and number > 0 else None)
        sample = self.trials.run(self.study, contender, "", number)
        if not contender.preload:
            self.slowest = max(self.slowest, time.monotonic() - began)
            if sample.failure:
                raise failed_on_glibc(sample)
        return sample


def take_profile(runs: Runs, library: Library, deadline: float) -> Profile:
    path = runs.trials.scratch / "profile"
    profiled = candidate(library, "profile", rwlock=BASELINE, mutex=BASELINE)
    profiled.settings[PREFIX + "PROFILE"] = str(path)
    sample = runs.run(profiled, 0, deadline)
    if sample.failure:
        raise failed_on_glibc(sample, " while it is profiled")
    if not path.exists() or not path.stat().st_size:
        raise Failure("the program wrote no profile: it does not load the library, or the "
                      "temporary folder is full")
    if runs.trials.supervisor.had_stragglers or has_writers(str(path)):
        report("warning: the command leaves processes running, and only its own time is measured. "
               "Keep the program in the foreground")
    profile = raw.from_bytes(path.read_bytes(), "the profile", (
        sample.figures["wall_seconds"],
        sample.figures["user_seconds"] + sample.figures["system_seconds"]))
    advise(profile)
    report("locks are a negligible part of the run" if profile.is_negligible else
           f"the dearest lock is {printable(profile.sites[0].name)}")
    return profile


def tune(runs: Runs, library: Library, budget: float, deadline: float) -> Verdict:
    study = runs.study
    try:
        report("warming up on glibc")
        runs.run(study.contenders[0], 0, deadline)
        if time.monotonic() + (1 + FEWEST_FINAL_ROUNDS) * runs.slowest > deadline:
            raise OutOfTime
        study.contenders += plausible(library, take_profile(runs, library, deadline))
        return Race(study, runs, deadline, runs.slowest).decide()
    except OutOfTime:
        advice = "Not even one run had ended"
        if runs.slowest:
            advice = (f"A run takes {runs.slowest:.2g} s, so try --budget "
                      f"{math.ceil(max(40 * runs.slowest, 2 * budget))}")
        raise Failure(f"a budget of {budget:g} s is too short to confirm anything. "
                      f"{advice}") from None


def findings(verdict: Verdict) -> list[str]:
    rounds = f" In {verdict.rounds} fresh rounds, {verdict.choice.name} ran at:"
    return [f"{verdict.why}.{rounds * bool(verdict.gains)}",
            *(f"    {describe_gain(name, gain)}" for name, gain in verdict.gains.items()),
            *(f"Out, for a failed run: {name} ({why})" for name, why in verdict.failures.items())]


def configuration(study: Study, verdict: Verdict, library: Library) -> str:
    machine = describe_machine()
    comments = [f"Tuned by lockswap {library.registry()['version']} on {datetime.date.today()}, on "
                f"{machine['usable_processors']} processors ({machine['processor']}), for:",
                f"    {study.title}", *findings(verdict)]
    # Empty rules are written too, so that none are inherited.
    settings = ({PREFIX + kind.upper(): BASELINE for kind in KINDS} | {PREFIX + "RULES": ""} |
                verdict.choice.settings)
    settings.pop(PREFIX + "PROFILE", None)
    if not verdict.choice.preload:
        comments.append("These settings pass every call on. Not preloading at all is faster still.")
    if "+0x" in settings[PREFIX + "RULES"]:
        comments.append("An offset in a rule holds for one build. Tune again after an upgrade.")
    # To some readers a backslash at the end of a comment makes the next line part of it.
    return "".join([*(f"# {printable(line).rstrip(chr(92))}\n" for line in comments),
                    *(f"{name}={value}\n" for name, value in settings.items())])


def main(arguments: argparse.Namespace) -> int:
    deadline = time.monotonic() + arguments.budget - OWN_SECONDS
    library = Library()
    study = study_of(command_of(arguments), [Contender(BASELINE)], arguments)
    if arguments.output is not None:
        require_not_input(arguments.output, study.command)
        require_writable(arguments.output)
    warn_of_obstacles(study, library)
    with tempfile.TemporaryDirectory(prefix="lockswap-") as scratch:
        trials = Trials(Supervisor(None), Perf(), Path(scratch).resolve(), None)
        verdict = tune(Runs(study, trials), library, arguments.budget, deadline)
    text = configuration(study, verdict, library)
    if arguments.output is None:
        sys.stdout.buffer.write(text.encode())
        sys.stdout.flush()
        return 0
    try:
        write_whole(arguments.output, text.encode())
    finally:  # so that a full disk does not lose the result
        if not is_special(arguments.output):
            print(text.encode("ascii", "replace").decode(), end="", flush=True)
    return 0
