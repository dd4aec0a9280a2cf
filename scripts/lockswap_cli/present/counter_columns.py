"""The columns that perf's counters give, so that no event that was asked for goes unexplained."""

import fnmatch
import functools
import re

from ..perf.events import FUTEX_CALLS, PAIRS, EventName, is_energy, is_software, split_event
from ..perf.tally import Reading
from ..perf.tool import ONE_EVENT
from ..perf.transfers import TRANSFERS, is_transfer
from ..results import Sample, Study
from ..text import abbreviated, three_digits
from .column import Column, Source, figure

COUNTS = {"l1-dcache-load-misses": ("L1 misses", "l1_misses"),
          "llc-load-misses": ("LLC misses", "llc_misses"),
          FUTEX_CALLS: ("futex calls", "futex_calls"),
          "power/energy-pkg/": ("energy", "energy_joules")}
RATIO_HEADINGS = {"L1 data miss rate": "L1 miss rate", "last-level miss rate": "LLC miss rate"}
ACCESSES = {below for ratio, _, below in PAIRS if ratio != "IPC"}
OWN_NAME = re.compile(r"[/,]name=(?:'([^']*)'|([^,/]*))")


def ratio_text(name: str, value: float) -> str:
    return format(value, ".2f" if name == "IPC" else ".2%")


def counter(event: str) -> Source:
    return lambda sample: sample.tally.count(event)


def ratio_column(name: str, scope: str = "", has_rivals: bool = False) -> Column:
    """With no scope it is of all that was counted, which may be user space alone."""
    def source(sample: Sample) -> Reading | None:
        found = sample.tally.ratios(name)
        return found.get(("", scope)) or (None if scope else found.get(("", "u")))

    heading = RATIO_HEADINGS.get(name, name)
    key = heading.lower().replace(" ", "_") + (f"_{scope}" if scope and has_rivals else "")
    return Column(heading + (scope and f" (:{scope})"), key, source,
                  functools.partial(ratio_text, name))


def divided(column: Column, operations: float, suffix: str, key: str) -> Column:
    """In a run of fixed length, the faster lock would otherwise seem the more wasteful."""
    def source(sample: Sample) -> Reading | None:
        reading, done = column.source(sample), sample.figures.get("operations")
        if not reading or not done:
            return None
        return reading._replace(value=reading.value * operations / done)

    return column._replace(heading=column.heading + suffix, key=column.key + key, source=source)


def joules(value: float) -> str:
    size, prefix = next(((size, prefix) for size, prefix in ((1, ""), (1e-3, "m"), (1e-6, "u"))
                         if value >= size), (1e-9, "n"))
    return f"{three_digits(value / size)} {prefix}J"


def members_of(event: str) -> list[str]:
    group = re.fullmatch(r"\{(.*)\}(.*)", event)
    return [one + group[2] for one in ONE_EVENT.findall(group[1])] if group else [event]


class Counted:
    """What was asked of perf in a study, and what came of it."""

    def __init__(self, study: Study, events: list[str]) -> None:
        self.study = study
        printed = dict.fromkeys(one.event for sample in study.samples for one in sample.counters
                                if one.value is not None)
        self.asked: dict[str, str] = {}  # each event's name in the counts, and as it was typed
        for typed in (one for event in events for one in members_of(event)):
            own = OWN_NAME.search(typed)
            names = [own[1] or own[2]] if own else fnmatch.filter(printed, typed) or [typed]
            self.asked |= {name: typed for name in names if name not in self.asked}
        known = {split_event(name).base for name in self.asked} | {"context-switches", "task-clock"}
        self.asked |= {name: name for name in printed if split_event(name).base not in known}
        self.silent = [name for name, typed in self.asked.items()
                       if not is_software(typed) and self.total(name) == 0]
        self.usable = [name for name in self.asked if name not in self.silent]

    def total(self, event: str) -> float | None:
        counts = [reading.value for sample in self.study.samples
                  if (reading := sample.tally.count(event))]
        return sum(counts) if counts else None

    def notes(self) -> list[str]:
        """Explains the events that perf opened, and that have no figure."""
        uncounted = {split_event(one.event).base for sample in self.study.samples
                     for one in sample.counters if one.absence == "not counted"}
        idle = [name for name in self.usable
                if split_event(name).base in uncounted and self.total(name) is None]
        transfers = [name for name in self.usable if is_transfer(name) and self.total(name)]
        return [
            *([f"n/a for {', '.join(self.silent)}: zero in every run, so this machine may not "
               "count that."] if self.silent else []),
            *([f"n/a for {', '.join(idle)}: it never got a turn at the counters. Use longer runs, "
               "or fewer events."] if idle else []),
            *([f"{TRANSFERS}: the sum of {', '.join(transfers)}."] if transfers else [])]

    def pairs(self) -> dict[tuple[str, str], set[EventName]]:
        """Returns the two events of each ratio that can be made, by its name and scope."""
        names = {split_event(name)._replace(pmu="") for name in self.usable}
        found: dict[tuple[str, str], set[EventName]] = {}
        for ratio, above, below in PAIRS:
            for scope in sorted({name.scope for name in names}):
                if (pair := {EventName("", above, scope), EventName("", below, scope)}) <= names:
                    found.setdefault((ratio, scope), pair)
        return found

    def ratios(self) -> dict[tuple[str, str], Column]:
        pairs = self.pairs()
        return {(ratio, scope): ratio_column(ratio, scope,
                                             sum(name == ratio for name, _ in pairs) > 1)
                for ratio, scope in pairs}

    def transfers(self) -> list[Column]:
        parts = [name for name in self.usable if is_transfer(name) and self.total(name)]

        def source(sample: Sample) -> Reading | None:
            readings = [reading for name in parts if (reading := sample.tally.count(name))]
            if len(readings) < len(parts):
                return None
            return Reading(sum(one.value for one in readings),
                           any(one.multiplexed for one in readings),
                           max(one.only_on for one in readings))

        return [Column(TRANSFERS, TRANSFERS, source)] if parts else []

    def counts(self) -> list[tuple[str, Column]]:
        """Returns each count's event and column. It is minor if another column shows it."""
        ratios = self.ratios()
        in_ratios = {name for key, pair in self.pairs().items() for name in pair
                     if any(map(ratios[key].source, self.study.samples))}
        counts = [(TRANSFERS, column) for column in self.transfers()]
        for event in self.asked:
            name = split_event(event)._replace(pmu="")
            if name.base != "task-clock":
                counts.append((self.asked[event], Column(
                    *COUNTS.get(event.lower(), (event, event)),
                    counter(event) if event in self.usable else lambda sample: None,
                    joules if is_energy(event) else abbreviated,
                    is_minor=name in in_ratios or name.base == FUTEX_CALLS or is_transfer(event))))
        counts.sort(key=lambda pair: pair[1].key != "futex_calls" and pair[1].is_minor)
        return [*counts, ("context-switches", Column("context switches", "context_switches",
                                                     figure("context_switches"), is_minor=True))]

    def columns(self) -> list[Column]:
        """Returns the ratios, then what each operation costs if they are counted, then the rest."""
        counts, is_bench = self.counts(), self.study.is_lock_bench
        each, rest = [], []
        for event, column in counts:
            is_hardware = not is_software(event)
            if is_hardware and (is_bench or self.study.has_operations):
                each.append(divided(column, 1, " /op", "_per_operation")._replace(
                    is_minor=split_event(event).base in ACCESSES or is_transfer(event)))
                column = column._replace(is_minor=True, is_hidden=is_bench)
            rest.append(divided(column, 1e6, " /Mop", "_per_million_operations") if is_bench
                        else column)
        each.sort(key=lambda column: (column.is_minor, not column.key.startswith(("cyc", "ins"))))
        return [*self.ratios().values(), *each, *rest]
