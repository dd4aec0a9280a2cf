"""Model-checks one lock, and explains a fault."""

import time
from pathlib import Path

from ..errors import Failure
from ..outside.building import checker_with
from ..outside.lock_file import LockFile
from .checker import (BOUNDED, RANDOM, Effort, Result, Step, command_for, effort_to_repeat,
                      lines_in, results_in, steps_in)
from .guarded import run_guarded
from .schedule import listing_of
from .verdict import FAULT, LEFT_OUT, PASSED, Verdict

# The search for a shorter schedule ends after so many others, or so many seconds.
OTHER_SCHEDULES = 40
SHORTENING_SECONDS = 3

NO_EXCLUSION = "exclusion was lost"
EXPLANATIONS = {
    "deadlock, or a lost wake-up":
        "Every thread that is left sleeps, and nobody will wake it. Each store that can end a wait "
        "must be followed by wake(), with the key that the waiter gave to waiter_on(). Nor "
        "may a thread sleep because a weak compare-and-swap failed spuriously.",
    "livelock":
        "The threads go on for ever, and one never gets the lock. Every loop that waits for "
        "another thread must call wait_more(). With the trait abandons_waits, it must return BUSY "
        "once that returns false.",
    "data race":
        "Two threads use the same memory, and nothing orders one after the other. Most often an "
        "ordering is missing: an unlock needs release order, and a lock call needs acquire order.",
    "access to a lock after its release":
        "A thread touches the lock, or a node, after it has let another thread in. That one may "
        "already have freed the memory. The store that releases the lock must be the last access.",
    NO_EXCLUSION:
        "Two threads hold the lock at once, and one of them is a writer or holds a mutex.",
    "every try failed":
        "Threads only tried the lock, which was free, and none of them got it.",
    "a blocking call failed":
        "A call that has no deadline returned without the lock.",
    "the checker crashed":
        "The lock probably follows a bad pointer, or recurses without end.",
}


class Search:
    def __init__(self, checker: Path, subject: str, patience: float) -> None:
        self.checker, self.subject, self.patience = checker, subject, patience

    def run(self, effort: Effort, *check: str) -> tuple[list[Result] | None, list[Step]]:
        """The results are None if the checker did not come to an end."""
        ending = run_guarded(command_for(self.checker, self.subject, effort, *check), {},
                             self.patience)
        lines = lines_in(ending.output)
        if ending.status is not None and not results_in(lines):
            raise Failure(f"the checker ended with status {ending.status}: {ending.output[-200:]}")
        return None if ending.status is None else results_in(lines), steps_in(lines)

    def clearest_schedule(self, fault: Result) -> tuple[str, list[Step]]:
        """Returns a failure and the shortest schedule for it. The checks go from the simplest up,
        so this looks only within the first that failed. A lock that does not exclude has data races
        too, but they are only a symptom."""
        found = [(fault.failure, self.run(effort_to_repeat(fault.seed), fault.check)[1])]
        deadline = time.monotonic() + SHORTENING_SECONDS
        for number in range(OTHER_SCHEDULES):
            if time.monotonic() > deadline:
                break
            results, steps = self.run(Effort(0, RANDOM, 1 + number * RANDOM), fault.check)
            if results and steps and results[-1].failure in (fault.failure, NO_EXCLUSION):
                found.append((results[-1].failure, steps))
        return min(found, key=lambda one: (one[0] != NO_EXCLUSION, not one[1], len(one[1])))


def model_check(subject: str, lock: LockFile | None, patience: float) -> Verdict:
    try:
        search = Search(checker_with(lock), subject, patience)
    except Failure as obstacle:
        return Verdict(LEFT_OUT, str(obstacle))
    results = search.run(Effort(BOUNDED, RANDOM, 1))[0]
    if results is None:
        return Verdict(FAULT, f"no check ended for {patience:g} s",
                       "The lock probably has an endless loop that touches no shared memory.")
    last = results[-1]
    if last.outcome != "failed":
        return Verdict(PASSED, f"{sum(one.schedules for one in results):,} schedules of 2 to 4 "
                               "threads, with weak memory")
    if "the model" in last.failure:
        return Verdict(LEFT_OUT, f"it stopped at {last.failure}")
    failure, steps = search.clearest_schedule(last)
    listing = listing_of(steps, search.checker, lock)
    explanation = EXPLANATIONS.get(failure, "")
    if listing:
        explanation += " This is the shortest schedule that was found."
    return Verdict(FAULT, failure, explanation.strip(), listing)
