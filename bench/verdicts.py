"""Checks the profile's verdict against measured gains: verdicts.py RESULTS.json...

It profiles each program of results that `lockswap bench` saved, and prints a row for each.
"""

import argparse
import statistics
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "scripts"))

from lockswap_cli.files import read_text  # noqa: E402
from lockswap_cli.library import Library  # noqa: E402
from lockswap_cli.measure.output import explained  # noqa: E402
from lockswap_cli.measure.profiled import profile_run  # noqa: E402
from lockswap_cli.measure.supervisor import Supervisor  # noqa: E402
from lockswap_cli.measure.trial import Trials  # noqa: E402
from lockswap_cli.perf.tool import Perf  # noqa: E402
from lockswap_cli.present.summary import rows_by_point  # noqa: E402
from lockswap_cli.profiling.model import Profile  # noqa: E402
from lockswap_cli.profiling.recording import on_glibc_unless_chosen  # noqa: E402
from lockswap_cli.profiling.verdict import outlook, share_of_the_run  # noqa: E402
from lockswap_cli.results import Contender, Study, from_json  # noqa: E402
from lockswap_cli.text import factor, percent  # noqa: E402

PROFILES = 3  # of each program; the middle one counts
TIME_LIMIT_SECONDS = 300
GAIN = 1.1  # a program gains if its median speed-up is this or more


def middle_profile(study: Study, point: str, library: Library) -> Profile:
    contender = Contender("profile", str(library.path), on_glibc_unless_chosen({}))
    study = replace(study, contenders=[contender])
    profiles = []
    with tempfile.TemporaryDirectory() as scratch:
        trials = Trials(Supervisor(TIME_LIMIT_SECONDS), Perf(), Path(scratch),
                        tempfile.mkdtemp(dir=scratch))
        for _ in range(PROFILES):
            profile, sample = profile_run(trials, contender,
                                          lambda: trials.run(study, contender, point, 0))
            if profile is None:
                sys.exit(f"{study.title}: {explained(sample)}")
            profiles.append(profile)
    middle = statistics.median_low(map(share_of_the_run, profiles))
    return next(profile for profile in profiles if share_of_the_run(profile) == middle)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", nargs="+")
    library, agreements = Library(), []
    for path in parser.parse_args().results:
        for study in from_json(read_text(path, "results", 256), path).studies:
            for point, (_, defaults, *_) in rows_by_point(study).items():
                if not (gain := defaults.speed_up) or study.is_lock_bench:
                    continue
                profile = middle_profile(study, point, library)
                agreements.append((outlook(profile) == "likely") == (gain.median >= GAIN))
                print(f"| {study.title} | {percent(share_of_the_run(profile))} |",
                      f"{outlook(profile)} |",
                      "{} ({} to {}) |".format(*map(factor, gain)),
                      "yes |" if agreements[-1] else "no |", flush=True)
    print(f"The verdict agrees on {sum(agreements)} of {len(agreements)}.")


if __name__ == "__main__":
    main()
