"""Gives each site a name, and a rule that picks it out."""

import collections
import os
import re

from ..frames import Frame
from ..library import KINDS
from .model import UNKNOWN_CODE, Site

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


def telling_calls(labels: list[str]) -> str:
    """Joins the innermost calls, as far as the first that does not look like a wrapper."""
    count = next((index for index, label in enumerate(labels[:3])
                  if not words_in(label) & (LOCK_WORDS | {"unlock"})), 0)
    return " < ".join(labels[:count + 1])


def as_pattern(name: str) -> str:
    """Turns a name into a pattern that is safe in a rule, and needs no quotes in any kind of
    configuration file."""
    return re.sub(r"[^A-Za-z0-9_.:+~@-]+", "*", name)


def name_sites(sites: list[Site], are_sampled: bool = False) -> None:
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
            # A rule goes by the lock's first use, which samples do not show.
            site.selector = "" if are_sampled else f"function:{as_pattern(telling.label)}"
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
