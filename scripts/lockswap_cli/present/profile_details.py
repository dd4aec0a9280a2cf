"""What is known of one lock of a profile: its traffic, who made it, who waits, and what to try."""

from ..frames import Frame
from ..profiling.model import IDLE_KINDS, SETTING_FOR, Profile, Site
from ..profiling.trouble import holders_by_function
from ..screen import shortened, width
from ..text import abbreviated, duration, percent, plural
from .names import frame_with_place
from .terminal import paragraph

LABEL_WIDTH = 18
FRAMES_OF_A_WAITER = 4  # waiters that share these are shown as one
MOST_WAITERS = 2
LEAST_BLAME = 0.05  # of a holder that is shown, after the first


def chain(frame: Frame, callers: list[str], everything: bool) -> str:
    """Joins a function and as many of its callers as a line has room for."""
    first = frame_with_place(frame) if frame.source else frame.label
    room = width() - LABEL_WIDTH
    for caller in callers:
        if len(f"{first} < {caller}") > room and not everything:
            break
        first += f" < {caller}"
    return first if everything else shortened(first, room)


def traffic(site: Site) -> str:
    threads = f"by {plural(site.threads, 'thread')}"
    if site.kind == "condvar":
        facts = [f"{plural(site.acquisitions + site.failed, 'wait')} and "
                 f"{plural(site.signals, 'signal')} {threads}"]
    else:
        facts = [f"{plural(site.acquisitions, 'time')} {threads}",
                 *([f"{percent(site.read_share)} reads"] if site.kind == "rwlock" else []),
                 f"{percent(site.contended_share)} contended"]
    if site.failed and site.kind in IDLE_KINDS:
        facts.append(f"{site.failed:,} timed out or interrupted")
    if site.hold_mean_seconds:
        facts.append(f"held for {duration(site.hold_mean_seconds)}")
    if site.hold_max_seconds:
        facts.append(f"longest hold {duration(site.hold_max_seconds)}")
    if site.short_sleeps:
        facts.append(f"{abbreviated(site.short_sleeps)} short sleeps")
    if site.wait_max_seconds:
        facts.append(f"longest wait {duration(site.wait_max_seconds)}")
    return ", ".join(facts)


def waiters(site: Site, everything: bool) -> list[tuple[str, str]]:
    groups: dict[str, float] = {}
    for waiter in site.waiters:
        calls = chain(waiter.frame, waiter.callers[:FRAMES_OF_A_WAITER - 1], everything)
        groups[calls] = groups.get(calls, 0) + waiter.wait_seconds
    total = sum(groups.values()) or 1
    ranked = sorted(groups, key=lambda calls: -groups[calls])
    return [(f"{groups[calls] / total:.0%} waits in", calls)
            for calls in ranked[:None if everything else MOST_WAITERS]]


def holders(site: Site, everything: bool) -> list[tuple[str, str]]:
    total = sum(holder.wait_seconds for holder in site.holders) or 1
    lines: list[tuple[str, str]] = []
    for function, group in holders_by_function(site)[:None if everything else MOST_WAITERS]:
        share = sum(holder.wait_seconds for holder in group) / total
        longest = max(holder.hold_max_seconds for holder in group)
        if group[0].frame.source and " < " not in function:
            function = frame_with_place(group[0].frame)
        if everything or not lines or share >= LEAST_BLAME:
            lines.append(("held by", f"{function}: {share:.0%} of the waiting" +
                          (f", for up to {duration(longest)}" if longest else "")))
    return lines


def unfinished(site: Site) -> list[tuple[str, str]]:
    if not site.unfinished:
        return []
    wait = max(site.unfinished, key=lambda one: one.seconds or 0)
    length = "an unknown time" if wait.seconds is None else duration(wait.seconds)
    more = f", and {len(site.unfinished) - 1:,} more" if len(site.unfinished) > 1 else ""
    return [("still waiting" if wait.goes_on else "left waiting",
             f"thread {wait.thread} for {length}{more}")]


def advice(site: Site) -> list[tuple[str, str]]:
    if site.suggestion == site.backend:
        return [("leave it", site.reason)]
    setting = site.selector or f"LOCKSWAP_{SETTING_FOR.get(site.kind, site.kind).upper()}"
    return [("try", f"{setting}={site.suggestion}"), ("because", site.reason)]


def details(rank: int, site: Site, profile: Profile, everything: bool) -> list[str]:
    heading = f"{rank}. {site.name}: {plural(site.locks, site.kind) if site.locks else site.kind}"
    if site.library and site.library not in site.name:
        heading += f" in {site.library}"
    if site.backend:
        heading += f", on {site.backend}"
    if site.bound_by == "rule":
        heading += " by a rule"
    facts = [("used", traffic(site))]
    if profile.is_sampled:
        facts = []
    elif everything:
        facts += [("called from" if depth else "first used in", frame_with_place(frame))
                  for depth, frame in enumerate(site.stack)]
    elif site.stack:
        callers = [frame.label for frame in site.stack[1:]]
        facts.append(("first used in", chain(site.stack[0], callers, everything)))
    lines = paragraph(heading, "bold", rest="   ")
    for label, text in [*facts, *holders(site, everything), *waiters(site, everything),
                        *unfinished(site), *advice(site)]:
        lines += paragraph(text, first=f"   {label:{LABEL_WIDTH - 3}}")
    return lines
