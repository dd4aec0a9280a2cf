"""`make verify`: model-checks every backend, then shows that the checker can fail."""

import argparse
import os
import re
import shlex
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from checker import CHECKER, call, check_hand_over, trace_in
from lockswap_cli.checking.checker import (BOUNDED, RANDOM, Effort, Result,
                                           effort_to_repeat, results_in)
from lockswap_cli.library import KINDS, SWITCHED_KINDS, Library
from mutants import Mutant, all_mutants, build


def summary(results: list[Result]) -> str:
    cells = []
    for search in ("exhaustive", "bounded", "random"):
        own = [result for result in results if result.search == search]
        cells.append(f"{len(own):4} {sum(result.schedules for result in own):11,}")
        if search == "bounded":
            bounds = [result.number for result in own] or [0]
            cells[-1] += f" {min(bounds):2} to {max(bounds):<2}"
    return "   ".join(cells)


def verify(subject: str, effort: Effort) -> tuple[bool, str]:
    results = results_in(call(CHECKER, subject, effort))
    last = results[-1]
    if last.outcome == "failed":
        seed = f" --seed {last.number}" if last.seed else ""
        return False, (f"{subject:22} FAILED: {last.failure}. To see each step:\n    "
                       f"PYTHONPATH=scripts {sys.executable} tests/verify/run.py "
                       f"--replay {shlex.quote(last.check)}{seed} {subject}")
    if subject == "known-faults":
        return True, "\n".join(f"caught    {result.check}: {result.failure}" for result in results)
    return True, f"{subject:22} {summary(results)}   passed"


def hunt(mutant: Mutant, effort: Effort) -> tuple[bool, str]:
    if mutant.excuse:
        return True, f"left out  {mutant}: {mutant.excuse}"
    with tempfile.TemporaryDirectory() as folder:
        checker = build(mutant, Path(folder))
        for attempt in (Effort(0, effort.random // 3, effort.seed), effort):  # most are shallow
            last = results_in(call(checker, mutant.subject, attempt))[-1]
            if last.outcome != "failed" or re.search("checker|model|set-up", last.failure):
                continue
            again = call(checker, mutant.subject, effort_to_repeat(last.seed), last.check)
            # A livelock is a schedule that never ends, so no one step of it is marked.
            mark = "" if last.failure == "livelock" else f"FAULT: {last.failure}"
            trace = trace_in(again, checker)
            if results_in(again)[-1].failure != last.failure or not trace or mark not in trace:
                return False, f"NO REPLAY {mutant}: {last.check}"
            return True, f"caught    {mutant}: {last.failure}"
    return False, f"SURVIVED  {mutant}"


def verify_with_spin(mutation: str) -> tuple[bool, str]:
    failed, states = check_hand_over(mutation)
    if mutation:
        return failed, f"{'caught  ' if failed else 'SURVIVED'}  hand_over.pml with {mutation}"
    return not failed, (f"{'hand-over':22} {'FAILED' if failed else 'passed'} in SPIN, "
                        f"exhaustively: {states} states")


def replay(subject: str, check: str, seed: int | None) -> int:
    lines = call(CHECKER, subject, effort_to_repeat(seed), check)
    last = results_in(lines)[-1]
    print(trace_in(lines, CHECKER))
    print(f"{last.check}: {last.failure or 'no failure'}")
    return int(last.outcome == "failed")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("subjects", nargs="*", metavar="SUBJECT",
                        help="such as rwlock=bravo, condvar, known-faults or mutants; default: all")
    parser.add_argument("--effort", type=int, default=1, help="times as many schedules")
    parser.add_argument("--seed", type=int, help="of the first random schedule; default: 1")
    parser.add_argument("--replay", metavar="CHECK", help="show a failed schedule step by step")
    arguments = parser.parse_args()
    library = Library()
    known = [*(f"{kind}={name}" for kind in KINDS for name in library.own_backends(kind)),
             "condvar", *SWITCHED_KINDS, "hand-over", "known-faults",
             "mutants"]
    subjects = arguments.subjects or known
    if unknown := set(subjects) - set(known):
        parser.error(f"there is no subject {unknown.pop()}. There are: {', '.join(known)}")
    if arguments.effort < 1 or (arguments.seed is not None and arguments.seed < 1):
        parser.error("--effort and --seed start at 1")
    if arguments.replay:
        return replay(subjects[0], arguments.replay, arguments.seed)
    if "mutants" in subjects and "CHECKER_COMPILE" not in os.environ:
        parser.error("the mutants are built with make's commands, so run 'make verify'")

    effort = Effort(BOUNDED * arguments.effort, RANDOM * arguments.effort, arguments.seed or 1)
    print(f"{'':22} {'exhaustive':>16}   {'bounded':>16} {'':8}   {'random':>16}\n"
          f"{'':22} {'checks schedules':16}   checks schedules preempts   checks schedules")
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        jobs = [pool.submit(verify_with_spin, "") if subject == "hand-over" else
                pool.submit(verify, subject, effort) for subject in subjects
                if subject != "mutants"]
        if "mutants" in subjects:  # always with one effort and seed, which are known to catch them
            jobs += [pool.submit(hunt, mutant, Effort(BOUNDED, RANDOM, 1))
                     for mutant in all_mutants()]
            jobs += [pool.submit(verify_with_spin, f"{store}_RELEASES=false")
                     for store in ("SET", "CLEAR")]
        outcomes = []
        for job in jobs:
            passed, text = job.result()
            print(text, flush=True)
            outcomes += [] if text.startswith("left out") else [passed]
    print(f"verify: {outcomes.count(True)} passed, {outcomes.count(False)} failed")
    return int(not all(outcomes))


if __name__ == "__main__":
    sys.exit(main())
