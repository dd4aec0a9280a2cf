"""`make measure`: measures the manual's figures, and saves the results in docs/results/."""

import argparse
import datetime
import json
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from lockswap_cli.errors import Failure
from lockswap_cli.layout import ROOT, built
from lockswap_cli.library import Library
from lockswap_cli.measure.machine import describe_machine

from .. import mechanisms, start_up
from ..cliffs import search
from ..cliffs.workloads import GROUPS, draw
from ..simulator.flags import run_command
from . import verdicts
from .experiments import EXPERIMENTS
from .rounds import with_stolen_share
from .store import FOLDER, load_results, load_table, save_results, save_table

# What the figures depend on. The last commit that changed any of it is recorded.
MEASURED_SOURCE = ["algorithms", "interpose", "include", "Makefile", "bench/lock_bench",
                   "bench/model", "bench/programs"]
SEARCHED_SEEDS = range(22000, 22060)
JUDGED = ["everyday", "programs", "quiet-programs", "held-out"]
SIMULATED = ["simulated.csv", "simulated-targets.csv", "simulated-two-cores.csv",
             "measured-two-cores.csv", "simulated-overheads.csv"]


def output_of(*command: str | Path) -> str:
    return subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, text=True, check=True).stdout


def measure_experiment(name: str) -> None:
    save_results(name, EXPERIMENTS[name].run(Library()))


def measure_verdicts() -> None:
    """The saved commands have lost their paths, so the studies are planned again."""
    rows = []
    for name in JUDGED:
        studies = EXPERIMENTS[name].studies(Library())
        for study, saved in zip(studies, load_results(name).studies, strict=True):
            study.samples = saved.samples
        rows += [[name, *row] for row in verdicts.rows(studies)]
    save_table("verdicts", ["Experiment", *verdicts.HEADINGS], rows)


def searched() -> Iterator[list[object]]:
    runner = search.Runner(search.USUAL_SECONDS)
    for workload in (draw(group, seed) for group in GROUPS for seed in SEARCHED_SEEDS):
        outcome = runner.examine(workload, search.USUAL_ROUNDS)
        for measure in search.measures_of(workload.group):
            yield [workload.group, workload.seed, workload, measure.title, len(outcome.pairs),
                   *(f"{value:.3f}" for value in outcome.ratio(measure)),
                   "yes" if outcome.is_loss(measure) else "no"]


def measure_search() -> None:
    save_table("search", ["Group", "Seed", "Workload", "Measure", "Rounds", "Ratio", "Low", "High",
                          "Confirmed loss"], searched())


def measure_mechanisms() -> None:
    save_table("mechanisms", mechanisms.HEADINGS, mechanisms.rows(5))


def measure_start_up() -> None:
    save_table("start-up", ["Programs", "Against", "Speed", "Low", "High"], (
        [kind, name, *(f"{value:.3f}" for value in speed)]
        for kind, command in start_up.PROGRAMS.items()
        for name, speed in start_up.speeds(command, 21).items()))


def measure_footprint() -> None:
    program = built("bench/footprint")
    runs = {"glibc": json.loads(output_of(program)),
            "lockswap": json.loads(output_of("scripts/lockswap", "run", "--", program))}
    save_table("footprint", ["Library", *runs["glibc"]],
               ([name, *figures.values()] for name, figures in runs.items()))


def simulate(parts: str) -> None:
    with tempfile.TemporaryDirectory() as out:
        done = subprocess.run([sys.executable, "-m", "bench.simulator.run", "--part", parts,
                               "--out", out], cwd=ROOT, stdout=subprocess.PIPE, text=True)
        # The status 1 is for a missed target, but Python also gives it after an exception.
        tables, last_line, _ = done.stdout.rpartition("The simulated figures are in")
        if done.returncode not in (0, 1) or not last_line:
            raise Failure("the simulator failed")
        if parts == "calibration":
            (FOLDER / "calibration.txt").write_text(tables)
        for path in Path(out).iterdir():
            if path.name in SIMULATED:
                shutil.copy(path, FOLDER)


STEPS: dict[str, Callable[[], None]] = {
    **{name: partial(measure_experiment, name) for name in EXPERIMENTS},
    "verdicts": measure_verdicts, "search": measure_search, "mechanisms": measure_mechanisms,
    "start-up": measure_start_up, "footprint": measure_footprint,
    "calibration": partial(simulate, "calibration"),
    "simulation": partial(simulate, "scaling,targets")}


def note_step(name: str, commit: str, stolen: float) -> None:
    machine = describe_machine()
    record = {"Step": name, "Commit": commit, "Date": str(datetime.date.today()),
              "Machine": f"{machine['usable_processors']} cores of {machine['processor']}, "
                         f"{machine['system']}, Linux {machine['kernel'].split('-')[0]}",
              "Stolen": f"{stolen:.1%}"}
    earlier = load_table("steps") if (FOLDER / "steps.csv").exists() else []
    records = {each["Step"]: each for each in [*earlier, record]}
    save_table("steps", list(record),
               (list(records[step].values()) for step in STEPS if step in records))


def main() -> int:
    parser = argparse.ArgumentParser(prog="measure", description=__doc__)
    parser.add_argument("steps", nargs="*", metavar="STEP", help=f"only these: {', '.join(STEPS)}")
    names = parser.parse_args().steps or list(STEPS)
    if unknown := [name for name in names if name not in STEPS]:
        raise Failure(f"there is no step '{unknown[0]}'. There are: {', '.join(STEPS)}")
    if not (ROOT / ".git").exists() or output_of("git", "status", "-s", "--", *MEASURED_SOURCE):
        raise Failure("the results name their commit, so run this in a clone whose changes to "
                      f"these are committed: {', '.join(MEASURED_SOURCE)}")
    commit = output_of("git", "log", "-1", "--format=%h", "--", *MEASURED_SOURCE).strip()
    for name in EXPERIMENTS.keys() & names:  # so that what is missing shows now, not in an hour
        EXPERIMENTS[name].studies(Library())
    FOLDER.mkdir(exist_ok=True)
    for name in names:
        print(f"{datetime.datetime.now():%H:%M} {name}", flush=True)
        note_step(name, commit, with_stolen_share(STEPS[name])[1])
    return 0


if __name__ == "__main__":
    run_command("measure", main)
