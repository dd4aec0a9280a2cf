"""Shows a profile: a verdict, a table of the most expensive locks, and details of the first few."""

import shlex
import shutil
from collections.abc import Callable

from ..profiling.model import DEFAULT_ROWS, Profile, Site
from ..profiling.verdict import verdict
from ..screen import shortened, width
from ..text import abbreviated, duration, percent, plural
from .markdown import markdown_section
from .profile_details import details, holders
from .terminal import GAP, TableColumn, fitted, is_terminal, paragraph, plain, show_lines, width_of

MOST_LINES = 60  # with the usual number of rows, if the terminal has no fewer
FEWEST_ROWS = 3
HOT_SHARE = 0.005  # of the elapsed time, in waits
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
    if profile.is_sampled:
        return [names, *main], columns({"threads": lambda site: str(site.threads),
                                        "suggestion": lambda site: site.suggestion or "-"}, True)
    return [names, *main], columns({
        "acquisitions": lambda site: f"{site.acquisitions:,}",
        "reads": lambda site: percent(site.read_share) if site.kind == "rwlock" else "-",
        "threads": lambda site: f"{site.threads}{'' if profile.threads_are_exact else '+'}",
        "contended": lambda site: percent(site.contended_share) if site.kind != "condvar" else "-",
        "wait p99": lambda site: time_or_dash(site.wait_p99_seconds),
        "wait max": lambda site: time_or_dash(site.wait_max_seconds),
        "mean hold": lambda site: time_or_dash(site.hold_mean_seconds),
        "longest hold": lambda site: time_or_dash(site.hold_max_seconds),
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
    if profile.is_sampled:
        facts[0] = f"Sampled for {facts[0]}"
        facts += [plural(profile.threads, "thread"),
                  *(f"IPC {value:.2f}" if name == "IPC" else f"{abbreviated(value)} {name}"
                    for name, value in profile.counters.items())]
    elif not profile.window:  # these are counted from the start
        facts += [plural(profile.processes, "process"),
                  f"{plural(profile.threads, 'thread')} that locked"]
    return shlex.join(profile.command), ", ".join(facts)


def totals(profile: Profile) -> str:
    def total(figure: str) -> str:
        seconds = sum(getattr(site, figure) for site in profile.sites)
        return duration(seconds) if seconds else "0 s"

    is_unknown = any(wait.seconds is None for site in profile.sites for wait in site.unfinished)
    cpu = f"{total('cpu_seconds')} of CPU (sampled), " * profile.has_call_times
    scope = ", in calls that have ended" * (is_unknown or not profile.has_holders)
    text = f"Over all threads{scope}: {cpu}{total('blocked_seconds')} blocked"
    if not profile.has_every_kind:
        return f"{text}. This profile is of an earlier release, and has only mutexes and rwlocks."
    return (f"{text} and {total('idle_seconds')} idle, with {total('short_sleep_seconds')} in "
            "short sleeps.")


def closing(profile: Profile, rows: int) -> list[str]:
    """Returns the sentences that end a report."""
    sentences = []
    if rest := profile.sites[rows:]:
        sentences.append(f"Not shown: {plural(len(rest), 'more row')}, costing "
                         f"{duration(sum(site.cost_seconds for site in rest))}. See --top and "
                         "--details.")
    if dropped := sum(site.locks for site in profile.sites if site.is_overflow):
        sentences.append(f"The profile is full, so the names of {abbreviated(dropped)} locks were "
                         "dropped. Their figures are added up in one row for each kind.")
    return [*sentences, *([totals(profile)] if profile.sites else []), *profile.notes]


def hot_holders(profile: Profile, rows: int, after: int) -> list[str]:
    """Returns a line for each hot lock that is not described in full."""
    return [line for rank, site in enumerate(profile.sites[:rows], start=1)
            if rank > after and site.wait_seconds >= HOT_SHARE * profile.elapsed_seconds
            for label, text in holders(site, everything=False)[:1]
            for line in paragraph(f"{name_within(site, WIDEST_NAME)}: {label} {text}",
                                  first=f"{rank}. ")]


def profile_lines(profile: Profile, rows: int, everything: bool, detailed: int) -> list[str]:
    top = profile.sites[:rows]
    command, facts = title_of(profile)
    lines = [*paragraph(verdict(profile), "bold"), ""]
    lines += (paragraph(shortened(command, width())) if command else []) + paragraph(facts)
    if top:
        lines += table_lines(profile, top, everything)
    middle = [line for rank, site in enumerate(top[:detailed], start=1)
              for line in details(rank, site, profile, everything)]
    middle += left_to_glibc(profile) if everything else hot_holders(profile, rows, detailed)
    return lines + (middle and [*middle, ""]) + [line for remark in closing(profile, rows)
                                                 for line in paragraph(remark)]


def screenful(profile: Profile, rows: int | None, everything: bool) -> list[str]:
    """Lays out the report with as many details as fit, and then, unless their number is given, as
    many rows. The first row's details are worth more than the last rows."""
    most_rows = rows or DEFAULT_ROWS
    if everything:
        return profile_lines(profile, most_rows, True, most_rows)
    height = MOST_LINES + max(most_rows - DEFAULT_ROWS, 0)
    if is_terminal() and rows is None:
        height = min(height, shutil.get_terminal_size().lines - 1)
    choices = [(most_rows, detailed) for detailed in range(MOST_DETAILED, 0, -1)]
    choices += [(count, detailed) for detailed in (1, 0)
                for count in range(most_rows, (rows or FEWEST_ROWS) - 1, -1)]
    for count, detailed in choices:
        if len(lines := profile_lines(profile, count, False, detailed)) <= height:
            break
    return lines


def show_profile(profile: Profile, rows: int | None = None, everything: bool = False) -> None:
    show_lines(screenful(profile, rows, everything))


def profile_as_markdown(profile: Profile, rows: int) -> str:
    main, more = table_of(profile, profile.sites[:rows])
    return markdown_section(": ".join(filter(None, title_of(profile))), main + more,
                            [verdict(profile), *closing(profile, rows)])
