"""Finds out what this machine's perf can count, and builds its command line."""

import contextlib
import os
import platform
import re
import shutil
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from ..errors import Failure
from ..files import read_text, split_lines
from ..launch import own_environment
from ..layout import ROOT
from .beside import running_beside
from .counters import Counter
from .events import is_energy, split_event
from .lines import separated_line
from .tally import tally_of
from .transfers import TRANSFERS, transfer_events

EVENT_SETS = ROOT / "config" / "events"
PROBE_SECONDS = 30
# Newer versions of perf fail if they can count nothing, and this they always can.
ALWAYS_THERE = "task-clock"
# These sets depend on the machine. Within another set, each is counted only where it can well be.
ENERGY = "energy"
CHOSEN_SETS = (TRANSFERS, ENERGY)
ENERGY_EVENT = "power/energy-pkg/"

# For a processor with no last-level events: the accesses and misses to count instead, and what they
# are. The kernel maps Arm's cache-misses to the L1 cache, which is counted already.
LAST_LEVEL = ("LLC-loads", "LLC-load-misses")
ARM_SUBSTITUTES = (("l2d_cache", "l2d_cache_refill"), "They are of the L2 cache.")
OTHER_SUBSTITUTES = (("cache-references", "cache-misses"), "On AMD Zen they are of the L2 cache.")

# Commas also occur within a group's braces, and between the slashes of a PMU's event.
ONE_EVENT = re.compile(r"(?:\{[^}]*\}|/[^/]*/|[^,\s])+")


def event_sets() -> list[str]:
    return sorted([*CHOSEN_SETS, *(path.stem for path in EVENT_SETS.glob("*.txt"))])


def choose_events(text: str) -> dict[str, bool]:
    """Expands the sets in --events. Returns each event, and whether the user named it directly."""
    events: dict[str, bool] = {}
    for word in ONE_EVENT.findall(text):
        if word in CHOSEN_SETS or word not in event_sets():
            events[word] = True
            continue
        for line in split_lines(read_text(str(EVENT_SETS / f"{word}.txt"), "a set of events")):
            for event in ONE_EVENT.findall(line.partition("#")[0]):
                events.setdefault(event, False)
    if not events:
        raise Failure(f"--events names no event. The sets are: {', '.join(event_sets())}")
    return events


def paranoia() -> str:
    try:
        return Path("/proc/sys/kernel/perf_event_paranoid").read_text().strip()
    except OSError:
        return "unknown"


@dataclass
class Perf:
    path: str = ""
    version: str = ""
    events: list[str] = field(default_factory=list)  # none if it is not to be used
    notes: list[str] = field(default_factory=list)  # what is missing, and how to get it
    replaced: list[str] = field(default_factory=list)  # events that others stand in for
    energy: list[str] = field(default_factory=list)  # of the whole machine, and so counted apart

    def around(self, command: list[str], output: Path, *options: str) -> list[str]:
        if not self.events:
            return command
        return [self.path, "stat", "-x", ";", "-o", str(output), "-e", ",".join(self.events),
                *options, "--", *command]

    @contextlib.contextmanager
    def metering(self, output: Path) -> Iterator[None]:
        """Counts the energy meanwhile."""
        output.unlink(missing_ok=True)
        with (running_beside([self.path, "stat", "-a", "-x", ";", "-o", str(output), "-e",
                              ",".join(self.energy)], output.with_suffix(".errors"))
              if self.energy else contextlib.nullcontext()):
            yield


def read_counters(output: Path) -> list[Counter]:
    lines = split_lines(read_text(str(output), "perf's output"))
    if counters := [line.counter for text in lines if (line := separated_line(text))]:
        return counters
    raise Failure("perf gave no counters")


def ask(command: list[str]) -> tuple[bool, str]:
    try:
        result = subprocess.run(command, env=own_environment(), stdin=subprocess.DEVNULL,
                                stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True,
                                errors="replace", timeout=PROBE_SECONDS)
    except (OSError, subprocess.TimeoutExpired) as error:
        return False, str(error)
    return result.returncode == 0, " ".join(result.stdout.split())


def try_events(path: str, events: list[str], output: Path,
               *options: str) -> tuple[list[Counter], str]:
    """Counts the events for an empty program. Returns the counters, or none and perf's
    complaint."""
    output.unlink(missing_ok=True)
    worked, said = ask(Perf(path, events=list(dict.fromkeys([*events, ALWAYS_THERE])))
                       .around(["true"], output, *options))
    try:
        return ([counter for counter in read_counters(output) if ALWAYS_THERE in events or
                 split_event(counter.event).base != ALWAYS_THERE], "") if worked else ([], said)
    except Failure as failure:
        return [], str(failure)


def remedy(complaint: str) -> str:
    # A refusal explains each level of the setting, and so speaks of tracepoints too.
    if "paranoid" not in complaint and re.search(r"trac(?:efs|ing|e events|epoint)", complaint):
        return "perf cannot read that tracepoint. Run as root, with tracefs mounted"
    if re.search(r"paranoid|[Pp]ermission|not permitted", complaint):
        level = re.search(r"paranoid setting is (-?\d+)", complaint)
        return (f"perf is restricted (kernel.perf_event_paranoid is "
                f"{level[1] if level else paranoia()}). Run 'sysctl kernel.perf_event_paranoid=1' "
                "as root, or give a container CAP_PERFMON")
    return f"perf says '{complaint[:160]}'. Check that it suits this kernel and processor"


def supported_in(counters: list[Counter]) -> set[str]:
    return {split_event(counter.event).base for counter in counters
            if counter.absence != "not supported"}


def shortcomings(counters: list[Counter], asked: list[str]) -> list[str]:
    notes = []
    names = [(split_event(counter.event), counter) for counter in counters]
    supported = supported_in(counters)
    if missing := [counter.event for name, counter in names if name.base not in supported]:
        cause = "this machine does not count them. 'perf list' has its events, for --events"
        if "cycles" in {name.base for name, _ in names} - supported:
            missing = ["IPC and cache misses"]
            cause = ("this machine has no hardware counters. Use bare metal, or turn on the "
                     "virtual machine's PMU")
        notes.append(f"n/a for {', '.join(missing)}: {cause}.")
    if (any(name.scope == "u" and name.base in supported for name, _ in names) and
            not any(split_event(event).scope for event in asked)):
        notes.append("perf counts in user space only. To include the kernel, run "
                     "'sysctl kernel.perf_event_paranoid=1' as root.")
    return notes


def substitute_last_level(perf: Perf, counters: list[Counter], events: dict[str, bool],
                          output: Path) -> list[Counter]:
    """Replaces a set's last-level events by others, if the processor lacks them. Returns the
    counters of the events that are then in use."""
    lacking = [event for event in LAST_LEVEL if events.get(event) is False and
               event.lower() not in supported_in(counters)]
    if LAST_LEVEL[1] not in lacking:
        return counters
    others, meaning = ARM_SUBSTITUTES if platform.machine() == "aarch64" else OTHER_SUBSTITUTES
    found, _ = try_events(perf.path, list(others), output)
    if others[1] not in supported_in(found):
        return counters
    perf.events = list(dict.fromkeys(dict(zip(LAST_LEVEL, others))[event] if event in lacking
                                     else event for event in events
                                     if event in perf.events or event in lacking))
    perf.notes = [note for note in perf.notes if not note.startswith("n/a for LLC-")]
    perf.notes.append(f"This processor does not count {LAST_LEVEL[1]}, so {others[1]} and "
                      f"{others[0]} are counted instead. {meaning}")
    perf.replaced = lacking
    return found + [counter for counter in counters
                    if split_event(counter.event).base not in map(str.lower, lacking)]


def add_transfers(perf: Perf, is_named: bool, output: Path) -> None:
    found = transfer_events(lambda event: event in supported_in(try_events(perf.path, [event],
                                                                           output)[0]))
    events = list(dict.fromkeys([*perf.events, *found]))
    if found and not is_named:
        counters, _ = try_events(perf.path, events, output)
        tally = tally_of(counters)
        readings = [tally.count(base) for base in supported_in(counters)]
        if not readings or not all(reading and not reading.multiplexed for reading in readings):
            perf.notes.append("Cache-line transfers would not fit in the counters beside these "
                              f"events. To count them, use --events ipc,{TRANSFERS}.")
            return
    if is_named and not found:
        perf.notes.append(f"n/a for {TRANSFERS}: perf has none of the events for Intel, Zen 4 and "
                          "5 or Neoverse on this machine.")
    perf.events = events


def add_energy(perf: Perf, events: dict[str, bool], output: Path) -> None:
    for event, is_named in events.items():
        counters, complaint = try_events(perf.path, [event], output, "-a")
        if supported_in(counters):
            perf.energy.append(event)
        elif is_named:
            refused = re.search("paranoid|[Pp]ermission", complaint)
            perf.notes.append(f"n/a for {event}: " + (
                "it is for the whole machine, so run as root or with kernel.perf_event_paranoid=0."
                if refused else "perf does not offer it on this machine."))


def find_perf(events: dict[str, bool], scratch: Path) -> Perf:
    """Finds perf, and which of the events it accepts. One that it refuses would stop it from
    counting any, so those are left out."""
    without = "n/a for every counter, so only time and rusage remain"
    path = shutil.which("perf")
    if path is None:
        return Perf(notes=[f"{without}: perf is not installed. Debian has it in linux-perf."])
    chosen = {event: is_named for event, is_named in events.items()
              if event in CHOSEN_SETS or is_energy(event)}
    events = {event: is_named for event, is_named in events.items() if event not in chosen}
    events = events or {ALWAYS_THERE: False}
    perf = Perf(os.path.abspath(path), ask([path, "--version"])[1][:80], list(events))
    output = scratch / "probe"

    counters, _ = try_events(path, perf.events, output)
    if not counters:
        basic, complaint = try_events(path, [ALWAYS_THERE], output)
        if not basic:
            return Perf(version=perf.version, notes=[f"{without}: {remedy(complaint)}."])
        for event, named in events.items():
            found, complaint = try_events(path, [event], output)
            counters += found
            if found:
                continue
            if named and re.search("syntax error|Bad event", complaint) and not re.search(
                    "[Pp]ermission|mount", complaint):
                raise Failure(f"--events: perf does not know '{event}'. See 'perf list', or name "
                              f"a set: {', '.join(event_sets())}")
            perf.events.remove(event)
            perf.notes.append(f"n/a for {event}: {remedy(complaint)}.")
    counters = substitute_last_level(perf, counters, events, output)
    perf.notes += shortcomings(counters, perf.events)
    if "cycles" not in supported_in(counters):  # a virtual machine is spared the search
        chosen = {event: is_named for event, is_named in chosen.items() if is_named}
    if not supported_in(counters):
        perf.events = list(dict.fromkeys([*perf.events, ALWAYS_THERE]))
    if TRANSFERS in chosen:
        add_transfers(perf, chosen.pop(TRANSFERS), output)
    add_energy(perf, {ENERGY_EVENT if event == ENERGY else event: is_named
                      for event, is_named in chosen.items()}, output)
    return perf
