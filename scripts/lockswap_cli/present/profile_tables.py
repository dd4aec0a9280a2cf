"""Shows a profile: a table of the most expensive locks, and what is known of each."""

import os
import shlex

from ..profiling.model import DEFAULT_ROWS, Frame, Profile, Site
from ..text import abbreviated, duration
from .terminal import plain, show, show_table

HEADINGS = ["lock", "kind", "cost", "acquisitions", "reads", "threads", "contended", "wait",
            "wait p99", "wait max", "mean hold", "suggestion"]
SAMPLING_NOTE = ("Cost is the waits plus the time in the calls themselves. Counts and waits are "
                 "exact; call and hold times are sampled, from 1 call in 64.")


def percent(share: float) -> str:
    """Formats a share, without ever rounding it to none or to all."""
    if 0 < share < 0.001 or 0.999 < share < 1:
        return "<0.1%" if share < 0.5 else ">99.9%"
    return f"{share:.1%}"


def plural(count: int, noun: str) -> str:
    if count != 1:
        noun += "es" if noun.endswith("s") else "s"
    return f"{count:,} {noun}"


def cells(rank: int, site: Site, profile: Profile) -> list[str]:
    return [f"{rank}. {site.name}", site.kind, duration(site.cost_seconds),
            f"{site.acquisitions:,}", percent(site.read_share) if site.kind == "rwlock" else "-",
            f"{site.threads}{'' if profile.threads_are_exact else '+'}",
            percent(site.contended_share),
            *(duration(seconds) if seconds else "-" for seconds in (
                site.wait_seconds, site.wait_p99_seconds, site.wait_max_seconds,
                site.hold_mean_seconds)),
            site.suggestion or "-"]


def describe(frame: Frame) -> str:
    if file_and_line := os.path.basename(frame.source):
        return f"{frame.label} ({file_and_line})"
    return f"{frame.function} ({frame.place})" if frame.function and frame.place else frame.label


def show_details(rank: int, site: Site) -> None:
    heading = f"{rank}. {site.name}: {plural(site.locks, 'lock')}"
    if site.library:
        heading += f" in {site.library}"
    if site.backend:
        heading += f", on {site.backend}"
    if site.bound_by == "rule":
        heading += " by a rule"
    show(heading, "bold")
    for depth, frame in enumerate(site.stack):
        show(f"    {'first used in' if depth == 0 else 'called from':14}{describe(frame)}")
    if site.suggestion == site.backend or not site.selector:
        show(f"    {'leave it':14}{site.reason}")
    else:
        show(f"    {'try':14}{site.selector}={site.suggestion}")
        show(f"    {'because':14}{site.reason}")


def show_left_to_glibc(profile: Profile) -> None:
    on_glibc = [site for site in profile.sites if site.backend == "glibc"]
    if on_glibc:
        show("Left to glibc:", "bold")
    for kind in sorted({site.kind for site in on_glibc if site.bound_by == "setting"}):
        show(f"    every {kind} that no rule names: LOCKSWAP_{kind.upper()} is glibc")
    for site in on_glibc:
        if site.bound_by != "setting":
            show(f"    {site.name} ({site.kind}): " +
                 ("a rule says so" if site.bound_by == "rule" else f"it is {site.bound_by}"))


def verdict(profile: Profile) -> str:
    if profile.is_partial:
        return ("The command left processes running, and this covers their start alone. Keep the "
                "program in the foreground, or give it LOCKSWAP_PROFILE.")
    if not profile.sites:
        return ("No lock call reached the profile, which counts mutexes and rwlocks. The program "
                "takes none, has its own, or does its work in a static or set-uid child.")
    basis = "the CPU time" if profile.cpu_seconds else "the run"
    taken = f"Locks took {duration(profile.cost_seconds)} over all threads"
    if profile.share_of(profile.cost_seconds) >= 1:
        return f"{taken}, which is as much as all of {basis}."
    taken += f", which is {percent(profile.share_of(profile.cost_seconds))} of {basis}."
    if not profile.is_negligible:
        return taken
    if any(site.backend not in ("glibc", "") for site in profile.sites):
        return f"{taken} That is negligible on these backends, so swapping again will not help."
    return f"{taken} That is negligible, so swapping locks will not help."


def show_profile(profile: Profile, rows: int = DEFAULT_ROWS) -> None:
    top = list(enumerate(profile.sites[:rows], start=1))
    command = f"{shlex.join(profile.command)}: " if profile.command else ""
    show(f"{command}{duration(profile.elapsed_seconds)}, {plural(profile.processes, 'process')}, "
         f"{plural(profile.threads, 'thread')} that locked", "bold")
    if top:
        show_table(HEADINGS, [list(map(plain, cells(rank, site, profile))) for rank, site in top],
                   left=(0, 1, len(HEADINGS) - 1))
        for rank, site in top:
            show_details(rank, site)
        show()
        show_left_to_glibc(profile)
        show(SAMPLING_NOTE)
    if rest := profile.sites[rows:]:
        show(f"Not shown: {plural(len(rest), 'more row')}, costing "
             f"{duration(sum(site.cost_seconds for site in rest))}. "
             "'lockswap profile' gives them with --top or --json.")
    if dropped := sum(site.locks for site in profile.sites if site.is_overflow):
        show(f"The profile is full, so the names of {abbreviated(dropped)} locks were dropped. "
             "Their figures are added up in one row for each kind.", "red")
    show(verdict(profile), "bold")
