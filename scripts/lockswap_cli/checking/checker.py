"""The model checker's command line, and what it prints."""

from pathlib import Path
from typing import NamedTuple

# Schedules for each bounded and each random check, at an effort of 1.
BOUNDED = 6000
RANDOM = 3000

Lines = list[list[str]]  # each split into its fields


class Effort(NamedTuple):
    bounded: int  # schedules, for each check
    random: int
    seed: int


class Result(NamedTuple):
    outcome: str  # "passed", "failed" or "caught"
    check: str
    search: str  # "exhaustive", "bounded" or "random"
    number: int  # the bound on preemptions, or the last seed
    schedules: int
    failure: str

    @property
    def seed(self) -> int | None:
        return self.number if self.search == "random" else None


class Step(NamedTuple):
    thread: int
    site: int  # a return address, so the call is just before it; 0 if there is none
    text: str


def command_for(checker: Path, subject: str, effort: Effort, *check: str) -> list[str | Path]:
    return [checker, subject, *map(str, effort), *check]


def effort_to_repeat(seed: int | None) -> Effort:
    """Returns the effort that repeats a failure. A random schedule is given by its seed. A bounded
    search is repeated up to its failure."""
    return Effort(0, 1, seed) if seed else Effort(1000 * BOUNDED, 0, 1)


def lines_in(output: str) -> Lines:
    return [line.split("\t") for line in output.splitlines()]


def results_in(lines: Lines) -> list[Result]:
    return [Result(fields[0], fields[1], fields[2], int(fields[3]), int(fields[4]), fields[5])
            for fields in lines if len(fields) == len(Result._fields)]


def steps_in(lines: Lines) -> list[Step]:
    return [Step(int(fields[1]), int(fields[2], 16), fields[3]) for fields in lines
            if fields[0] == "step" and len(fields) == 4]
