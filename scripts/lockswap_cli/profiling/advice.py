"""Gives each site a backend to try, and the reason."""

from ..library import KINDS
from ..text import duration
from .model import IDLE_KINDS, Profile, Site
from .names import name_sites, tell_apart
from .trouble import has_long_holds, stuck, suspect_waits, worst_hold
from .verdict import savable_seconds

WORTH_A_RULE = 0.005  # of the CPU time
READ_MOSTLY = 0.9
HARDLY_WRITTEN = 0.999
# A call on a lock whose cache line is at hand takes 5 to 20 ns.
BOUNCING_SECONDS = 40e-9
# Longer than any backend spins, so the waiters sleep whichever it is.
LONG_HOLD_SECONDS = 50e-6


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
    if suspect_waits(site):
        return site.backend, "a wait for it has not ended, which no backend cures"
    if has_long_holds(site, profile):
        return site.backend, "{} holds it for up to {}, and no backend shortens that".format(
            *worst_hold(site))
    if not site.can_be_swapped:
        return "glibc", f"it is {site.bound_by}, which only glibc can serve"
    if (site.hold_mean_seconds >= LONG_HOLD_SECONDS and
            site.blocked_seconds > max(site.cpu_seconds, 2 * site.short_sleep_seconds)):
        return site.backend, (f"it is held for {duration(site.hold_mean_seconds)} at a time, and "
                              "no backend shortens that")
    if profile.share_of(savable_seconds(site, profile)) < WORTH_A_RULE:
        if profile.share_of(site.blocked_seconds) >= WORTH_A_RULE:
            return site.backend, "its waits are long, and no backend shortens them"
        return site.backend, ("what it costs cannot be judged while other waits do not end"
                              if stuck(profile) else "it costs too little to matter")
    if profile.is_sampled and site.kind not in IDLE_KINDS:
        if site.backend == "glibc":
            return "adaptive", "its calls and short sleeps take time that a backend could cut"
        return site.backend, "'lockswap tune' can tell whether another backend is faster"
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
    name_sites(profile.sites, profile.is_sampled)
    tell_apart(profile.sites)
    for site in profile.sites:
        site.suggestion, site.reason = suggest(site, profile)
