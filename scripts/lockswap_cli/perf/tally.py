"""Adds counters up, and works out the ratios that follow from them."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from .counters import Counter
from .events import PAIRS, EventName, split_event
from .hybrid import ROUNDING, Cores, kind_name

# perf rounds each share of the time to a hundredth of a per cent.
NEARLY_ALL = 0.9998
# perf prints its own ratios with as little as one decimal.
OWN_ROUNDING = 0.051


class Reading(NamedTuple):
    value: float
    multiplexed: bool = False
    only_on: str = ""  # the kinds of core that it covers, if it leaves some out


class Count(NamedTuple):
    value: float
    coverage: float  # the least share of the time for which any part of it was counted


class Fraction(NamedTuple):
    top: float
    bottom: float
    multiplexed: bool
    is_own: bool = False  # it is the ratio that perf printed


@dataclass
class Tally:
    """Counts and ratios for each event, scope and kind of core. A ratio has only those parts of a
    run in which both of its events were counted."""

    counts: dict[EventName, Count] = field(default_factory=dict)
    fractions: dict[EventName, Fraction] = field(default_factory=dict)  # `base` names the ratio
    kinds: set[str] = field(default_factory=set)  # of core
    is_guess: bool = False  # that the kinds of core are to be weighted, as for one program

    def add(self, other: "Tally") -> None:
        for name, count in other.counts.items():
            earlier = self.counts.get(name, Count(0, 1))
            self.counts[name] = Count(earlier.value + count.value,
                                      min(earlier.coverage, count.coverage))
        for name, fraction in other.fractions.items():
            top, bottom, multiplexed, is_own = self.fractions.get(name, Fraction(0, 0, False))
            self.fractions[name] = Fraction(top + fraction.top, bottom + fraction.bottom,
                                            multiplexed or fraction.multiplexed,
                                            is_own or fraction.is_own)
        self.kinds |= other.kinds
        self.is_guess |= other.is_guess

    def heed(self, own: dict[tuple[str, EventName], float]) -> None:
        """Takes perf's own ratios where they contradict multiplexed counts. Newer versions count an
        event in several groups, divide within a group, and print each event only once."""
        for (ratio, event), value in own.items():
            name, scale = event._replace(base=ratio), 1 if ratio == "IPC" else 100
            top, bottom, multiplexed, _ = self.fractions.get(name, Fraction(0, 0, False))
            if multiplexed and bottom and abs(top / bottom - value) * scale > OWN_ROUNDING:
                self.fractions[name] = Fraction(value * bottom, bottom, True, is_own=True)

    def has_own(self, ratio: str, pmu: str, scope: str) -> bool:
        return any(fraction.is_own for name, fraction in self.fractions.items()
                   if (name.base, name.scope) == (ratio, scope) and pmu in ("", name.pmu))

    def is_of_cores(self, pmu: str) -> bool:
        return pmu in ("", "cpu") or pmu in self.kinds

    def only_on(self, pmus: list[str]) -> str:
        return " and ".join(map(kind_name, sorted(pmus))) if set(pmus) < self.kinds else ""

    def count(self, event: str) -> Reading | None:
        """Returns an event's total. An event that was asked for in full may have been counted in
        user space only."""
        wanted = split_event(event)
        for scope in (wanted.scope, wanted.scope or "u"):
            parts = {name.pmu: count for name, count in self.counts.items()
                     if name[1:] == (wanted.base, scope) and wanted.pmu in ("", name.pmu)}
            # A cache or an interconnect may have an event of the same name as the cores'.
            parts = {pmu: count for pmu, count in parts.items() if self.is_of_cores(pmu)} or parts
            if parts:
                return Reading(sum(count.value for count in parts.values()),
                               any(count.coverage < NEARLY_ALL for count in parts.values()),
                               "" if wanted.pmu else self.only_on(list(parts)))
        return None

    def ratios(self, ratio: str) -> dict[tuple[str, str], Reading]:
        """Returns a ratio by kind of core and scope. A scope's total comes first, and has no
        kind."""
        scopes: dict[str, dict[str, Fraction]] = {}
        for name, fraction in self.fractions.items():
            if name.base == ratio and fraction.bottom > 0:
                scopes.setdefault(name.scope, {})[name.pmu] = fraction
        found = {}
        for scope in sorted(scopes, key=lambda scope: (scope not in ("", "u"), scope)):
            parts = scopes[scope]
            tops, bottoms, multiplexed, _ = zip(*parts.values())
            found["", scope] = Reading(sum(tops) / sum(bottoms), any(multiplexed),
                                       self.only_on(list(parts)))
            if len(parts) > 1:
                found |= {(pmu, scope): Reading(part.top / part.bottom, part.multiplexed)
                          for pmu, part in parts.items() if pmu}
        return found

    def ratio(self, ratio: str) -> Reading | None:
        return next(iter(self.ratios(ratio).values()), None)


def tally_of(counters: list[Counter], follows_program: bool | None = True,
             zeros: Iterable[EventName] = ()) -> Tally:
    """Tallies counters that cover the same time and place, and `zeros`, which perf did not print.
    Of an event that was counted twice, it takes the first count."""
    cores = Cores(counters, follows_program)
    tally = Tally(dict.fromkeys(zeros, Count(0, 1)), {}, cores.kinds, cores.is_guess)
    for counter in counters:
        name = split_event(counter.event)
        if counter.value is None or name in tally.counts:
            continue
        if name.pmu in cores.weights:
            weight, share = cores.weights[name.pmu], cores.share_of(counter)
            tally.counts[name] = Count(counter.value * weight,
                                       share / weight if share < weight - ROUNDING else 1)
        else:
            tally.counts[name] = Count(counter.value, counter.running_percent / 100)

    scopes = dict.fromkeys((name.pmu, name.scope) for name in tally.counts)
    bases = {name.base for name in tally.counts}
    for ratio, above, below in (pair for pair in PAIRS if pair[1] in bases):
        for pmu, scope in scopes:
            top, bottom = (tally.counts.get(EventName(pmu, base, scope)) for base in (above, below))
            if top and bottom:
                tally.fractions.setdefault(EventName(pmu, ratio, scope), Fraction(
                    top.value, bottom.value, min(top.coverage, bottom.coverage) < NEARLY_ALL))
    return tally
