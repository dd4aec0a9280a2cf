"""Parses the command line and hands over to a subcommand."""

import argparse
import signal

from . import listing, run
from .errors import Failure, report

SUBCOMMANDS = (
    ("run", "run a program with its locks swapped", run.add_arguments, run.main),
    ("list", "show the backends and when to choose each", listing.add_arguments, listing.main),
)


def main(argv: list[str]) -> int:
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # `lockswap list | head` ends quietly

    # No abbreviations: a later option must not break a script that used one.
    parser = argparse.ArgumentParser(prog="lockswap", allow_abbrev=False,
                                     description="Swap the locks of an unmodified program.")
    subparsers = parser.add_subparsers(required=True, metavar="SUBCOMMAND")
    for name, summary, add_arguments, action in SUBCOMMANDS:
        subparser = subparsers.add_parser(name, help=summary, description=summary,
                                          allow_abbrev=False)
        subparser.set_defaults(action=action)
        add_arguments(subparser)

    arguments = parser.parse_args(argv)
    try:
        return int(arguments.action(arguments))
    except Failure as failure:
        report(str(failure))
        return failure.status
