"""The names of perf's events, and the ratios that are made of them."""

import functools
import re
from typing import NamedTuple

FUTEX_CALLS = "syscalls:sys_enter_futex"
CLOCKS = ("task-clock", "cpu-clock")

# Each is its first event for every one of its second.
RATIOS = {
    "IPC": ("instructions", "cycles"),
    "L1 data miss rate": ("l1-dcache-load-misses", "l1-dcache-loads"),
    "L2 miss rate": ("l2d_cache_refill", "l2d_cache"),
    "last-level miss rate": ("llc-load-misses", "llc-loads"),
    "cache miss rate": ("cache-misses", "cache-references"),
    "L1 instruction miss rate": ("l1-icache-load-misses", "l1-icache-loads"),
    "data TLB miss rate": ("dtlb-load-misses", "dtlb-loads"),
    "instruction TLB miss rate": ("itlb-load-misses", "itlb-loads"),
    "branch miss rate": ("branch-misses", "branches"),
}
# Each ratio with its two events, and then with those of Arm's architecture. The first that was
# counted is used.
PAIRS = [*((ratio, *pair) for ratio, pair in RATIOS.items()),
         ("L1 data miss rate", "l1d_cache_refill", "l1d_cache"),
         ("L1 data miss rate", "l1d_cache_refill_rd", "l1d_cache_rd"),
         ("L2 miss rate", "l2d_cache_refill_rd", "l2d_cache_rd"),
         ("last-level miss rate", "ll_cache_miss_rd", "ll_cache_rd"),
         ("last-level miss rate", "ll_cache_miss", "ll_cache"),
         ("last-level miss rate", "l3d_cache_refill", "l3d_cache"),
         ("L1 instruction miss rate", "l1i_cache_refill", "l1i_cache"),
         ("data TLB miss rate", "l1d_tlb_refill", "l1d_tlb"),
         ("instruction TLB miss rate", "l1i_tlb_refill", "l1i_tlb"),
         ("branch miss rate", "br_mis_pred_retired", "br_retired"),
         ("branch miss rate", "br_mis_pred", "br_pred")]
RATIO_EVENTS = {event for _, *pair in PAIRS for event in pair}
ALIASES = {"cpu-cycles": "cycles", "branch-instructions": "branches", "cs": "context-switches",
           "faults": "page-faults", "migrations": "cpu-migrations",
           # Arm's and Intel's own names for the same two counts.
           "cpu_cycles": "cycles", "inst_retired": "instructions",
           "cpu_clk_unhalted.thread": "cycles", "inst_retired.any": "instructions"}
COMMON_EVENTS = RATIO_EVENTS | {*ALIASES.values(), *CLOCKS, "duration_time"}

MODIFIERS = "[ukhIGHpPSDWeb]"
WITH_PMU = re.compile(rf"([^/]+)/([^/]*?)(?::({MODIFIERS}+))?/:?({MODIFIERS}*)")
WITHOUT_PMU = re.compile(rf"(.*?)(?::({MODIFIERS}+))?", re.DOTALL)


class EventName(NamedTuple):
    pmu: str  # such as "cpu_atom"
    base: str
    scope: str  # such as "u" for user space only; empty for everything


@functools.lru_cache(maxsize=4096)
def split_event(event: str) -> EventName:
    pmu, base, modifiers = "", event, ""
    if parts := WITH_PMU.fullmatch(event):
        pmu, base, modifiers = parts[1], parts[2], (parts[3] or "") + parts[4]
    elif parts := WITHOUT_PMU.fullmatch(event):
        base, modifiers = parts[1], parts[2] or ""
    scope = "".join(letter for letter in "ukh" if letter in modifiers)
    if "G" in modifiers and "H" not in modifiers:  # a virtual machine's alone
        scope += "G"
    return EventName(pmu, ALIASES.get(base.lower(), base.lower()), scope)


def is_common(event: str) -> bool:
    return split_event(event).base in COMMON_EVENTS


def is_software(event: str) -> bool:
    """Whether the kernel or perf itself counts it, and so a zero can be believed."""
    pmu, base, _ = split_event(event)
    return (pmu in ("software", "tracepoint", "breakpoint", "kprobe", "uprobe", "tool") or
            ":" in base or base in (*CLOCKS, "dummy", "bpf-output") or
            base.endswith(("-faults", "-switches", "-migrations", "_time")))


def is_energy(event: str) -> bool:
    return split_event(event).pmu in ("power", "power_core")
