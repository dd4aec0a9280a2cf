"""`lockswap profile`: ranks a program's locks by their cost."""

import argparse
import os
import shlex
import shutil
import signal
import tempfile
from pathlib import Path

from ..errors import Failure, report
from ..files import is_special, require_not_input, require_writable, write_whole
from ..launch import environment_for
from ..library import PREFIX, Library
from ..measure.output import explained
from ..measure.profiled import profile_run
from ..measure.session import RUN_FAILED
from ..measure.supervisor import Supervisor
from ..measure.trial import Trials
from ..options.program import (add_command_argument, add_settings_arguments, chosen_library,
                               chosen_settings, command_of, has_settings)
from ..options.server import add_server_arguments, server_of
from ..options.values import process_id, seconds, whole_number
from ..perf.tool import Perf
from ..present.folded import to_folded
from ..present.outputs import plot_format, require, require_apart, require_plot
from ..present.timeline import to_timeline
from ..processes import process_of_thread
from ..profiling.model import DEFAULT_ROWS, Profile, to_json
from ..profiling.reading import completed, read_profile
from ..profiling.recording import on_glibc_unless_chosen, record
from ..profiling.windows import windows
from ..results import Contender, Server, Study

OUTPUTS = ("json", "folded", "timeline", "markdown", "plot")
REFRESH_SECONDS = 2.0
SAMPLING_SECONDS = 5.0
CLEAR_SCREEN = "\x1b[H\x1b[J"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--top", metavar="N", type=whole_number,
                        help=f"rows to show (default {DEFAULT_ROWS}, or as many as fit the screen)")
    parser.add_argument("--details", action="store_true",
                        help="show every column, and all that is known of each row")
    parser.add_argument("--json", metavar="FILE", help="save every row, for 'lockswap report'")
    parser.add_argument("--folded", metavar="FILE",
                        help="save the waiters' and the holders' stacks, for a flame graph")
    parser.add_argument("--timeline", metavar="FILE",
                        help="save the long waits and holds, for Perfetto")
    parser.add_argument("--markdown", metavar="FILE", help="save the table as Markdown")
    parser.add_argument("--plot", metavar="FILE", help="draw it, as .png, .svg or .pdf")
    parser.add_argument("--from", metavar="FILE", dest="source",
                        help="run nothing, and read what LOCKSWAP_PROFILE or --json wrote")
    parser.add_argument("--pid", metavar="PID", type=process_id,
                        help="run nothing, and sample a process, which need not have the library")
    parser.add_argument("--seconds", metavar="N", type=seconds,
                        help="with --from: show only the next N seconds of a running program; with "
                        f"--pid: sample for so long (default {SAMPLING_SECONDS:g})")
    parser.add_argument("--watch", action="store_true", help="with --from: show every "
                        f"{REFRESH_SECONDS:g} seconds anew, or every N, until Ctrl-C")
    add_settings_arguments(parser)
    add_server_arguments(parser)
    add_command_argument(parser)
    parser.epilog = ("Locks stay on glibc unless a backend is chosen, so that the profile shows "
                     "the program as it is. Except with --load, the exit status is the program's.")


def outputs_in(arguments: argparse.Namespace) -> dict[str, str]:
    return {name: path for name in OUTPUTS if (path := getattr(arguments, name)) is not None}


def check_outputs(arguments: argparse.Namespace) -> None:
    require("rich", "tables")
    if arguments.plot is not None:
        require_plot(arguments.plot)
    require_apart(list(outputs_in(arguments).values()))
    for path in outputs_in(arguments).values():
        if os.path.islink(path) and not is_special(path):
            raise Failure(f"cannot write {path}: it is a symbolic link")
        require_not_input(path, [arguments.source or "", *arguments.command, *arguments.config])
        require_writable(path)


def contents(output: str, path: str, profile: Profile, rows: int) -> bytes:
    from ..present.profile_tables import profile_as_markdown

    if output == "plot":
        from ..present.profile_plot import draw_profile

        return draw_profile(profile, rows, plot_format(path))
    if output == "markdown":
        return profile_as_markdown(profile, rows).encode()
    if output == "timeline":
        if not profile.has_holders or profile.is_sampled:
            raise Failure("--timeline: this profile is sampled or of an earlier release, and has "
                          "no single waits and holds")
        if profile.dropped_events:
            report(f"warning: the timeline lacks the first {profile.dropped_events:,} events")
        return to_timeline(profile).encode()
    return (to_json(profile) if output == "json" else to_folded(profile)).encode()


def deliver(profile: Profile, arguments: argparse.Namespace) -> None:
    """Saves a profile and shows it. Files come first, since a closed pipe ends the process."""
    from ..present.profile_tables import screenful, show_profile
    from ..present.terminal import is_terminal

    outputs, failures = outputs_in(arguments), []
    for output, path in outputs.items():
        try:
            write_whole(path, contents(output, path, profile, arguments.top or DEFAULT_ROWS),
                        private=output == "json")
        except Failure as failure:
            failures.append(str(failure))
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    if arguments.watch and is_terminal():
        height = max(shutil.get_terminal_size().lines - 1, 1)
        lines = screenful(profile, arguments.top, arguments.details)
        print(CLEAR_SCREEN + "\n".join(lines[:height]), flush=True)
    elif not {"/dev/stdout", "/dev/fd/1"} & set(outputs.values()):
        show_profile(profile, arguments.top, arguments.details)
    if failures:
        raise Failure("; ".join(failures))


def profile_server(command: list[str], server: Server, environment: dict[str, str],
                   library: Library) -> Profile:
    settings = {name: value for name, value in environment.items() if name.startswith(PREFIX)}
    contender = Contender("profile", str(library.path), settings | on_glibc_unless_chosen(settings))
    study = Study(shlex.join(command), command, [contender], server=server)
    with tempfile.TemporaryDirectory(prefix="lockswap-") as scratch:
        trials = Trials(Supervisor(None), Perf(), Path(scratch).resolve(), None)
        profile, sample = profile_run(trials, contender,
                                      lambda: trials.run(study, contender, "", 0))
    if profile is None:
        raise Failure(explained(sample), RUN_FAILED)
    for note in trials.notes():
        report(f"warning: {note}")
    profile.command = command
    return completed(profile)


def show_file(arguments: argparse.Namespace) -> None:
    if not (arguments.seconds or arguments.watch):
        deliver(read_profile(arguments.source), arguments)
        return
    length = arguments.seconds or REFRESH_SECONDS
    report(f"following {arguments.source} for {length:g} s")
    for profile in windows(arguments.source, length):
        deliver(profile, arguments)
        if not arguments.watch:
            return
    report("the program has ended")


def show_process(arguments: argparse.Namespace) -> None:
    from ..profiling.sampled import sampled_profile

    if arguments.source is not None or arguments.watch or arguments.timeline is not None:
        raise Failure("--pid takes samples, and does not go with --from, --watch or --timeline")
    deliver(sampled_profile(process_of_thread(arguments.pid),
                            arguments.seconds or SAMPLING_SECONDS), arguments)


def main(arguments: argparse.Namespace) -> int:
    check_outputs(arguments)
    if arguments.source is not None or arguments.pid is not None:
        if arguments.command or has_settings(arguments) or server_of(arguments):
            raise Failure(f"{'--from' if arguments.pid is None else '--pid'} runs nothing, so it "
                          "takes no command and no settings")
        (show_file if arguments.pid is None else show_process)(arguments)
        return 0
    if arguments.seconds or arguments.watch:
        raise Failure("--seconds and --watch follow a running program. Start it with "
                      "LOCKSWAP_PROFILE=FILE and give --from FILE, or give --pid PID")
    command, server = command_of(arguments), server_of(arguments)
    library = chosen_library(arguments)
    environment = environment_for(command, chosen_settings(arguments, library), library)
    if server:
        profile, status = profile_server(command, server, environment, library), 0
    else:
        profile, status = record(command, environment)
    deliver(profile, arguments)
    return status
