"""Profiles the program on glibc, and races the settings that the profile makes plausible."""

import math
import tempfile
import time
from pathlib import Path

from ..errors import Failure, report
from ..library import Library
from ..measure.output import explained
from ..measure.profiled import profile_run
from ..measure.session import RUN_FAILED
from ..measure.supervisor import OutOfTime, Supervisor
from ..measure.trial import Trials
from ..perf.tool import Perf
from ..profiling.advice import advise
from ..profiling.model import Profile
from ..profiling.verdict import is_negligible
from ..results import BASELINE, LOAD_P99, Contender, Sample, Study
from ..text import printable
from .candidates import candidate, plausible, switchings
from .race import FEWEST_FINAL_ROUNDS, Race, Verdict

# A candidate that takes this many times glibc's time, and a second, has lost or hung.
HOPELESS_SLOWDOWN = 4


def failed_on_glibc(sample: Sample, how: str = "") -> Failure:
    return Failure(f"the program fails on glibc{how}, so there is nothing to tune: "
                   f"{explained(sample)}", RUN_FAILED)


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


def take_profile(runs: Runs, library: Library, deadline: float) -> tuple[Profile, list[str]]:
    """Returns the profile, and the kinds of lock that the program used."""
    profiled = candidate(library, "profile", rwlock=BASELINE, mutex=BASELINE)
    profile, sample = profile_run(runs.trials, profiled, lambda: runs.run(profiled, 0, deadline))
    if profile is None:
        raise failed_on_glibc(sample, " while it is profiled")
    if profile.is_partial:
        report("warning: the command leaves processes running, and only its own time is measured. "
               "Keep the program in the foreground")
    advise(profile)
    report("locks are a negligible part of the run" if is_negligible(profile) else
           f"the most expensive lock is {printable(profile.sites[0].name)}")
    return profile, sample.reached


def race_within(runs: Runs, library: Library, budget: float, deadline: float) -> Verdict:
    study = runs.study
    try:
        report("warming up on glibc")
        warm_up = runs.run(study.contenders[0], 0, deadline)
        if time.monotonic() + (1 + FEWEST_FINAL_ROUNDS) * runs.slowest > deadline:
            raise OutOfTime
        profile, reached = take_profile(runs, library, deadline)
        study.contenders += plausible(library, profile) + switchings(library, reached)
        return Race(study, runs, deadline, runs.slowest,
                    bool(study.latency_keys) or LOAD_P99 in warm_up.figures).decide()
    except OutOfTime:
        advice = "Not even one run had ended"
        if runs.slowest:
            advice = (f"A run takes {runs.slowest:.2g} s, so try --budget "
                      f"{math.ceil(max(40 * runs.slowest, 2 * budget))}")
        raise Failure(f"a budget of {budget:g} s is too short to confirm anything. "
                      f"{advice}") from None


def search(study: Study, library: Library, budget: float, deadline: float) -> Verdict:
    """Finds the best settings for a study whose only contender so far is glibc."""
    with tempfile.TemporaryDirectory(prefix="lockswap-") as scratch:
        trials = Trials(Supervisor(None), Perf(), Path(scratch).resolve(), None)
        verdict = race_within(Runs(study, trials), library, budget, deadline)
    for note in trials.notes():
        report(f"warning: {note}")
    return verdict
