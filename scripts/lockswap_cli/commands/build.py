"""`lockswap build`: a copy of the library with a lock from outside the tree in it."""

import argparse

from ..errors import report
from ..files import require_not_input, require_writable, write_whole
from ..library import PREFIX
from ..outside.building import private_library
from ..outside.lock_file import read_lock_file


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="LOCK.c",
                        help="a mutex, a rwlock, or one of each")
    parser.add_argument("--output", "-o", metavar="FILE", required=True,
                        help="the library to write, for LD_PRELOAD")


def main(arguments: argparse.Namespace) -> int:
    require_not_input(arguments.output, arguments.files)
    require_writable(arguments.output)
    locks = [read_lock_file(path) for path in arguments.files]
    write_whole(arguments.output, private_library(locks).read_bytes())
    report("preload it with " + " ".join(f"{PREFIX}{lock.kind.upper()}={lock.name}"
                                         for lock in locks))
    return 0
