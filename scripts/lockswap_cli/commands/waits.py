"""`lockswap waits`: who waits for which lock in a running process, and who holds it."""

import argparse

from ..documents import to_document
from ..errors import report
from ..live.observer import Observer
from ..live.space import Space
from ..live.waits import FORMAT, FORMAT_VERSION, look
from ..options.values import process_id
from ..present.waits import waits_lines
from ..processes import process_of_thread

DEADLOCK = 3


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("pid", metavar="PID", type=process_id, help="the process id")
    parser.add_argument("--stacks", action="store_true", help="add the stacks of the holders and "
                        "the waiters, which pauses each of those threads for a moment")
    parser.add_argument("--details", action="store_true",
                        help="show every lock and thread, and not just one screen")
    parser.add_argument("--json", action="store_true", help="print it all as JSON")
    parser.epilog = ("The process need not have the library. Without --stacks it is only read, and "
                     f"is neither stopped nor signalled. The exit status is {DEADLOCK} if there is "
                     "a deadlock.")


def main(arguments: argparse.Namespace) -> int:
    observer = Observer(Space(process_of_thread(arguments.pid)))
    if arguments.stacks:
        report("taking stacks pauses the process for a moment, one thread at a time")
    waits = look(observer, arguments.stacks)
    if arguments.json:
        print(to_document(waits, FORMAT, FORMAT_VERSION), end="", flush=True)
    else:
        print(*waits_lines(waits, arguments.details), sep="\n", flush=True)
    return DEADLOCK if waits.deadlocks else 0
