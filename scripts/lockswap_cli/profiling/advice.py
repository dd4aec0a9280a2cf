"""Gives each site a name, a rule that picks it out, and a backend to try."""

import collections
import os
import re

from ..library import KINDS
from ..text import duration
from .model import IDLE_KINDS, UNKNOWN_CODE, Frame, Profile, Site
from .verdict import savable_seconds

WORTH_A_RULE = 0.005  # of the CPU time
READ_MOSTLY = 0.9
HARDLY_WRITTEN = 0.999
# A call on a lock whose cache line is at hand takes 5 to 20 ns.
BOUNCING_SECONDS = 40e-9
# Longer than any backend spins, so the waiters sleep whichever it is.
LONG_HOLD_SECONDS = 50e-6

LOCK_WORDS = {"mutex", "mtx", "mut", "mu", "lock", "lk", "lck", "rw", "rwlock", "cond", "condvar",
              "condition", "cv", "sem", "sema", "semaphore", "barrier", "spin", "spinlock"}
# A name that has no other words than these says nothing of what the lock is for.
BLAND_WORDS = LOCK_WORDS | {"var", "the", "my", "global", "static", "main", "guard", "instance"}


def words_in(name: str) -> set[str]:
    return {word.lower() for word in re.findall(r"[A-Z]{2,}(?![a-z])|[A-Za-z][a-z]+", name)}


def is_bland(symbol: str) -> bool:
    return words_in(symbol) <= BLAND_WORDS


def first_user(site: Site) -> Frame:
    """Returns the function that first used a lock, past any wrapper such as uv_mutex_init()."""
    return next((frame for frame in site.stack if not words_in(frame.function) & LOCK_WORDS),
                site.stack[0])


def as_pattern(name: str) -> str:
    """Turns a name into a pattern that is safe in a rule, and needs no quotes in any kind of
    configuration file."""
    return re.sub(r"[^A-Za-z0-9_.:+~@-]+", "*", name)


def name_sites(sites: list[Site]) -> None:
    """Gives each site a name and a rule. Of a stack, the frame that the fewest other sites have
    tells the most."""
    seen = collections.Counter((site.kind, label) for site in sites
                               for label in {frame.label for frame in site.stack})
    symbols = collections.Counter((site.kind, site.symbol) for site in sites)
    for site in sites:
        if site.symbol:
            site.name, site.selector = site.symbol, f"symbol:{as_pattern(site.symbol)}"
            if site.stack and (is_bland(site.symbol) or symbols[site.kind, site.symbol] > 1):
                site.name += f" in {first_user(site).label}"
        elif site.stack:
            first = site.stack[0]
            telling = min(site.stack, key=lambda frame: seen[site.kind, frame.label])
            site.name = f"{site.library}: {first.function}" if first.function else first.place
            if telling is not first:
                site.name += f" < {telling.label}"
            site.selector = f"function:{as_pattern(telling.label)}"
        site.name = site.name or UNKNOWN_CODE
        has_rule = site.selector and site.can_be_swapped and site.kind in KINDS
        site.selector = f"{site.kind}:{site.selector}" if has_rule else ""


def tell_apart(sites: list[Site]) -> None:
    """Adds the place in the code to names that are otherwise the same."""
    seen = collections.Counter((site.kind, site.name) for site in sites)
    for site in sites:
        if seen[site.kind, site.name] > 1 and site.stack and site.stack[0].function:
            first = site.stack[0]
            site.name += f" ({os.path.basename(first.source) or first.place.rpartition('+')[2]})"


def diagnose(site: Site) -> tuple[str, str]:
    """Returns the trouble with a site, and the backend to race against `adaptive`, if any."""
    per_call = site.call_seconds / site.calls
    is_shared = (site.threads > site.locks or site.contended_share > 0 or
                 (site.threads > 1 and per_call >= BOUNCING_SECONDS))
    if not is_shared:
        return f"no sharing is seen, but it is used often, at {duration(per_call)} a time", ""
    if site.kind == "rwlock" and site.read_share >= READ_MOSTLY:
        rival = "tl-biased" if site.read_share >= HARDLY_WRITTEN else "bravo"
        if site.call_seconds > site.wait_seconds and per_call >= BOUNCING_SECONDS:
            return (f"readers seldom wait, but its cache line bounces between cores, at "
                    f"{duration(per_call)} a time"), rival
        return "it is mostly read, by several threads", rival
    rival = "backoff" if site.kind == "mutex" else "df-readerstate"
    if site.call_seconds > site.wait_seconds:
        return (f"the calls cost more than the waits, at {duration(per_call)} a time, as it passes "
                "between threads"), rival
    return "threads wait for short holds, where spinning beats sleeping", rival


def suggest_for_other_kind(site: Site, profile: Profile) -> tuple[str, str]:
    if site.backend != "glibc":
        return site.backend, "it has our only backend for its kind"
    if site.kind not in IDLE_KINDS:
        if profile.share_of(site.spin_seconds) < WORTH_A_RULE:
            return site.backend, "threads seldom wait for it"
        return "adaptive", "its waiters spin on even if the holder has been preempted"
    if profile.share_of(site.short_sleep_seconds) < WORTH_A_RULE:
        return site.backend, "few of its waits are short enough for a spin"
    return "adaptive", "many of its waits are short, and spinning first would save the sleeps"


def suggest(site: Site, profile: Profile) -> tuple[str, str]:
    if not site.backend:
        return "", "it has no name to make a rule of"
    if not site.can_be_swapped:
        return "glibc", f"it is {site.bound_by}, which only glibc can serve"
    if (site.hold_mean_seconds >= LONG_HOLD_SECONDS and
            site.blocked_seconds > max(site.cpu_seconds, 2 * site.short_sleep_seconds)):
        return site.backend, (f"it is held for {duration(site.hold_mean_seconds)} at a time, and "
                              "no backend shortens that")
    if profile.share_of(savable_seconds(site, profile)) < WORTH_A_RULE:
        if profile.share_of(site.blocked_seconds) >= WORTH_A_RULE:
            return site.backend, "its waits are long, and no backend shortens them"
        return site.backend, "it costs too little to matter"
    if site.kind not in KINDS:
        return suggest_for_other_kind(site, profile)
    trouble, rival = diagnose(site)
    if site.backend == "glibc":
        return "adaptive", trouble
    if site.cost_seconds / site.calls < BOUNCING_SECONDS or not rival:
        return site.backend, "its calls are cheap already"
    return (rival if site.backend == "adaptive" else "adaptive",
            f"{trouble}. Only a race can tell which is faster: see 'lockswap tune'")


def advise(profile: Profile) -> None:
    name_sites(profile.sites)
    tell_apart(profile.sites)
    for site in profile.sites:
        site.suggestion, site.reason = suggest(site, profile)
