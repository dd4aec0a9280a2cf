"""The measurements of the manual that are experiments of `lockswap bench`, and how each is run."""

import os
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from lockswap_cli.errors import Failure
from lockswap_cli.experiments.planning import Overrides, plan
from lockswap_cli.experiments.reading import read_experiment
from lockswap_cli.library import ALL_KINDS, PREFIX, Library
from lockswap_cli.measure.machine import usable_processors
from lockswap_cli.profiling.recording import on_glibc_unless_chosen
from lockswap_cli.results import Contender, Results, Study

from ..programs.contained import cpu_quota
from .rounds import run_studies

HERE = Path(__file__).resolve().parent
PROFILED_ON_GLIBC, PROFILED_ON_DEFAULTS = "profiled on glibc", "profiled on the defaults"


@contextmanager
def busy_processors() -> Iterator[list[str]]:
    with ExitStack() as stack:
        for _ in range(usable_processors()):
            rival = stack.enter_context(subprocess.Popen(["sh", "-c", "while :; do :; done"]))
            stack.callback(rival.kill)
        yield []


@contextmanager
def one_processor() -> Iterator[list[str]]:
    yield ["taskset", "-c", str(min(os.sched_getaffinity(0)))]


@dataclass
class Experiment:
    files: list[str]  # or the names of experiments in config/
    rounds: int = 7
    wanted: Callable[[str], bool] = bool  # given a case's title
    threads: list[str] | None = None
    peers: str | None = None
    # Yields the words that start each command.
    surroundings: Callable[[], AbstractContextManager[list[str]]] = partial(cpu_quota, 0)
    is_profiled: bool = False

    def studies(self, library: Library) -> list[Study]:
        overrides = Overrides({kind: [] for kind in ALL_KINDS}, [], self.peers, self.threads, None,
                              "")
        studies = []
        for name in self.files:
            experiment = read_experiment(str(HERE / name) if name.endswith(".ini") else name)
            experiment.cases = [case for case in experiment.cases if self.wanted(case.title)]
            planned, notes = plan(experiment, library, overrides)
            if notes:
                raise Failure(f"{name} cannot be measured whole. {notes[0]}")
            studies += planned
        return studies

    def run(self, library: Library) -> Results:
        studies = self.studies(library)
        with self.surroundings() as launcher, tempfile.TemporaryDirectory() as scratch:
            started = [replace(study, command=launcher + study.command) for study in studies]
            if self.is_profiled:
                started = [with_profiles(study, scratch) for study in started]
            results = run_studies(started, self.rounds, library)
        for study, planned in zip(results.studies, studies):  # scratch paths mean nothing later
            study.command, study.prepare = planned.command, planned.prepare
            for contender in study.contenders:
                contender.settings.pop(PREFIX + "PROFILE", None)
        return results


def with_profiles(study: Study, scratch: str) -> Study:
    glibc, defaults = study.contenders
    profile = {PREFIX + "PROFILE": f"{scratch}/profile"}
    return replace(study, prepare=f"rm -f {scratch}/profile; {study.prepare}", contenders=[
        glibc, Contender(PROFILED_ON_GLIBC, defaults.preload, on_glibc_unless_chosen({}) | profile),
        Contender(PROFILED_ON_DEFAULTS, defaults.preload, defaults.settings | profile)])


def is_headline(title: str) -> bool:
    return title in ("gunicorn", "Node")


def is_lock_heavy(title: str) -> bool:
    return title in ("OpenSSL", "cache_bench", "Node, file calls", "Python, SQLite in 2 threads")


EXPERIMENTS = {
    "web-services": Experiment(["servers"], 15, is_headline),
    "everyday": Experiment(["everyday"], 11),
    "programs": Experiment(["programs"]),
    "quiet-programs": Experiment(["quiet-programs"], 11),
    "newer-programs": Experiment(["newer-programs.ini"]),
    "servers": Experiment(["servers"], 6, lambda title: not is_headline(title)),
    "busy-cores": Experiment(["everyday"], surroundings=busy_processors),
    "worst-cases": Experiment(["worst-cases.ini"]),
    "worst-cases-under-a-quota": Experiment(["worst-cases-under-a-quota.ini"],
                                            surroundings=partial(cpu_quota, 1)),
    "lock-loop": Experiment(["lock-loop"]),
    "uncontended": Experiment(["uncontended"]),
    "other-kinds": Experiment(["other-kinds"]),
    "never-worse": Experiment(["never-worse"]),
    "half-a-processor": Experiment(["scarce-cpu"], 5, surroundings=partial(cpu_quota, 0.5)),
    "one-processor": Experiment(["scarce-cpu"], 5, surroundings=one_processor),
    "rwlocks": Experiment(["rwlocks"], 5),
    "mutexes": Experiment(["scherer"], 5, threads=["1", "2", "8"], peers="ck-mcs"),
    "oversubscribed": Experiment(["oversubscribed"], 5, threads=["8", "64"]),
    "try-lock-pool": Experiment(["correia-ramalhete"], 3, threads=["2", "8"]),
    "profile-cost": Experiment(["programs", "everyday"], 7, is_lock_heavy, is_profiled=True),
    "held-out": Experiment(["held-out.ini"]),
}
