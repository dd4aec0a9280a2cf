"""The waiters' and the holders' stacks in the folded form that flame graph tools read."""

import collections

from ..profiling.model import IDLE_KINDS, Profile
from ..text import printable

MICROSECOND = 1e-6


def to_folded(profile: Profile) -> str:
    """Returns a line for each stack: the sort of wait, the calls from the outermost, the lock, and
    the microseconds. The samples of a site's waiters are scaled to its exact total."""
    stacks: dict[tuple[str, ...], float] = collections.defaultdict(float)
    for site in profile.sites:
        root = "idle waits" if site.kind in IDLE_KINDS else "lock waits"
        leaf = f"{site.name} ({site.kind})"
        stacks[root, "(not ended)", leaf] += site.unfinished_seconds
        if not any(waiter.wait_seconds for waiter in site.waiters):
            stacks[root, "(not sampled)", leaf] += site.wait_seconds
        sampled = sum(waiter.wait_seconds for waiter in site.waiters)
        for waiter in site.waiters if sampled else []:
            stacks[(root, *reversed(waiter.labels), leaf)] += (site.wait_seconds *
                                                               waiter.wait_seconds / sampled)
        for holder in site.holders:
            stacks[("lock holders", *reversed(holder.labels), leaf)] += holder.wait_seconds
    return "".join(f"{';'.join(printable(name).replace(';', ':') for name in stack)} {count}\n"
                   for stack, seconds in sorted(stacks.items())
                   if (count := round(seconds / MICROSECOND)))
