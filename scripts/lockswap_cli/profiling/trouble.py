"""The troubles that no backend cures: waits that do not end, and long holds."""

from ..text import duration, plural
from .model import IDLE_KINDS, Holder, Profile, Site, Unfinished
from .names import telling_calls

# A wait that has not ended is worth a warning after the first, or after the second if no wait for
# that lock has been so long.
SUSPECT_SECONDS = 1.0
UNUSUAL_SECONDS = 0.1
# Of the elapsed time: the least waiting for long holds that is worth a word.
NOTABLE_SHARE = 0.02
# Of the elapsed time: a program that uses less CPU time than this may not be working at all.
DORMANT_SHARE = 0.1


def suspect_waits(site: Site) -> list[Unfinished]:
    least = min(SUSPECT_SECONDS, max(UNUSUAL_SECONDS, 2 * site.wait_max_seconds))
    return [wait for wait in site.unfinished if site.kind not in IDLE_KINDS and
            (wait.seconds is None or wait.seconds >= least)]


def next_step(wait: Unfinished) -> str:
    if wait.goes_on:
        return f"'lockswap waits {wait.process}' shows who holds what."
    return "While it hangs, 'lockswap waits PID' shows who holds what."


def stuck(profile: Profile) -> str:
    """Returns a warning if some wait for a lock has gone on for long, or for an unknown time."""
    waits = [(wait, site) for site in profile.sites for wait in suspect_waits(site)]
    if not waits:
        return ""
    wait, site = max(waits, key=lambda pair: (pair[0].goes_on, pair[0].seconds or 0))
    count = f"{plural(len(waits), 'wait')} for a lock"
    if wait.goes_on:
        text = (f"The program {'is deadlocked' if profile.is_deadlocked else 'may be stuck'}: "
                f"{count} {'has' if len(waits) == 1 else 'have'} not ended.")
    else:
        text = f"The program may have been stuck: {count} never ended."
    if wait.seconds is None:
        text += f" It was killed while it waited for {site.name}, for how long is not known."
    else:
        text += f" The longest is {duration(wait.seconds)}, for {site.name}."
    return f"{text} {next_step(wait)}"


def dormant(profile: Profile) -> str:
    """Returns a remark if threads wait for events that have long failed to come."""
    waits = [wait for site in profile.sites for wait in site.unfinished if wait.goes_on]
    shortest = min((wait.seconds or 0 for wait in waits), default=0)
    if (shortest < SUSPECT_SECONDS or
            profile.cpu_seconds >= DORMANT_SHARE * profile.elapsed_seconds):
        return ""
    return (f"The program is idle or stuck: {plural(len(waits), 'thread')} "
            f"{'has' if len(waits) == 1 else 'have'} had no wake-up for {duration(shortest)} or "
            f"more. If it should be busy, see 'lockswap waits {waits[0].process}'.")


def holders_by_function(site: Site) -> list[tuple[str, list[Holder]]]:
    """Returns the holders in groups, that for which threads waited longest first."""
    groups: dict[str, list[Holder]] = {}
    for holder in site.holders:
        groups.setdefault(telling_calls(holder.labels), []).append(holder)
    return sorted(groups.items(), key=lambda group: -sum(one.wait_seconds for one in group[1]))


def has_long_holds(site: Site, profile: Profile) -> bool:
    return (bool(site.holders) and site.long_hold_seconds > site.cost_seconds / 2 and
            site.long_hold_seconds >= NOTABLE_SHARE * profile.elapsed_seconds)


def worst_hold(site: Site) -> tuple[str, str]:
    """Returns the holder that is most to blame, and its longest hold."""
    function, holders = holders_by_function(site)[0]
    return function, duration(max(holder.hold_max_seconds for holder in holders))


def long_holds(profile: Profile) -> str:
    sites = [site for site in profile.sites if has_long_holds(site, profile)]
    if not sites:
        return ""
    site = max(sites, key=lambda one: one.long_hold_seconds)
    function, longest = worst_hold(site)
    return (f"{function} holds {site.name} for up to {longest}, and threads waited "
            f"{duration(site.long_hold_seconds)} for that lock's long holds. No backend shortens "
            "them: the slow work has to move out of the lock.")
