"""Picks a winner in a race, and then judges it on runs that had no part in picking it."""

import random
import statistics
import time
from dataclasses import dataclass, replace
from typing import Protocol

from ..errors import report
from ..estimate import Estimate
from ..measure.supervisor import OutOfTime
from ..present.summary import Row, latency_ratio, rows_of
from ..results import Contender, Sample, Study
from ..text import printable

MOST_RACE_ROUNDS = 8
FINAL_ROUNDS = 12
FEWEST_FINAL_ROUNDS = 3
FINAL_SHARE = 0.6  # of the time, unless the final needs less, or more for its fewest rounds
# The share of the leader's speed that keeps a candidate in, after each round and from then on.
KEEPING_UP = (0.6, 0.8, 0.9, 0.95)
# A smaller gain is not worth a departure from the simpler choice.
LEAST_GAIN = 1.02
# While the rounds are too few to be sure, a latency of over this many times glibc's is suspect.
SUSPECT_LATENCY = 1.1
# A run that is cut short after this many times its usual length may have hung.
OVERDUE = 2


class Runner(Protocol):
    def run(self, contender: Contender, number: int, deadline: float) -> Sample: ...


@dataclass
class Verdict:
    choice: Contender
    why: str
    rounds: int
    gains: dict[str, Estimate]  # of the choice over each other finalist
    failures: dict[str, str]
    rows: list[Row]  # the finalists', with glibc's first
    too_slow: list[str]  # those whose latency is clearly worse than glibc's


def clearly_beats(one: Row, other: Row) -> bool:
    gain = one.against(other)
    return gain is not None and gain.low > 1 and gain.median >= LEAST_GAIN


class Race:
    """Picks the fastest of a study's contenders. The first must be glibc, which must not fail, and
    the second the defaults."""

    def __init__(self, study: Study, runner: Runner, deadline: float, run_seconds: float,
                 watches_latency: bool = False) -> None:
        self.watches_latency = watches_latency
        self.study, self.runner, self.deadline = study, runner, deadline
        self.durations = {contender.name: run_seconds for contender in study.contenders}
        self.failures: dict[str, str] = {}
        self.too_slow: list[str] = []

    def latencies(self, row: Row, glibc: Row) -> list[Estimate]:
        return [ratio for key in self.study.latency_keys
                if (ratio := latency_ratio(row, glibc, key))]

    def bar_the_slow(self, rows: list[Row], glibc: Row) -> list[Row]:
        """Returns the rows whose latency is not clearly worse than glibc's."""
        slow = [row.contender.name for row in rows
                if any(ratio.low > 1 for ratio in self.latencies(row, glibc))]
        self.too_slow = list(dict.fromkeys(self.too_slow + slow))
        return [row for row in rows if row.contender.name not in slow]

    def ranked(self, field: list[Contender]) -> list[Row]:
        """Returns the fastest first, but any with a suspect latency after all the others."""
        glibc, *rows = self.standings([self.study.contenders[0], *field])
        return sorted(self.bar_the_slow(rows, glibc), key=lambda row: (
            any(ratio.median > SUSPECT_LATENCY for ratio in self.latencies(row, glibc)),
            -statistics.median(row.speeds.values())))

    def round_seconds(self, contenders: list[Contender]) -> float:
        return sum(self.durations[contender.name] for contender in contenders
                   if contender.name not in self.failures)

    def fail(self, contender: Contender, failure: str) -> None:
        self.failures[contender.name] = failure
        report(f"{contender.name} failed, and is out: {printable(failure)}")

    def run_round(self, contenders: list[Contender], number: int, deadline: float) -> bool:
        """Runs each contender once. Returns False if the round is cut short, and then keeps only
        its failures."""
        samples = []
        for contender in random.sample(contenders, len(contenders)):
            if contender.name in self.failures:
                continue
            began = time.monotonic()
            try:
                samples.append(sample := self.runner.run(contender, number, deadline))
            except OutOfTime:
                if contender.preload and (time.monotonic() - began >
                                          OVERDUE * self.durations[contender.name]):
                    self.fail(contender, "overdue when its time ran out")
                return False
            self.durations[contender.name] = time.monotonic() - began
            if sample.failure:
                self.fail(contender, sample.failure)
        self.study.samples += samples
        return True

    def standings(self, contenders: list[Contender], first_round: int = 1) -> list[Row]:
        """Returns a row for each contender that has never failed, in the order given."""
        samples = [sample for sample in self.study.samples if sample.round >= first_round]
        fit = [contender for contender in contenders if contender.name not in self.failures]
        return rows_of(replace(self.study, contenders=fit), "", samples)

    def narrow_down(self) -> list[Contender]:
        """Runs rounds that drop the slower candidates. Returns those that are left, the fastest
        first."""
        glibc, defaults, *field = self.study.contenders
        now = time.monotonic()
        final_round = 3 * self.round_seconds([glibc])
        end = self.deadline - min(FINAL_ROUNDS * final_round, max(
            FINAL_SHARE * (self.deadline - now), (FEWEST_FINAL_ROUNDS + 1) * final_round))
        field.insert(0, defaults)
        while len(field) > 1 and now + 2 * self.round_seconds(field) > end:
            report(f"the budget has no room for {field.pop().name}")

        for number in range(1, MOST_RACE_ROUNDS + 1):
            runners = [glibc] * self.watches_latency + field
            if (len(field) < 2 or time.monotonic() + self.round_seconds(runners) > end or
                    not self.run_round(runners, number, end)):
                break
            rows = self.ranked(field)
            share = KEEPING_UP[min(number, len(KEEPING_UP)) - 1]
            field = [row.contender for row in rows
                     if (pace := row.against(rows[0])) and pace.median >= share and pace.high >= 1]
            dropped = [row.contender.name for row in rows if row.contender not in field]
            leader = rows[0].contender.name if rows else "nothing"
            losers = f"; dropped {'; '.join(dropped)}" if dropped else ""
            report(f"round {number}: {leader} in front{losers}")
        return [contender for contender in field if contender.name not in self.failures]

    def final(self, finalists: list[Contender]) -> list[Row]:
        """Measures the finalists afresh. The number of rounds depends on the clock and never on the
        results, or the interval would be too narrow."""
        first = MOST_RACE_ROUNDS + 1
        for number in range(FINAL_ROUNDS):
            if time.monotonic() + self.round_seconds(finalists) > self.deadline:
                break
            report(f"confirming, round {number + 1} of at most {FINAL_ROUNDS}; "
                   f"{self.deadline - time.monotonic():.0f} s left")
            self.run_round(finalists, first + number, self.deadline)
        return self.standings(finalists, first)

    def decide(self) -> Verdict:
        """Runs the whole race. Raises OutOfTime if too few rounds were run to judge by."""
        glibc, defaults = self.study.contenders[:2]
        finalists, leaders = [glibc, defaults], self.narrow_down()
        if defaults.name in self.too_slow:
            finalists.pop()
        if leaders and leaders[0] is not defaults:
            finalists.append(leaders[0])
        rows = self.final(finalists)
        if len(rows[0].good) < FEWEST_FINAL_ROUNDS:
            raise OutOfTime

        fit = self.bar_the_slow(rows[1:], rows[0])
        plain = next((row for row in fit if row.contender is defaults), None)
        best, why = rows[0], "Nothing clearly beats glibc" + " without a worse latency" * bool(
            self.too_slow)
        if any(clearly_beats(row, rows[0]) for row in fit):
            if fit[-1] is not plain and all(clearly_beats(fit[-1], row)
                                            for row in [rows[0], *fit[:-1]]):
                best, why = fit[-1], f"The winner is {fit[-1].contender.name}"
            elif plain and plain.speed_up and plain.speed_up.median > 1:
                best, why = plain, "Nothing clearly beats the defaults"
            else:
                why = "Nothing clearly beats both glibc and the defaults"
        gains = {row.contender.name: gain for row in rows
                 if row is not best and (gain := best.against(row))}
        return Verdict(best.contender, why, len(best.good), gains, self.failures, rows,
                       [name for name in self.too_slow if name != best.contender.name])
