"""Runs the project's own test suites on real threads, with the lock preloaded."""

import os
import platform
import re
import signal
from pathlib import Path
from typing import NamedTuple

from ..library import KINDS, PREFIX
from ..outside.workshop import run_tool, workshop
from ..preload import preload_environment
from ..text import plural
from .guarded import Ending, run_guarded
from .verdict import FAULT, IMPOSSIBLE, PASSED, Verdict

# These test other kinds of object, or need a privilege.
LEFT_OUT = re.compile(r"(semaphore|barrier|spinlock|other_kinds)::|.*real_time_thread")
PROBES = ["build/tests/probes/first_thread", "build/tests/probes/early_and_late"]
MOST_LINES = 4


class Suite(NamedTuple):
    title: str
    name: str
    subject: str
    advice: str


SUITES = [
    Suite("contract", "contract", "of what programs expect from glibc",
          "Either programs rely on this, or the lock declares a trait that it lacks."),
    Suite("stress", "stress", "with many threads",
          "This depends on timing, and may not show on every run."),
    Suite("unlock steps", "preemption", "that stop a thread at each instruction",
          "A thread was stopped in the middle of a call, while another went on and perhaps "
          "unmapped the lock."),
    Suite("traits", "promises", "of arrival order and of downgrading",
          "Declare only those traits that the lock has, such as first_come_first_served."),
]


def program_of(suite: Suite) -> str:
    return f"build/tests/standalone-{suite.name}"


def can_run(suite: Suite) -> bool:
    return suite.name != "preemption" or platform.machine() == "x86_64"


def environment_with(library: Path, kind: str, name: str) -> dict[str, str]:
    backends = dict.fromkeys(KINDS, "adaptive") | {kind: name}
    settings = {prefix + one.upper(): backend for one, backend in backends.items()
                for prefix in (PREFIX, "EXPECTED_")}
    return preload_environment(settings | {"PATH": os.defpath}, library)


def fault_in(suite: Suite, test: str, ending: Ending, patience: float) -> Verdict:
    advice = suite.advice
    if ending.status is None:
        what, advice = f"did not end within {patience:g} s", "A lock call never returned."
    elif ending.status < 0 and ending.status != -signal.SIGABRT:
        what = f"crashed ({signal.strsignal(-ending.status)})"
        advice = advice if suite.name == "preemption" else ""
    else:
        what = "failed"
    return Verdict(FAULT, f"a test {what}",
                   f"The test is \"{test.replace('::', ': ').replace('_', ' ')}\". {advice}",
                   tuple(f"The test's own check: {line}"
                         for line in ending.output.splitlines()[:MOST_LINES]))


def run_suite(suite: Suite, environment: dict[str, str], patience: float) -> Verdict:
    """Stops at the first fault, since a lock that hangs one test will hang many."""
    if not can_run(suite):
        return Verdict(IMPOSSIBLE, "single steps need an x86-64 processor")
    workshop().make([*map(program_of, filter(can_run, SUITES)), *PROBES],
                    notice="compiling the tests")
    program = workshop().folder / program_of(suite)
    tests = [test for test in run_tool(program, "--list").stdout.split()
             if not LEFT_OUT.match(test)]
    for test in tests:
        ending = run_guarded([program, "--only", test], environment, patience)
        if ending.status != 0:
            return fault_in(suite, test, ending, patience)
    return Verdict(PASSED, f"{plural(len(tests), 'test')} {suite.subject}")
