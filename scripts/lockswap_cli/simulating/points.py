"""What a run is and what comes of it, whether it is simulated or real."""

from typing import NamedTuple

from ..library import KINDS

GLIBC = "glibc"
DEFAULT = "adaptive"

PLOTTED_CORES = [1, 2, 4, 8, 32, 64, 125]
PLOTTED_READS = [100.0, 99.0, 50.0]

# A thread with less than this part of an even share counts as starved.
FAIR_ENOUGH = 0.25


class Work(NamedTuple):
    name: str
    inside: float  # nanoseconds with the lock, besides those for the data
    lines: int  # of data that the lock guards
    outside: float  # nanoseconds from an unlock to the next lock call, on average

    def __str__(self) -> str:
        return f"{self.name} work ({self.inside:g} ns inside, {self.outside:g} outside)"


REALISTIC = Work("realistic", 100, 2, 1000)
EMPTY = Work("empty", 0, 1, 0)
LIGHT = Work("light", 100, 2, 10_000)
USUAL_WORKS = [REALISTIC, EMPTY]
WORKS = {work.name: work for work in (*USUAL_WORKS, LIGHT)}


class Contender(NamedTuple):
    name: str
    policy: str = "park"
    is_bare: bool = False  # the algorithm alone, without the pthread layer

    @property
    def form(self) -> str:
        if self.is_bare:
            return "as published"
        return "as shipped" if self.policy == "park" else "spinning"

    @property
    def title(self) -> str:
        return "default" if self.name == DEFAULT else self.name


class Case(NamedTuple):
    """All that contenders have in common when they are compared."""

    machine: str
    work: Work
    kind: str
    reads: float  # per cent; 0 for a mutex
    cores: int

    @property
    def lock(self) -> str:
        return "mutex" if self.kind == "mutex" else f"rwlock, {self.reads:g}% reads"


class Point(NamedTuple):
    case: Case
    contender: Contender


class Outcome(NamedTuple):
    throughput: float  # millions of operations a second
    least_share: float  # the slowest thread's operations over the average thread's
    longest_wait: float  # seconds
    is_cut_short: bool = False
    busy_cores: float | None = None
    transfers: float | None = None  # for each operation
    was_bare: bool = False  # a bare contender may have been given the pthread layer even so


Results = dict[Point, Outcome]
Curve = dict[int, Outcome]  # by cores


def cases_of(machines: list[str], works: list[Work], kinds: list[str], reads: list[float],
             cores: list[int]) -> list[Case]:
    return [Case(machine, work, kind, share, count) for work in works for machine in machines
            for kind in sorted(set(kinds) & set(KINDS))
            for share in (reads if kind == "rwlock" else [0]) for count in cores]


def curves_of(results: Results) -> dict[Case, dict[Contender, Curve]]:
    """Groups outcomes into curves over cores. The keys are cases with 0 for their cores."""
    groups: dict[Case, dict[Contender, Curve]] = {}
    for (case, contender), outcome in results.items():
        group = groups.setdefault(case._replace(cores=0), {})
        group.setdefault(contender, {})[case.cores] = outcome
    return groups
