"""Judges from a profile whether other locks could make the program faster.

A backend can make lock calls cheaper, and spin where a sleep would be short. It cannot shorten a
long hold, or a wait for work. docs/performance.md says how well this foretells a gain.
"""

from ..text import percent
from .model import Profile, Site

SHORT_SLEEP_SECONDS = 50e-6  # as in interpose/profile/format.h
UNSHARED_SAVING_SECONDS = 10e-9  # about the most, for each use of a lock that no other thread uses

# Both are shares of the time. Noise would hide a gain under the first. The second is high since
# sampling overstates the time in calls, and only part of that time can be saved.
NEGLIGIBLE_SHARE = 0.02
LIKELY_SHARE = 0.25


def savable_seconds(site: Site, profile: Profile) -> float:
    """Returns the time that another backend could cut into."""
    if not (site.can_be_swapped or site.is_overflow):
        return 0
    if site.threads <= 1 and not site.wait_seconds:
        return min(site.call_seconds, site.calls * UNSHARED_SAVING_SECONDS)
    if not profile.has_every_kind and site.wait_p99_seconds < SHORT_SLEEP_SECONDS:
        return site.cost_seconds
    return site.cpu_seconds + site.short_sleep_seconds


def savable_share(profile: Profile) -> float:
    return profile.share_of(sum(savable_seconds(site, profile) for site in profile.sites))


def is_negligible(profile: Profile) -> bool:
    return savable_share(profile) < NEGLIGIBLE_SHARE


def share_of_the_run(profile: Profile) -> float:
    """Returns that share, or less if the program is idle for part of the time."""
    return savable_share(profile) * min(1, (profile.cpu_seconds or profile.elapsed_seconds) /
                                        max(profile.elapsed_seconds, 1e-9))


def outlook(profile: Profile) -> str:
    """Returns how much of a gain is to be expected: "none", "small" or "likely"."""
    if share_of_the_run(profile) < NEGLIGIBLE_SHARE:
        return "none"
    return "likely" if share_of_the_run(profile) >= LIKELY_SHARE else "small"


def verdict(profile: Profile) -> str:
    if profile.is_partial:
        return ("The command left processes running, and this covers their start alone. Keep the "
                "program in the foreground, or give it LOCKSWAP_PROFILE.")
    if not profile.sites and profile.window:
        return "No lock call ended in this time. A wait is counted only once it has ended."
    if not profile.sites:
        return ("No lock call reached the profile. The program makes none, has locks of its own, "
                "or does its work in a static or set-uid child.")
    share = share_of_the_run(profile)
    basis = "CPU" if profile.cpu_seconds >= profile.elapsed_seconds else "elapsed"
    found = ("The lock calls and short sleeps that a backend could cut come to "
             f"{percent(share) + ' of' if share < 1 else 'more than'} the {basis} time.")
    if outlook(profile) == "none" and not is_negligible(profile):
        return (f"{found} The program is mostly idle, and at this load swapping locks will not "
                "make it faster.")
    if any(site.backend not in ("glibc", "") for site in profile.sites):
        if outlook(profile) == "none":
            return f"{found} That is negligible on these backends, so swapping again will not help."
        return f"{found} 'lockswap tune' can tell whether other backends do better than these."
    which = "locks" if profile.has_every_kind else "these locks"
    return f"{found} " + {"likely": f"Swapping {which} is likely to help.",
                          "small": f"Expect a small gain at most from swapping {which}.",
                          "none": f"That is negligible, so swapping {which} will not help."
                          }[outlook(profile)]
