"""Shows a profile: a table of the most expensive locks, details of the first few, and a verdict."""

import shlex
from collections.abc import Callable

from ..profiling.model import DEFAULT_ROWS, Profile, Site
from ..profiling.verdict import verdict
from ..screen import shortened, width
from ..text import abbreviated, duration, percent, plural
from .markdown import markdown_section
from .profile_details import details
from .terminal import GAP, TableColumn, fitted, paragraph, plain, show_lines, width_of

MOST_LINES = 60  # with the usual number of rows
MOST_DETAILED = 3
WIDEST_NAME = 48  # while that leaves out other columns


def time_or_dash(seconds: float) -> str:
    return duration(seconds) if seconds else "-"


def table_of(profile: Profile, sites: list[Site]) -> tuple[list[TableColumn], list[TableColumn]]:
    """Returns the main columns and the minor ones, without any that has no figure."""
    def columns(cells: dict[str, Callable[[Site], str]], is_minor: bool) -> list[TableColumn]:
        return [TableColumn(heading, [plain(cell(site)) for site in sites],
                            heading in ("kind", "suggestion"), is_minor)
                for heading, cell in cells.items() if any(cell(site) != "-" for site in sites)]

    names = TableColumn("lock", [plain(f"{rank}. {site.name}")
                                 for rank, site in enumerate(sites, start=1)], is_left=True)
    main = columns({
        "kind": lambda site: site.kind,
        "CPU": lambda site: time_or_dash(site.cpu_seconds),
        "blocked": lambda site: time_or_dash(site.blocked_seconds),
        "idle": lambda site: time_or_dash(site.idle_seconds),
        "short sleeps": lambda site: time_or_dash(site.short_sleep_seconds),
    }, is_minor=False)
    return [names, *main], columns({
        "acquisitions": lambda site: f"{site.acquisitions:,}",
        "reads": lambda site: percent(site.read_share) if site.kind == "rwlock" else "-",
        "threads": lambda site: f"{site.threads}{'' if profile.threads_are_exact else '+'}",
        "contended": lambda site: percent(site.contended_share) if site.kind != "condvar" else "-",
        "wait p99": lambda site: time_or_dash(site.wait_p99_seconds),
        "wait max": lambda site: time_or_dash(site.wait_max_seconds),
        "mean hold": lambda site: time_or_dash(site.hold_mean_seconds),
        "suggestion": lambda site: site.suggestion or "-",
    }, is_minor=True)


def name_within(site: Site, room: int) -> str:
    """Returns a site's name, less its library and then all but its most telling frame if need
    be."""
    names = [site.name, site.name.removeprefix(f"{site.library}: "), site.name.split(" < ")[-1]]
    return next((name for name in names if len(name) <= room), shortened(min(names, key=len), room))


def table_lines(profile: Profile, sites: list[Site], everything: bool) -> list[str]:
    (names, *main), more = table_of(profile, sites)
    room = max(width() - width_of(main + more) - len(GAP),
               min(width() - width_of(main) - len(GAP), WIDEST_NAME), 12)
    cells = [plain(f"{rank}. {name_within(site, room - len(f'{rank}. '))}")
             for rank, site in enumerate(sites, start=1)]
    return fitted([names._replace(cells=cells), *main], more, everything)


def left_to_glibc(profile: Profile) -> list[str]:
    on_glibc = [site for site in profile.sites if site.backend == "glibc"]
    lines = paragraph("Left to glibc:", "bold") if on_glibc else []
    reasons = [f"every {kind} that no rule names, by the settings" for kind in
               sorted({site.kind for site in on_glibc if site.bound_by == "setting"})]
    reasons += [f"{site.name} ({site.kind}): " +
                ("a rule says so" if site.bound_by == "rule" else f"it is {site.bound_by}")
                for site in on_glibc if site.bound_by != "setting"]
    return lines + [line for reason in reasons for line in paragraph(reason, first="   ")]


def title_of(profile: Profile) -> tuple[str, str]:
    facts = [" ".join(filter(None, [duration(profile.elapsed_seconds), profile.window])),
             *([f"{duration(profile.cpu_seconds)} of CPU time"] if profile.cpu_seconds else [])]
    if not profile.window:  # these are counted from the start
        facts += [plural(profile.processes, "process"),
                  f"{plural(profile.threads, 'thread')} that locked"]
    return shlex.join(profile.command), ", ".join(facts)


def totals(profile: Profile) -> str:
    def total(figure: str) -> str:
        seconds = sum(getattr(site, figure) for site in profile.sites)
        return duration(seconds) if seconds else "0 s"

    text = (f"Over all threads, in calls that have ended: {total('cpu_seconds')} of CPU (sampled), "
            f"{total('blocked_seconds')} blocked")
    if not profile.has_every_kind:
        return f"{text}. This profile is of an earlier release, and has only mutexes and rwlocks."
    return (f"{text} and {total('idle_seconds')} idle, with {total('short_sleep_seconds')} in "
            "short sleeps.")


def closing(profile: Profile, rows: int) -> list[str]:
    """Returns the sentences that end a report, with the verdict last."""
    sentences = []
    if rest := profile.sites[rows:]:
        sentences.append(f"Not shown: {plural(len(rest), 'more row')}, costing "
                         f"{duration(sum(site.cost_seconds for site in rest))}. See --top and "
                         "--details.")
    if dropped := sum(site.locks for site in profile.sites if site.is_overflow):
        sentences.append(f"The profile is full, so the names of {abbreviated(dropped)} locks were "
                         "dropped. Their figures are added up in one row for each kind.")
    return [*sentences, *([totals(profile)] if profile.sites else []), verdict(profile)]


def profile_lines(profile: Profile, rows: int, everything: bool, most_lines: int) -> list[str]:
    """Lays out the report. Unless `everything` is wanted, details are added only while they fit."""
    top = profile.sites[:rows]
    command, facts = title_of(profile)
    lines = paragraph(shortened(command, width()), "bold") if command else []
    lines += paragraph(facts, "bold")
    if top:
        lines += table_lines(profile, top, everything)
    *remarks, answer = closing(profile, rows)
    end = [line for remark in remarks for line in paragraph(remark)] + paragraph(answer, "bold")

    middle: list[str] = []
    for rank, site in enumerate(top if everything else top[:MOST_DETAILED], start=1):
        block = details(rank, site, everything)
        if not everything and len(lines + middle + block + end) >= most_lines:
            break
        middle += block
    if everything:
        middle += left_to_glibc(profile)
    return lines + (middle and [*middle, ""]) + end


def show_profile(profile: Profile, rows: int = DEFAULT_ROWS, everything: bool = False) -> None:
    show_lines(profile_lines(profile, rows, everything, MOST_LINES + max(rows - DEFAULT_ROWS, 0)))


def profile_as_markdown(profile: Profile, rows: int) -> str:
    main, more = table_of(profile, profile.sites[:rows])
    return markdown_section(": ".join(filter(None, title_of(profile))), main + more,
                            closing(profile, rows))
