"""The options that make the program a server."""

import argparse

from ..errors import Failure, report
from ..measure.server import USUAL_READY_SECONDS
from ..results import Server
from .values import seconds


def add_server_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "servers", "With --load, the program is a server, which must stay in the foreground. It is "
        "started afresh for each run, measured during the load alone, and then stopped.")
    group.add_argument("--load", metavar="CMD",
                       help="a shell command that uses the server; it runs on glibc")
    group.add_argument("--ready", metavar="CMD",
                       help="a shell command that is repeated until it succeeds, before the load")
    group.add_argument("--ready-timeout", metavar="SECONDS", type=seconds,
                       help=f"how long to repeat it (default {USUAL_READY_SECONDS})")
    group.add_argument("--stop-timeout", metavar="SECONDS", type=seconds,
                       help=f"the time from SIGTERM to SIGKILL (default {Server.stop_seconds:g})")


def server_of(arguments: argparse.Namespace) -> Server | None:
    if arguments.load is None:
        for option in ("ready", "ready_timeout", "stop_timeout"):
            if getattr(arguments, option) is not None:
                raise Failure(f"--{option.replace('_', '-')} is for a server, and needs --load")
        return None
    if not arguments.load.strip():
        raise Failure("--load needs a command")
    if not arguments.ready:
        report("warning: with no --ready, the load begins while the server is still starting")
    return Server(arguments.load, arguments.ready or "", arguments.ready_timeout,
                  arguments.stop_timeout or Server.stop_seconds)
