"""Judges from a profile whether other locks could make the program faster.

A backend can make lock calls cheaper, and spin where a sleep would be short. It cannot shorten a
long hold, or a wait for work. docs/performance.md says how well this foretells a gain.
"""

from ..text import percent
from .model import SHORT_SLEEP_SECONDS, Profile, Site
from .trouble import dormant, long_holds, stuck

UNSHARED_SAVING_SECONDS = 10e-9  # about the most, for each use of a lock that no other thread uses
UNSHARED_SAVING_SHARE = 0.5  # the same, where the uses are not counted

# Both are shares of the time. Noise would hide a gain under the first. The second is high since
# sampling overstates the time in calls, and only part of that time can be saved.
NEGLIGIBLE_SHARE = 0.02
LIKELY_SHARE = 0.25


def savable_seconds(site: Site, profile: Profile) -> float:
    """Returns the time that another backend could cut into."""
    if not (site.can_be_swapped or site.is_overflow):
        return 0
    if site.threads <= 1 and not site.wait_seconds:
        if profile.is_sampled:
            return site.call_seconds * UNSHARED_SAVING_SHARE
        return min(site.call_seconds, site.calls * UNSHARED_SAVING_SECONDS)
    if not profile.has_every_kind and site.wait_p99_seconds < SHORT_SLEEP_SECONDS:
        return site.cost_seconds
    if profile.cpu_seconds <= profile.elapsed_seconds:  # at times it did nothing but wake up
        return site.cpu_seconds + site.short_sleep_seconds
    # A thread cannot tell which wait will be short, and stops spinning where most are not.
    hit_rate = 1 - site.long_waits / max(site.long_waits + site.short_sleeps, 1)
    return site.cpu_seconds + site.short_sleep_seconds * hit_rate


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
    """Says what the trouble is, if no backend cures it, and then what swapping would do."""
    is_likely = outlook(profile) == "likely"
    if warning := stuck(profile) or dormant(profile):
        return f"{warning} {on_swapping(profile)}" if outlook(profile) != "none" else warning
    if (holds := long_holds(profile)) and not profile.is_partial:
        if is_likely:
            return f"{on_swapping(profile)} There are long holds too: {holds}"
        return f"Long holds are the trouble: {holds}"
    return on_swapping(profile)


def on_swapping(profile: Profile) -> str:
    if profile.is_partial:
        return ("The command left processes running, and this covers their start alone. Keep the "
                "program in the foreground, or give it LOCKSWAP_PROFILE.")
    if not profile.has_call_times and outlook(profile) != "likely":
        return (f"Short sleeps come to {percent(share_of_the_run(profile))} of the time. Without "
                "perf the time in lock calls is unknown, and so is whether swapping would help.")
    if not profile.sites and profile.is_sampled:
        return "No thread was seen in a lock call, so swapping locks will not help."
    if not profile.sites and profile.window:
        return ("No lock call ended in this time." +
                " A wait is counted only once it has ended." * (not profile.has_holders))
    if not profile.sites:
        return ("No lock call reached the profile. The program makes none, has locks of its own, "
                "or does its work in a static or set-uid child.")
    share = share_of_the_run(profile)
    basis = "CPU" if profile.cpu_seconds >= profile.elapsed_seconds else "elapsed"
    found = ("The lock calls and short sleeps that a backend could cut come to "
             f"{percent(share) + ' of' if share < 1 else 'more than'} the {basis} time.")
    if outlook(profile) == "none" and not is_negligible(profile):
        return ("The program is mostly idle, and at this load swapping locks will not make it "
                f"faster. {found}")
    if any(site.backend not in ("glibc", "") for site in profile.sites):
        if outlook(profile) == "none":
            return f"Little is left on these backends, so swapping again will not help. {found}"
        return f"'lockswap tune' can tell whether other backends do better than these. {found}"
    which = "locks" if profile.has_every_kind else "these locks"
    return {"likely": f"Swapping {which} is likely to help. {found}",
            "small": f"Expect a small gain at most from swapping {which}. {found}",
            "none": f"Lock time is negligible, so swapping {which} will not help. {found}"
            }[outlook(profile)]
