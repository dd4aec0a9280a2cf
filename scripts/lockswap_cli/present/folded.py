"""The waiters' stacks in the folded form that flame graph tools read."""

import collections

from ..profiling.model import IDLE_KINDS, Profile
from ..text import printable

MICROSECOND = 1e-6


def to_folded(profile: Profile) -> str:
    """Returns a line for each stack: the sort of wait, the calls from the outermost, the lock, and
    the microseconds. A site's samples are scaled to its exact total."""
    stacks: dict[tuple[str, ...], float] = collections.defaultdict(float)
    for site in profile.sites:
        root = "idle waits" if site.kind in IDLE_KINDS else "lock waits"
        leaf = f"{site.name} ({site.kind})"
        sampled = sum(waiter.wait_seconds for waiter in site.waiters)
        if not sampled:
            stacks[root, "(not sampled)", leaf] += site.wait_seconds
            continue
        for waiter in site.waiters:
            stacks[(root, *reversed(waiter.labels), leaf)] += (site.wait_seconds *
                                                               waiter.wait_seconds / sampled)
    return "".join(f"{';'.join(printable(name).replace(';', ':') for name in stack)} {count}\n"
                   for stack, seconds in sorted(stacks.items())
                   if (count := round(seconds / MICROSECOND)))
