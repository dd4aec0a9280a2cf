"""`lockswap status`: whether a running process uses the library, and how."""

import argparse

from ..documents import to_document
from ..inspection import Status, inspect
from ..options.values import process_id
from ..screen import width, wrapped
from ..text import printable

FORMAT = "lockswap-status"
FORMAT_VERSION = 1
NOT_LOADED = 1

ANSWERS = {
    "absent": "does not have lockswap loaded: {reason}",
    "unknown": "has lockswap loaded, but {reason}",
    "starting": "has lockswap loaded, and is still starting it",
    "idle": "has lockswap loaded, but idle: the program refers to no lock function",
    "aside": "has lockswap loaded, but it has stepped aside: {reason}",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = ("The process is only read, and is neither stopped nor signalled. The exit "
                     "status is 1 if it has not loaded the library.")
    parser.add_argument("pid", metavar="PID", type=process_id, help="the process id")
    parser.add_argument("--json", action="store_true", help="print it as JSON")


def answer(status: Status) -> str:
    if status.state in ANSWERS:
        return ANSWERS[status.state].format(reason=status.reason)
    if not status.used:
        return "has lockswap loaded, but no lock call has reached it yet"
    return "is using lockswap" + (", with a profile" if status.state == "profiling" else "")


def facts(status: Status) -> list[tuple[str, list[str]]]:
    fallbacks = [f"{name}: {text}" for name, text in status.fallbacks.items()]
    return [
        ("library", [status.library + " (since removed or replaced)" * status.library_is_replaced]),
        ("version", [status.version or ""]),
        ("used for", [", ".join(status.used or [])]),
        ("in force" if status.settings_are_in_force else "environment",
         [f"{name}={value}" for name, value in status.settings.items()]),
        ("CPU quota", [f"{status.cpu_quota:g} processors"] if status.cpu_quota else []),
        ("fall-backs", fallbacks or ["none"] * status.settings_are_in_force),
    ]


def main(arguments: argparse.Namespace) -> int:
    status = inspect(arguments.pid)
    if arguments.json:
        print(to_document(status, FORMAT, FORMAT_VERSION), end="")
    else:
        lines = wrapped(printable(f"Process {status.pid} ({status.program}) {answer(status)}."),
                        width())
        for label, texts in facts(status):
            for index, text in enumerate(filter(None, texts)):
                lines += wrapped(printable(text), width(), f"  {'' if index else label:13}")
        print(*lines, sep="\n", flush=True)
    return 0 if status.loaded else NOT_LOADED
