"""Finds out what this machine's perf can count, and builds its command line."""

import os
import re
import shutil
import subprocess
from dataclasses import dataclass, field
from pathlib import Path

from ..errors import Failure
from ..files import read_text, split_lines
from ..launch import own_environment
from ..layout import ROOT
from .counters import Counter, split_event
from .lines import separated_counter

EVENT_SETS = ROOT / "config" / "events"
PROBE_SECONDS = 30

# Commas also occur within a group's braces, and between the slashes of a PMU's event.
ONE_EVENT = re.compile(r"(?:\{[^}]*\}|/[^/]*/|[^,\s])+")


def event_sets() -> list[str]:
    return sorted(path.stem for path in EVENT_SETS.glob("*.txt"))


def choose_events(text: str) -> dict[str, bool]:
    """Expands the sets in --events. Returns each event, and whether the user named it directly."""
    events: dict[str, bool] = {}
    for word in ONE_EVENT.findall(text):
        if word not in event_sets():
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

    def around(self, command: list[str], output: Path) -> list[str]:
        if not self.events:
            return command
        return [self.path, "stat", "-x", ";", "-o", str(output), "-e", ",".join(self.events), "--",
                *command]


def read_counters(output: Path) -> list[Counter]:
    lines = split_lines(read_text(str(output), "perf's output"))
    if counters := [counter for line in lines if (counter := separated_counter(line))]:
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


def try_events(path: str, events: list[str], output: Path) -> tuple[list[Counter], str]:
    """Counts the events for an empty program. Returns the counters, or none and perf's
    complaint."""
    output.unlink(missing_ok=True)
    worked, said = ask(Perf(path, events=events).around(["true"], output))
    try:
        return (read_counters(output), "") if worked else ([], said)
    except Failure as failure:
        return [], str(failure)


def remedy(complaint: str) -> str:
    if re.search(r"tracefs|tracing|trace events|tracepoint", complaint):
        return "perf cannot read that tracepoint. Run as root, with tracefs mounted"
    if re.search(r"paranoid|[Pp]ermission|not permitted", complaint):
        return (f"perf is restricted (kernel.perf_event_paranoid is {paranoia()}). Run "
                "'sysctl kernel.perf_event_paranoid=1' as root, or give a container CAP_PERFMON")
    return f"perf says '{complaint[:160]}'. Check that it suits this kernel and processor"


def shortcomings(counters: list[Counter], asked: list[str]) -> list[str]:
    notes = []
    names = [(split_event(counter.event), counter) for counter in counters]
    supported = {name.base for name, counter in names if counter.absence != "not supported"}
    if missing := [counter.event for name, counter in names if name.base not in supported]:
        cause = "this machine does not count them. 'perf list' has its events, for --events"
        if "cycles" in {name.base for name, _ in names} - supported:
            cause = ("this machine has no hardware counters. Use bare metal, or turn on the "
                     "virtual machine's PMU")
        notes.append(f"n/a for {', '.join(missing)}: {cause}.")
    if (any(name.scope == "u" and name.base in supported for name, _ in names) and
            not any(split_event(event).scope for event in asked)):
        notes.append("perf counts in user space only. To include the kernel, run "
                     "'sysctl kernel.perf_event_paranoid=1' as root.")
    return notes


def find_perf(events: dict[str, bool], scratch: Path) -> Perf:
    """Finds perf, and which of the events it accepts. One that it refuses would stop it from
    counting any, so those are left out."""
    without = "n/a for every counter, so only time and rusage remain"
    path = shutil.which("perf")
    if path is None:
        return Perf(notes=[f"{without}: perf is not installed. Debian has it in linux-perf."])
    perf = Perf(os.path.abspath(path), ask([path, "--version"])[1][:80], list(events))
    output = scratch / "probe"

    counters, _ = try_events(path, perf.events, output)
    if not counters:
        basic, complaint = try_events(path, ["task-clock"], output)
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
    perf.notes += shortcomings(counters, perf.events)
    return perf
