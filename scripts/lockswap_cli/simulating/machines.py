"""Reads the files that say what a simulated machine charges, and what shape it has."""

import difflib
import math
import re
from pathlib import Path

from ..config import LineError, parse_line
from ..errors import Failure
from ..files import read_text, split_lines
from ..layout import ROOT

Costs = dict[str, float]

USUAL_COSTS = str(ROOT / "config" / "simulator.ini")
MACHINES = ROOT / "config" / "machines"
COSTS_ALONE = "plain"  # the name of the machine that the file of costs describes by itself

# A step is an access to memory or a call of the kernel. A run is cut short after so many. Every
# comparison rests on the default and on glibc, so they may run several times as long.
MOST_STEPS = 10_000_000
LONGER = 4

# The limits are the simulator's.
MOST_CORES = 128
LEAST_TIME = 0.01
MOST_TIME = 1e6
TIMES = ("hit", "atomic", "call", "named_call", "clock", "transfer", "middle_transfer",
         "far_transfer", "shared_read", "system_call", "sleep", "wake", "fence", "fence_per_core",
         "interrupt")
COUNTS = ("sockets", "cores_per_socket", "cores_per_group", "overlapping_misses")

SECTION = re.compile(r"\ufeff?\s*\[[^\]]*\]\s*(#.*)?")


def cost_in(name: str, text: str) -> float:
    if name not in TIMES + COUNTS:
        close = difflib.get_close_matches(name.lower(), TIMES + COUNTS, 1)
        raise LineError(f"there is no cost '{name[:40]}'. " +
                        (f"Did you mean {close[0]}?" if close else f"See {USUAL_COSTS}"))
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if name in COUNTS and not (1 <= value <= MOST_CORES and value.is_integer()):
        raise LineError(f"{name} must be a whole number from 1 to {MOST_CORES}, not '{text[:40]}'")
    if not LEAST_TIME <= value <= MOST_TIME:
        raise LineError(f"{name} must be nanoseconds from {LEAST_TIME} to {MOST_TIME:.0f}, written "
                        f"like 1200.5 and with no unit, not '{text[:40]}'")
    return value


def read_costs(path: str) -> Costs:
    """Reads NAME = NUMBER lines. Sections are only headings, so the output of `costs` will do."""
    costs: Costs = {}
    for number, line in enumerate(split_lines(read_text(path, "a file of costs")), start=1):
        try:
            if SECTION.fullmatch(line) or (setting := parse_line(line)) is None:
                continue
            name, value = setting[0], cost_in(*setting)
            if costs.setdefault(name, value) != value:
                raise LineError(f"{name} already has another value")
        except LineError as error:
            raise Failure(f"{path}:{number}: {error}") from error
    if not costs:
        raise Failure(f"{path} has no costs in it. {USUAL_COSTS} is an example")
    return costs


def read_machines(words: list[str], costs: Costs) -> dict[str, Costs]:
    """Returns each machine's costs by its name. A word names one of ours, or else a file."""
    ours = {path.stem: str(path) for path in sorted(MACHINES.glob("*.ini"))}
    machines = {}
    for word in words:
        if word == COSTS_ALONE:
            machines[word] = costs
        elif word in ours or Path(word).exists():
            machines[word] = costs | read_costs(ours.get(word, word))
        else:
            raise Failure(f"there is no machine or file '{word}'. The machines are "
                          f"{', '.join([*ours, COSTS_ALONE])}")
    return machines
