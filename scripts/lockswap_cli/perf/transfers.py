"""The events that count cache lines passing between cores, which differ by processor.

The names are those of the kernel's tables, in tools/perf/pmu-events. A family is chosen by its
first event. Of the names in one tuple, the first that the processor has is used.
"""

from collections.abc import Callable

from .events import split_event

TRANSFERS = "transfers"

FAMILIES: dict[str, list[tuple[str, ...]]] = {
    # Writes that miss L2, and loads that another core answers. The last is on servers alone.
    # Where xsnp_hitm is missing, xsnp_fwd is the same event. On Lunar Lake they differ.
    "Intel": [("l2_rqsts.rfo_miss",),
              ("mem_load_l3_hit_retired.xsnp_hitm", "mem_load_l3_hit_retired.xsnp_fwd"),
              ("mem_load_l3_miss_retired.remote_hitm",)],
    # Demand fills from the complex's L3 or another core's L2, and from other complexes' caches.
    "Zen 4 and 5": [("ls_dmnd_fills_from_sys.local_ccx",), ("ls_dmnd_fills_from_sys.near_cache",),
                    ("ls_dmnd_fills_from_sys.far_cache",)],
    # Writes that miss L2, accesses to another socket, and exclusive stores that lost their line.
    "Neoverse": [("l2d_cache_refill_wr",), ("remote_access",), ("strex_fail_spec",)],
}
EVERY = {name for family in FAMILIES.values() for names in family for name in names}


def is_transfer(event: str) -> bool:
    return split_event(event).base in EVERY


def transfer_events(is_supported: Callable[[str], bool]) -> list[str]:
    for (first,), *others in FAMILIES.values():
        if is_supported(first):
            found = [[name for name in names if is_supported(name)] for names in others]
            return [first, *(names[0] for names in found if names)]
    return []
