"""The command line that `make simulate` and `make scaling` have in common."""

import argparse
import os
import sys
from collections.abc import Callable
from pathlib import Path

from lockswap_cli.errors import Failure
from lockswap_cli.library import usual_spelling
from lockswap_cli.present.terminal import is_terminal
from lockswap_cli.simulating.contenders import Names
from lockswap_cli.simulating.flags import add_work_arguments
from lockswap_cli.simulating.points import USUAL_WORKS

COLUMNS_IN_A_FILE = 80
INTERRUPTED = 130


def common_parser(command: str, description: str | None, out: Path) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog=command, description=description)
    parser.add_argument("backends", nargs="*", metavar="KIND=NAME",
                        help="the locks to run, in place of the usual choice")
    add_work_arguments(parser, USUAL_WORKS)
    parser.add_argument("--out", type=Path, default=out, metavar="FOLDER",
                        help="for the plots and CSV files")
    return parser


def backends_in(words: list[str], known: Names) -> Names:
    named: Names = {}
    for word in dict.fromkeys(map(usual_spelling, words)):
        kind, _, name = word.partition("=")
        if kind not in known:
            raise Failure(f"'{word}' must be {' or '.join(f'{kind}=NAME' for kind in known)}")
        if name not in known[kind]:
            raise Failure(f"there is no backend {word}. There are: {', '.join(known[kind])}")
        named.setdefault(kind, []).append(name)
    return named


def run_command(command: str, main: Callable[[], int]) -> None:
    if not is_terminal():
        os.environ.setdefault("COLUMNS", str(COLUMNS_IN_A_FILE))
    try:
        sys.exit(main())
    except (Failure, OSError) as failure:
        print(f"{command}: {failure}", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
