"""Parses the command line and hands over to a subcommand."""

import argparse
import importlib
import signal
import sys
from typing import NoReturn

from .errors import REFUSED, Failure, report
from .library import Library
from .text import printable

# Each has its module and its summary. Only the one in use is imported, which keeps `run` quick.
SUBCOMMANDS = {
    "run": ("run", "run a program with its locks swapped"),
    "list": ("listing", "show the backends and when to choose each"),
    "status": ("status", "say whether a running process uses the library, and how"),
    "waits": ("waits", "show who waits for which lock in a running process"),
    "compare": ("compare", "measure a program under several backends, beside glibc"),
    "profile": ("profile", "rank a program's locks by their cost, and name their holders"),
    "tune": ("tune", "find the best settings for a program, and write them to a file"),
    "report": ("report", "show saved results or profiles, or the output of perf stat"),
    "bench": ("bench", "run lock experiments, with other libraries' locks as peers"),
    "check": ("check", "look for faults in a lock of your own, or in a backend"),
    "simulate": ("simulate", "plot locks' throughput on up to 128 simulated cores"),
    "build": ("build", "make a copy of the library that has a lock of your own"),
}


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        super().error(printable(message))


def main(argv: list[str]) -> int:
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # `lockswap list | head` ends quietly

    # No abbreviations: a later option must not break a script that used one.
    parser = Parser(prog="lockswap", allow_abbrev=False,
                    description="Swap the locks of an unmodified program.")
    parser.add_argument("--version", action="store_true", help="show the version")
    subparsers = parser.add_subparsers(metavar="SUBCOMMAND")
    for name, (module_name, summary) in SUBCOMMANDS.items():
        subparser = subparsers.add_parser(name, help=summary, description=summary,
                                          allow_abbrev=False)
        if name in argv[:2]:
            module = importlib.import_module(f".commands.{module_name}", __package__)
            subparser.set_defaults(action=module.main)
            module.add_arguments(subparser)

    arguments = parser.parse_args(argv)
    if not arguments.version and "action" not in arguments:
        parser.error("the following arguments are required: SUBCOMMAND")
    try:
        if arguments.version:
            print("lockswap", Library().registry()["version"], flush=True)
            return 0
        return int(arguments.action(arguments))
    except Failure as failure:
        report(str(failure))
        return failure.status
    except OSError as error:  # such as a full disk under standard output
        report(str(error))
        sys.stdout = None  # type: ignore[assignment]  # or Python would flush it again
        return REFUSED
    except MemoryError:
        report("there is not enough memory. See 'ulimit -v'")
        return REFUSED
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
