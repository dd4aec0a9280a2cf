"""`lockswap check`: looks for faults in a lock."""

import argparse
import functools
import signal
from collections.abc import Callable
from types import FrameType
from typing import NamedTuple, NoReturn

from ..checking.model import model_check
from ..checking.suites import SUITES, environment_with, run_suite
from ..checking.verdict import FAULT, LEFT_OUT, Verdict
from ..errors import REFUSED, Failure
from ..library import KINDS, Library, is_path, usual_spelling
from ..measure.supervisor import Interrupted
from ..options.values import seconds
from ..outside.building import private_library
from ..outside.lock_file import LockFile, read_lock_file
from ..screen import prose_width, wrapped
from ..text import printable

FOUND_A_FAULT = 1
PATIENCE_SECONDS = 15.0


class Subject(NamedTuple):
    kind: str
    name: str
    file: LockFile | None = None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = ("The status is 0 if the lock passes, 1 if it has a fault, and 125 if a part "
                     "of the check could not be run.")
    parser.add_argument("lock", metavar="LOCK",
                        help="a C file, or a backend: NAME, mutex=NAME or rwlock=NAME")
    parser.add_argument("--timeout", metavar="SECONDS", type=seconds, default=PATIENCE_SECONDS,
                        help="after which one test counts as hung (default %(default)g)")


def subjects_in(given: str) -> list[Subject]:
    if is_path(given):
        file = read_lock_file(given)
        return [Subject(file.kind, file.name, file)]
    library = Library()
    subjects = [Subject(kind, name) for kind in KINDS for name in library.own_backends(kind)
                if usual_spelling(given) in (name, f"{kind}={name}")]
    if not subjects:
        raise Failure(f"'{given}' is neither a .c file nor one of lockswap's own mutexes and "
                      "rwlocks. 'lockswap list' shows those")
    return subjects


def say(text: str, first: str = "", rest: str | None = None) -> None:
    columns = prose_width()
    print(*wrapped(printable(text), columns, first, rest), sep="\n", flush=True)


def check(subject: Subject, patience: float) -> dict[str, Verdict]:
    library = private_library([subject.file]) if subject.file else Library().path
    environment = environment_with(library, subject.kind, subject.name)
    parts: dict[str, Callable[[], Verdict]] = {
        "model checker": functools.partial(model_check, f"{subject.kind}={subject.name}",
                                           subject.file, patience),
        **{suite.title: functools.partial(run_suite, suite, environment, patience)
           for suite in SUITES}}
    origin = f", in {subject.file.path}" if subject.file else ""
    say(f"The {subject.kind} {subject.name}{origin}")
    verdicts = {}
    for title, run in parts.items():
        verdicts[title] = verdict = run()
        say(verdict.summary, f"  {title:15}{verdict.outcome:10}")
    for title, verdict in verdicts.items():
        if verdict.outcome == FAULT:
            print()
            say(f"{title.capitalize()}: {verdict.summary}. {verdict.explanation}")
            for line in verdict.listing:
                indent = " " * (2 + len(line) - len(line.lstrip()))
                say(line.strip(), indent, indent + " " * 8)
    print()
    return verdicts


def interrupt(number: int, _frame: FrameType | None) -> NoReturn:
    raise Interrupted(number)


def main(arguments: argparse.Namespace) -> int:
    # A test has a session of its own, so one that hangs would outlive us unless we unwind.
    for number in (signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT):
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, interrupt)
    found = [(title, verdict.outcome) for subject in subjects_in(arguments.lock)
             for title, verdict in check(subject, arguments.timeout).items()]
    if any(outcome == FAULT for _, outcome in found):
        say("The lock has a fault.")
        return FOUND_A_FAULT
    if lacking := {title for title, outcome in found if outcome == LEFT_OUT}:
        say(f"The check is incomplete, since the {' and '.join(sorted(lacking))} was left out.")
        return REFUSED
    say("No fault was found.")
    return 0
