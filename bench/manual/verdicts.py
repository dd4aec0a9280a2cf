"""Checks the profile's verdict against measured gains, by profiling each measured program."""

import statistics
import sys
from collections.abc import Iterator
from dataclasses import replace

from lockswap_cli.library import Library
from lockswap_cli.measure.output import explained
from lockswap_cli.measure.profiled import profile_run
from lockswap_cli.present.summary import rows_by_point
from lockswap_cli.profiling.model import Profile
from lockswap_cli.profiling.recording import on_glibc_unless_chosen
from lockswap_cli.profiling.verdict import outlook, share_of_the_run
from lockswap_cli.results import Contender, Study
from lockswap_cli.text import factor, percent

from .rounds import scratch_trials

PROFILES = 3  # of each program; the middle one counts
GAIN = 1.1  # a program gains if its median speed-up is this or more
HEADINGS = ["Program", "Figure", "Verdict", "Speed-up", "Agrees"]


def middle_profile(study: Study, point: str, library: Library) -> Profile:
    contender = Contender("profile", str(library.path), on_glibc_unless_chosen({}))
    study = replace(study, contenders=[contender])
    profiles = []
    with scratch_trials() as trials:
        for _ in range(PROFILES):
            profile, sample = profile_run(trials, contender,
                                          lambda: trials.run(study, contender, point, 0))
            if profile is None:
                sys.exit(f"{study.title}: {explained(sample)}")
            profiles.append(profile)
    middle = statistics.median_low(map(share_of_the_run, profiles))
    return next(profile for profile in profiles if share_of_the_run(profile) == middle)


def rows(studies: list[Study]) -> Iterator[list[str]]:
    library = Library()
    for study in studies:
        for point, (_, defaults, *_) in rows_by_point(study).items():
            if gain := defaults.speed_up:
                profile = middle_profile(study, point, library)
                agrees = (outlook(profile) == "likely") == (gain.median >= GAIN)
                yield [study.title, percent(share_of_the_run(profile)), outlook(profile),
                       factor(gain.median), "yes" if agrees else "no"]
