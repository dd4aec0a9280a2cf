"""Picks a winner in a race, and then judges it on runs that had no part in picking it."""

import contextlib
import random
import statistics
import time
from dataclasses import dataclass, replace
from typing import Protocol

from ..errors import report
from ..estimate import Estimate
from ..measure.supervisor import OutOfTime
from ..present.summary import Row, rows_at
from ..present.text import factor, printable
from ..results import Contender, Sample, Study

MOST_RACE_ROUNDS = 8
FINAL_ROUNDS = 12
FEWEST_FINAL_ROUNDS = 3
FINAL_SHARE = 0.6  # of the time, unless the final needs less, or more for its fewest rounds
# The share of the leader's speed that keeps a candidate in, after each round and from then on.
KEEPING_UP = (0.6, 0.8, 0.9, 0.95)
# A smaller gain is not worth a departure from the simpler choice.
LEAST_GAIN = 1.02


class Runner(Protocol):
    def run(self, study: Study, contender: Contender, point: str, number: int) -> Sample: ...


@dataclass
class Verdict:
    choice: Contender
    why: str
    rounds: int
    gains: dict[str, Estimate]  # of the choice over each other finalist
    failures: dict[str, str]


def clearly_beats(one: Row, other: Row) -> bool:
    gain = one.against(other)
    return gain is not None and gain.low > 1 and gain.median >= LEAST_GAIN


class Race:
    """The study's first contender is glibc, and its second the defaults."""

    def __init__(self, study: Study, runner: Runner, deadline: float, run_seconds: float) -> None:
        self.study, self.runner, self.deadline = study, runner, deadline
        self.durations = {contender.name: run_seconds for contender in study.contenders}
        self.failures: dict[str, str] = {}

    def round_seconds(self, contenders: list[Contender]) -> float:
        return sum(self.durations[contender.name] for contender in contenders)

    def run_round(self, contenders: list[Contender], number: int) -> None:
        """One that is cut short is not kept, but for its failures."""
        samples = []
        for contender in random.sample(contenders, len(contenders)):
            if contender.name in self.failures:
                continue
            began = time.monotonic()
            samples.append(sample := self.runner.run(self.study, contender, "", number))
            self.durations[contender.name] = time.monotonic() - began
            if sample.failure:
                self.failures[contender.name] = sample.failure
                report(f"{contender.name} failed, and is out: {printable(sample.failure)}")
        self.study.samples += samples

    def standings(self, contenders: list[Contender], first_round: int = 1) -> list[Row]:
        """Of those that have never failed, in the order given."""
        samples = [sample for sample in self.study.samples if sample.round >= first_round]
        fit = [contender for contender in contenders if contender.name not in self.failures]
        return rows_at(replace(self.study, contenders=fit, samples=samples), "")

    def heats(self) -> list[Contender]:
        """The candidates still in, the fastest first."""
        glibc, defaults, *field = self.study.contenders
        now = time.monotonic()
        final_round = 3 * self.round_seconds([glibc])
        end = self.deadline - min(FINAL_ROUNDS * final_round, max(
            FINAL_SHARE * (self.deadline - now), (FEWEST_FINAL_ROUNDS + 1) * final_round))
        field.insert(0, defaults)
        while len(field) > 1 and now + 2 * self.round_seconds(field) > end:
            report(f"the budget has no room for {field.pop().name}")

        for number in range(1, MOST_RACE_ROUNDS + 1):
            is_late = number > 1 and time.monotonic() + self.round_seconds(field) > end
            if len(field) < 2 or is_late:
                break
            self.run_round(field, number)
            rows = sorted(self.standings(field),
                          key=lambda row: -statistics.median(row.speeds.values()))
            share = KEEPING_UP[min(number, len(KEEPING_UP)) - 1]
            field = [row.contender for row in rows
                     if (pace := row.against(rows[0])) and pace.median >= share and pace.high >= 1]
            dropped = [row.contender.name for row in rows if row.contender not in field]
            report(f"heat {number}: " + (f"{rows[0].contender.name} in front" if rows else "") +
                   f"; dropped {', '.join(dropped)}" * bool(dropped))
        return field

    def final(self, finalists: list[Contender]) -> list[Row]:
        """Its length depends on the clock and never on the results, or the interval would lie."""
        first = MOST_RACE_ROUNDS + 1
        with contextlib.suppress(OutOfTime):
            for number in range(FINAL_ROUNDS):
                if time.monotonic() + self.round_seconds(finalists) > self.deadline:
                    break
                report(f"confirming, round {number + 1} of at most {FINAL_ROUNDS}; "
                       f"{self.deadline - time.monotonic():.0f} s left")
                self.run_round(finalists, first + number)
        return self.standings(finalists, first)

    def decide(self) -> Verdict | None:
        """None if glibc failed. Raises OutOfTime if too few rounds were run to judge by."""
        glibc, defaults = self.study.contenders[:2]
        winner = [contender for contender in self.heats()[:1] if contender is not defaults]
        rows = self.final([glibc, defaults, *winner])
        if glibc.name in self.failures:
            return None
        if len(rows[0].good) < FEWEST_FINAL_ROUNDS:
            raise OutOfTime

        best = rows[0]
        for row in rows[1:]:  # from the simplest choice on
            if clearly_beats(row, rows[0]) and clearly_beats(row, best):
                best = row
        if best.contender is glibc:
            why = "Nothing clearly beats glibc"
        elif best.contender is defaults:
            why = "Nothing clearly beats the defaults"
        else:
            why = f"The winner is {best.contender.name}"
        gains = {row.contender.name: gain for row in rows
                 if row is not best and (gain := best.against(row))}
        return Verdict(best.contender, why, len(best.good), gains, self.failures)


def describe_gain(name: str, gain: Estimate) -> str:
    return (f"{factor(gain.median)} times the speed of {name} "
            f"(95% interval {factor(gain.low)} to {factor(gain.high)})")
