"""Tells multiplexing from the time that a program spent on each kind of core.

A hybrid processor has a counter for each kind of core. One that follows a program runs only while
the program is on that kind, and perf scales its count up as if it had been multiplexed. Counters
that watch whole processors are not affected.
"""

import re

from .counters import Counter
from .events import CLOCKS, split_event

KIND_OF_CORE = re.compile(r"cpu_(?:core|atom|lowpower)|armv[89]_\w+|apple_\w+")
KIND_NAMES = {"cpu_core": "P-cores", "cpu_atom": "E-cores", "cpu_lowpower": "low-power E-cores"}

# Shares of the time that differ by less are the same, but for rounding.
ROUNDING = 0.001


def kind_name(pmu: str) -> str:
    return KIND_NAMES.get(pmu, pmu)


def enabled_bounds(counter: Counter) -> tuple[float, float]:
    """Returns the least and the most time for which a counter can have been enabled. Some versions
    of perf cut its share down to a whole per cent."""
    share, time = counter.running_percent / 100, counter.running_nanoseconds
    cut = 0.01 if counter.running_percent % 1 == 0 else 0
    return time / min(share + cut + ROUNDING, 1 + ROUNDING), time / max(share - ROUNDING, 1e-12)


def common_time(parts: list[Counter], clock: int) -> float | None:
    """Returns the time for which all the parts of one event were enabled, or None if they were not
    enabled for the same time, and so did not follow one program."""
    least = [enabled_bounds(part)[0] for part in parts]
    most = [enabled_bounds(part)[1] for part in parts]
    for time in (clock, sum(part.running_nanoseconds for part in parts)):
        if max(least) <= time <= min(most):
            return time
    # The clock of a whole machine is the sum over its kinds of core.
    if max(least) > min(most) or sum(least) <= clock <= sum(most):
        return None
    return (max(least) + min(most)) / 2


def looks_system_wide(parts: list[Counter], counters: list[Counter]) -> bool:
    """Tells so from shares that no one program could have, or from the clock that perf uses for
    whole processors."""
    clocks = {split_event(counter.event).base for counter in counters} & set(CLOCKS)
    return (sum(part.running_percent for part in parts) > 100 + len(parts) or
            clocks == {"cpu-clock"} and not parts[0].running_nanoseconds)


class Cores:
    """How a program's time was divided among the kinds of core."""

    def __init__(self, counters: list[Counter], follows_program: bool | None) -> None:
        """`follows_program` is None if the counters themselves must show whether they do."""
        self.weights: dict[str, float] = {}  # empty if perf's own scaling is right
        self.nanoseconds = 0.0  # the program's whole time, if that is known
        self.is_guess = False  # that the counters followed a program
        events: dict[tuple[str, str], dict[str, Counter]] = {}
        for counter in counters:
            name = split_event(counter.event)
            if counter.value is not None and KIND_OF_CORE.fullmatch(name.pmu):
                events.setdefault((name.base, name.scope), {}).setdefault(name.pmu, counter)
        self.kinds = {kind for parts in events.values() for kind in parts}
        if follows_program is False or len(self.kinds) < 2:
            return

        # The event that was counted most fully is the best witness.
        fullest = max(events.values(), key=lambda parts: (
            len(parts), sum(part.running_percent for part in parts.values())))
        parts = list(fullest.values())
        if len(parts) < 2 or (follows_program is None and looks_system_wide(parts, counters)):
            return
        clock = max((counter.running_nanoseconds for counter in counters
                     if split_event(counter.event).base in CLOCKS), default=0)
        if all(part.running_nanoseconds for part in parts):
            self.nanoseconds = common_time(parts, clock) or 0
            if not (self.nanoseconds or follows_program):
                return
        self.is_guess = follows_program is None and not clock
        if total := min(sum(map(self.share_of, parts)), 1):
            self.weights = {kind: self.share_of(part) / total for kind, part in fullest.items()}

    def share_of(self, counter: Counter) -> float:
        """Returns the share of the program's time for which a counter ran."""
        if self.nanoseconds and counter.running_nanoseconds:
            return counter.running_nanoseconds / self.nanoseconds
        return counter.running_percent / 100
