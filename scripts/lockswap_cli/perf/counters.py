"""Counters, and the figures that follow from them. Nothing here is estimated."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

FUTEX_CALLS = "syscalls:sys_enter_futex"

# Each is its first event for every one of its second.
RATIOS = {
    "IPC": ("instructions", "cycles"),
    "L1 data miss rate": ("l1-dcache-load-misses", "l1-dcache-loads"),
    "last-level miss rate": ("llc-load-misses", "llc-loads"),
    "cache miss rate": ("cache-misses", "cache-references"),
    "L1 instruction miss rate": ("l1-icache-load-misses", "l1-icache-loads"),
    "data TLB miss rate": ("dtlb-load-misses", "dtlb-loads"),
    "instruction TLB miss rate": ("itlb-load-misses", "itlb-loads"),
    "branch miss rate": ("branch-misses", "branches"),
}
RATIO_EVENTS = {event for pair in RATIOS.values() for event in pair}
ALIASES = {"cpu-cycles": "cycles", "branch-instructions": "branches", "cs": "context-switches",
           "faults": "page-faults", "migrations": "cpu-migrations"}

MODIFIERS = "[ukhIGHpPSDWeb]"
WITH_PMU = re.compile(rf"([^/]+)/([^/]*?)(?::({MODIFIERS}+))?/:?({MODIFIERS}*)")
WITHOUT_PMU = re.compile(rf"(.*?)(?::({MODIFIERS}+))?", re.DOTALL)

# perf rounds each share of the time to a hundredth of a per cent.
NEARLY_ALL = 0.9998


@dataclass
class Counter:
    event: str
    value: float | None  # as perf printed it, so scaled up if multiplexed
    unit: str = ""
    running_percent: float = 100.0
    absence: str = ""  # why there is no value: "not supported" or "not counted"


class EventName(NamedTuple):
    pmu: str  # such as "cpu_atom"
    base: str
    scope: str  # such as "u" for user space only; empty for everything


class Reading(NamedTuple):
    value: float
    multiplexed: bool


def split_event(event: str) -> EventName:
    pmu, base, modifiers = "", event, ""
    if parts := WITH_PMU.fullmatch(event):
        pmu, base, modifiers = parts[1], parts[2], (parts[3] or "") + parts[4]
    elif parts := WITHOUT_PMU.fullmatch(event):
        base, modifiers = parts[1], parts[2] or ""
    scope = "".join(letter for letter in "ukh" if letter in modifiers)
    return EventName(pmu, ALIASES.get(base.lower(), base.lower()), scope)


def add_up(parts: Iterable[Counter]) -> Reading | None:
    """Adds up one event over the kinds of core of a hybrid processor. perf scales each kind's count
    as if the program had run there throughout, so that is undone first."""
    shares = [(part.value, part.running_percent / 100) for part in parts if part.value is not None]
    counted = sum(share for _, share in shares)
    if len(shares) == 1:
        return Reading(shares[0][0], counted < NEARLY_ALL)
    if counted == 0:
        return None
    return Reading(sum(value * share for value, share in shares) / min(counted, 1),
                   any(share < NEARLY_ALL for _, share in shares) and
                   not NEARLY_ALL <= counted <= 2 - NEARLY_ALL)


def by_pmu(counters: list[Counter], base: str, scope: str) -> dict[str, Counter]:
    return {name.pmu: counter for counter in counters if counter.value is not None and
            (name := split_event(counter.event))[1:] == (base, scope)}


def count(counters: list[Counter], event: str) -> Reading | None:
    """Returns an event's total. An event that was asked for in full may have been counted in user
    space only."""
    wanted = split_event(event)
    parts = (by_pmu(counters, wanted.base, wanted.scope) or
             by_pmu(counters, wanted.base, wanted.scope or "u"))
    return add_up(part for pmu, part in parts.items() if wanted.pmu in ("", pmu))


def ratios(counters: list[Counter], name: str) -> dict[str, Reading]:
    """Works out a ratio for each scope and kind of core that has both of its events. A scope's
    total comes first. The keys say which is which, and the empty one is for everything."""
    found = {}
    for scope in sorted({split_event(counter.event).scope for counter in counters},
                        key=lambda scope: (scope not in ("", "u"), scope)):
        above, below = (by_pmu(counters, base, scope) for base in RATIOS[name])
        shared = [pmu for pmu in above if pmu in below]
        parts = {pmu: [pmu] for pmu in shared}
        for label, pmus in ({"": shared} | parts if len(shared) > 1 else parts).items():
            top, bottom = (add_up(side[pmu] for pmu in pmus) for side in (above, below))
            if top and bottom and bottom.value > 0:
                found[f"{label}:{scope}".rstrip(":")] = Reading(
                    top.value / bottom.value, top.multiplexed or bottom.multiplexed)
    return found
