"""Shows that the checker can fail, by breaking the locks one line at a time.

In the files below, every explicit acquire or release is relaxed, and every fence and wake-up is
dropped. The sequentially consistent operations that an argument in a comment rests on are listed.
"""

import os
import re
import shlex
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from checker import CHECKER, ROOT

# Each file, and the subject whose checks must notice.
FILES = {
    "rwlock/adaptive.h": "rwlock=adaptive", "rwlock/adaptive.c": "rwlock=adaptive",
    "rwlock/adaptive_readers.c": "rwlock=adaptive", "rwlock/adaptive_writers.c": "rwlock=adaptive",
    "rwlock/adaptive_slots.c": "rwlock=adaptive", "mutex/adaptive.h": "mutex=adaptive",
    "mutex/adaptive.c": "mutex=adaptive", "rwlock/bravo.c": "rwlock=bravo",
    "rwlock/counter.h": "rwlock=bravo", "rwlock/mcs.c": "rwlock=mcs", "mutex/mcs.h": "mutex=mcs",
    "condvar.c": "condvar", "barrier.c": "barrier",
    "semaphore.h": "semaphore", "spinlock.h": "spinlock",
    "runtime/latch.c": "mutex=array", "runtime/wait.h": "mutex=mcs",
    "runtime/sleepers.c": "mutex=mcs", "runtime/watch.h": "mutex=adaptive",
    "runtime/watch.c": "mutex=adaptive", "runtime/fence.c": "rwlock=adaptive",
    "runtime/admission.c": "admission",
}
EVERYWHERE = [
    (r"memory_order_(acquire|release)(?=[,)])", "memory_order_relaxed"),
    (r"\b(fence_light|fence_heavy|atomic_thread_fence)\(\w*\);", ";"),
    (r"(?<=  )(\w*wake(_one|_all)?|watch_start)\(.*\);", ";"),
]

# A file, a function, and the atomic call there that is weakened to the given order.
WEAKENED = [
    ("rwlock/adaptive.h", "adaptive_enter_read", "atomic_exchange(slot, lock)", "release"),
    ("rwlock/adaptive.h", "adaptive_enter_read", "atomic_load(&lock->state)", "acquire"),
    ("rwlock/adaptive_writers.c", "adaptive_release_write",
     "atomic_fetch_and(&lock->state, ~flags)", "relaxed"),
    ("rwlock/adaptive_slots.c", "adaptive_any_slot_holds",
     "atomic_load(adaptive_slot(record, lock))", "acquire"),
    ("rwlock/bravo.c", "revoke", "atomic_store(&lock->reader_bias, false)", "release"),
    ("rwlock/bravo.c", "find_reader", "atomic_load(&visible_readers[slot])", "acquire"),
    ("rwlock/mcs.c", "unblock", "atomic_fetch_and(&node->state, ~(unsigned)BLOCKED)", "relaxed"),
    ("rwlock/mcs.c", "start_write", "atomic_exchange(&lock->tail, mine)", "relaxed"),
    ("mutex/mcs.h", "mcs_join", "atomic_exchange(tail, mine)", "relaxed"),
    ("mutex/mcs.h", "mcs_wait_behind", "atomic_load(&mine->locked)", "relaxed"),
    ("condvar.c", "leave", "atomic_fetch_sub(&condvar->users, 1)", "relaxed"),
    ("condvar.c", "condvar_drain", "atomic_load(&condvar->users)", "relaxed"),
    ("barrier.c", "barrier_wait", "atomic_fetch_add(&barrier->arrivals, 1)", "relaxed"),
    ("barrier.c", "barrier_wait", "atomic_fetch_add(&barrier->departures, 1)", "relaxed"),
    ("barrier.c", "open_gate", "atomic_load(&barrier->gate)", "acquire"),
]

# Faults of logic that take several preemptions to show: a file, a function, and the change.
REWRITTEN = [
    ("rwlock/bravo.c", "revoke", "atomic_store(&lock->reader_bias, true);", ""),
    ("rwlock/mcs.c", "try_write", "make_next_writer(lock, successor);", "unblock(successor);"),
    ("mutex/adaptive.h", "adaptive_mutex_unlock", "watch_read(mutex) == watch",
     "!(watch_read(mutex) & WATCH_ON)"),
    ("mutex/adaptive.c", "held_by", "MUTEX_HELD | MUTEX_SLEEPERS", "MUTEX_HELD"),
    ("mutex/adaptive.c", "sleep_while_held", "sleep != CUT_SHORT", "sleep == WOKEN"),
    ("mutex/adaptive.c", "sleep_while_held", "sleep != CUT_SHORT", "sleep == NEVER_SLEPT"),
    ("rwlock/adaptive_writers.c", "claim", "RW_WRITER | sleepers", "RW_WRITER"),
    ("rwlock/adaptive_writers.c", "note_state", "(state & RW_WRITER) != 0", "true"),
    ("rwlock/adaptive_writers.c", "note_state", "RW_WRITER", "(RW_WRITER | RW_READERS)"),
    ("rwlock/adaptive_writers.c", "stop_waiting", "next &= ~RW_READERS_ASLEEP;", ";"),
    ("runtime/sleepers.c", "sleepers_note_fence", "!close_if_idle(entry)", "false"),
    ("runtime/admission.c", "call_next", "change(queue, next_round, 0)", "true"),
    ("runtime/admission.c", "take_next_admission", "call_next(queue, booked, processor);", ""),
    ("runtime/admission.c", "await_in", "is_called = sleep == WOKEN", "is_called = false"),
    ("runtime/admission.c", "await_in",
     "call_next(queue, word, processor);\n            call_next(queue, word, processor);", ""),
    # A late wake-up can go to a later group.
    ("condvar.c", "unblock", "futex_wake_all(", "futex_wake_one("),
    # A cancelled thread wakes the others until it beats them, which one of low priority never does.
    ("condvar.c", "condvar_abandon", "struct group group =",
     "while (atomic_fetch_and(waiter->group, ~CONDVAR_SLEEPERS) & CONDVAR_SLEEPERS) "
     "futex_wake_all(high_half(waiter->group)); struct group group ="),
    ("condvar.c", "unblock", "is_last ? next & ~CONDVAR_SLEEPERS : next",
     "next & ~CONDVAR_SLEEPERS"),
    ("condvar.c", "look", "atomic_load(first.word) != first.seen", "false"),
    ("condvar.c", "look", "!((first.seen | second.seen) & CONDVAR_DOOMED)", "true"),
    ("condvar.c", "with_token", " | CONDVAR_SIGNALLED", ""),
    ("condvar.c", "sleep_in", " & ~CONDVAR_SIGNALLED", ""),
    ("condvar.c", "condvar_broadcast", "dissolve(groups.older);", ";"),
    ("condvar.c", "dissolve", "is_same_group(group.seen, wanted) && ", ""),
    ("condvar.c", "condvar_abandon", "condvar_signal(waiter->condvar);", ""),
    ("condvar.c", "condvar_abandon", "condvar_signal(", "condvar_broadcast("),
    ("barrier.c", "await_arrivals", "if (atomic_load(&barrier->arrivals) < wanted)", ""),
    ("barrier.c", "open_gate", "gate + BARRIER_SLEEPERS", "gate - BARRIER_SLEEPERS"),
    ("semaphore.h", "semaphore_take", "state - 1", "state"),
]

# What the model cannot tell from the original, and why: a file, a function, and text in the line.
BEYOND_THE_MODEL = {
    ("rwlock/adaptive.h", "adaptive_leave_slot", "store_explicit(&record->leaving"):
        "SPIN checks it instead",
    ("rwlock/adaptive_readers.c", "ignore_writers", "adaptive_wake"):
        "without it a reader that defers is only late, by its own alarm",
    ("rwlock/adaptive_slots.c", "adaptive_release_hold_outside_slot", "wake(slots_key"):
        "without it an unlock is only late, until the next read hold is released",
    ("runtime/watch.c", "watch_keep_on", "watch_start"):
        "it is there for speed alone, and the simulator's tests check that",
    ("mutex/adaptive.h", "adaptive_mutex_enter", "atomic_signal_fence"):
        "it orders a thread with its own signal handlers alone",
}


@dataclass(frozen=True)
class Mutant:
    file: str
    start: int
    old: str
    new: str

    @property
    def source(self) -> str:
        return (ROOT / "algorithms" / self.file).read_text()

    @property
    def function(self) -> str:
        return str(re.findall(r"(\w+)\([^()]*\)\n\{", self.source[:self.start])[-1])

    @property
    def excuse(self) -> str:
        line = self.source.splitlines()[self.line - 1]
        return next((reason for (file, function, text), reason in BEYOND_THE_MODEL.items()
                     if (file, function) == (self.file, self.function) and text in line), "")

    @property
    def subject(self) -> str:
        return FILES[self.file]

    @property
    def line(self) -> int:
        return self.source.count("\n", 0, self.start) + 1

    def __str__(self) -> str:
        change = f"to {self.new}" if self.new.strip(";") else "dropped"
        return " ".join(f"{self.file}:{self.line} {self.function}: {self.old} {change}".split())


def located(file: str, function: str, old: str, new: str) -> Mutant:
    source = (ROOT / "algorithms" / file).read_text()
    body = re.search(rf"\b{function}\([^()]*\)\n\{{.*?\n\}}", source, re.DOTALL)
    if body is None or old not in body[0]:
        raise SystemExit(f"a mutant is out of date: {function}() in {file} has no {old}")
    return Mutant(file, body.start() + body[0].index(old), old, new)


def all_mutants() -> Iterator[Mutant]:
    for file in FILES:
        source = (ROOT / "algorithms" / file).read_text()
        code = re.sub(r"/\*.*?\*/", lambda comment: " " * len(comment[0]), source, flags=re.DOTALL)
        for pattern, new in EVERYWHERE:
            for found in re.finditer(pattern, code):
                yield Mutant(file, found.start(), found[0], new)
    for file, function, call, order in WEAKENED:
        weakened = call.replace("(", "_explicit(", 1)[:-1] + f", memory_order_{order})"
        yield located(file, function, call, weakened)
    for change in REWRITTEN:
        yield located(*change)
    for file, function, text in BEYOND_THE_MODEL:
        located(file, function, text, "")


def build(mutant: Mutant, folder: Path) -> Path:
    """Compiles again only the runtime and the subject, with the commands that make gives us."""
    changed = folder / "algorithms" / mutant.file
    changed.parent.mkdir(parents=True)
    changed.write_text(mutant.source[:mutant.start] + mutant.new +
                       mutant.source[mutant.start + len(mutant.old):])
    compiler, *flags = shlex.split(os.environ["CHECKER_COMPILE"])
    linker = shlex.split(os.environ["CHECKER_LINK"])
    own = ("algorithms/runtime/", "algorithms/" + mutant.subject.replace("=", "/"),
           "tests/verify/glibc_steps")

    for index, word in enumerate(linker):
        source = word.removeprefix("build/checker/").removesuffix(".o") + ".c"
        if source.startswith(own) and mutant.file in (ROOT / word).with_suffix(".d").read_text():
            linker[index] = str(folder / f"{index}.o")
            subprocess.run([compiler, f"-I{folder}", *flags, "-w", "-c", "-o", linker[index],
                            changed if changed == folder / source else source], cwd=ROOT,
                           check=True)
    subprocess.run([*linker, "-o", folder / CHECKER.name], cwd=ROOT, check=True)
    return folder / CHECKER.name
