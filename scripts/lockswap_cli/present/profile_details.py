"""What is known of one lock of a profile: its traffic, who made it, who waits, and what to try."""

import os

from ..profiling.model import IDLE_KINDS, Frame, Site
from ..screen import shortened, width
from ..text import abbreviated, duration, percent, plural
from .terminal import paragraph

LABEL_WIDTH = 18
FRAMES_OF_A_WAITER = 4  # waiters that share these are shown as one
MOST_WAITERS = 2
SETTING_FOR = {"condvar": "mutex"}


def describe(frame: Frame) -> str:
    if file_and_line := os.path.basename(frame.source):
        return f"{frame.label} ({file_and_line})"
    return f"{frame.function} ({frame.place})" if frame.function and frame.place else frame.label


def chain(frame: Frame, callers: list[str], everything: bool) -> str:
    """Joins a function and as many of its callers as a line has room for."""
    first = describe(frame) if frame.source else frame.label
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


def advice(site: Site) -> list[tuple[str, str]]:
    if site.suggestion == site.backend:
        return [("leave it", site.reason)]
    setting = site.selector or f"LOCKSWAP_{SETTING_FOR.get(site.kind, site.kind).upper()}"
    return [("try", f"{setting}={site.suggestion}"), ("because", site.reason)]


def details(rank: int, site: Site, everything: bool) -> list[str]:
    heading = f"{rank}. {site.name}: {plural(site.locks, site.kind)}"
    if site.library and site.library not in site.name:
        heading += f" in {site.library}"
    if site.backend:
        heading += f", on {site.backend}"
    if site.bound_by == "rule":
        heading += " by a rule"
    facts = [("used", traffic(site))]
    if everything:
        facts += [("called from" if depth else "first used in", describe(frame))
                  for depth, frame in enumerate(site.stack)]
    elif site.stack:
        callers = [frame.label for frame in site.stack[1:]]
        facts.append(("first used in", chain(site.stack[0], callers, everything)))
    lines = paragraph(heading, "bold", rest="   ")
    for label, text in facts + waiters(site, everything) + advice(site):
        lines += paragraph(text, first=f"   {label:{LABEL_WIDTH - 3}}")
    return lines
