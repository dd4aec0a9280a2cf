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

from checker import CHECKER
from lockswap_cli.layout import ROOT

# Each file, and the subject whose checks must notice.
FILES = {
    **dict.fromkeys(("default/rwlock/rwlock.h", "default/rwlock/rwlock.c",
                     "default/rwlock/readers.c", "default/rwlock/writers.c",
                     "default/rwlock/slots.c", "system/fence.c"), "rwlock=adaptive"),
    **dict.fromkeys(("default/mutex.h", "default/mutex.c", "waiting/watch.h", "waiting/watch.c"),
                    "mutex=adaptive"),
    "default/condvar.c": "condvar", "default/barrier.c": "barrier",
    "default/semaphore.h": "semaphore", "default/spinlock.h": "spinlock",
    "published/rwlock/bravo.c": "rwlock=bravo", "published/parts/counter.h": "rwlock=bravo",
    "published/rwlock/mcs.c": "rwlock=mcs", "published/parts/mcs.h": "mutex=mcs",
    "memory/latch.c": "mutex=array", "waiting/wait.h": "mutex=mcs",
    "waiting/sleepers.c": "mutex=mcs",
}
EVERYWHERE = [
    (r"memory_order_(acquire|release)(?=[,)])", "memory_order_relaxed"),
    (r"\b(fence_light|fence_heavy|atomic_thread_fence)\(\w*\);", ";"),
    (r"(?<=  )(\w*wake(_one|_all)?|watch_start|watch_require)\(.*\);", ";"),
]

# A file, a function, and the atomic call there that is weakened to the given order.
WEAKENED = [
    ("default/rwlock/rwlock.h", "adaptive_enter_read", "atomic_exchange(slot, lock)", "release"),
    ("default/rwlock/rwlock.h", "adaptive_enter_read", "atomic_load(&lock->state)", "acquire"),
    ("default/rwlock/writers.c", "adaptive_release_write",
     "atomic_fetch_and(&lock->state, ~flags)", "relaxed"),
    ("default/rwlock/slots.c", "adaptive_slots_hold",
     "atomic_load(adaptive_slot(record, lock))", "acquire"),
    ("published/rwlock/bravo.c", "revoke", "atomic_store(&lock->reader_bias, false)", "release"),
    ("published/rwlock/bravo.c", "find_reader", "atomic_load(&visible_readers[slot])", "acquire"),
    ("published/rwlock/mcs.c", "unblock", "atomic_fetch_and(&node->state, ~(unsigned)BLOCKED)",
     "relaxed"),
    ("published/rwlock/mcs.c", "start_write", "atomic_exchange(&lock->tail, mine)", "relaxed"),
    ("published/parts/mcs.h", "mcs_join", "atomic_exchange(tail, mine)", "relaxed"),
    ("published/parts/mcs.h", "mcs_wait_behind", "atomic_load(&mine->locked)", "relaxed"),
    ("default/condvar.c", "leave", "atomic_fetch_sub(&condvar->users, 1)", "relaxed"),
    ("default/condvar.c", "condvar_drain", "atomic_load(&condvar->users)", "relaxed"),
    ("default/barrier.c", "barrier_wait", "atomic_fetch_add(&barrier->arrivals, 1)", "relaxed"),
    ("default/barrier.c", "barrier_wait", "atomic_fetch_add(&barrier->departures, 1)", "relaxed"),
    ("default/barrier.c", "open_gate", "atomic_load(&barrier->gate)", "acquire"),
]

# Faults of logic that take several preemptions to show: a file, a function, and the change.
REWRITTEN = [
    ("published/rwlock/bravo.c", "revoke", "atomic_store(&lock->reader_bias, true);", ""),
    ("published/rwlock/mcs.c", "try_write", "make_next_writer(lock, successor);",
     "unblock(successor);"),
    ("default/mutex.h", "adaptive_mutex_unlock", "watch_read(mutex) == watch",
     "!(watch_read(mutex) & WATCH_ON)"),
    ("default/mutex.c", "sleep_until_taken", " == CUT_SHORT", " != WOKEN"),
    ("default/mutex.c", "sleep_until_taken", " == CUT_SHORT", " != NEVER_SLEPT"),
    ("default/mutex.c", "take_or_mark_wanted", "word == MUTEX_HELD", "word & MUTEX_HELD"),
    ("default/rwlock/writers.c", "claim", "answers_for_sleepers ? RW_WRITERS_ASLEEP : 0", "0"),
    ("default/rwlock/writers.c", "wait_once", "!adaptive_keeps_turn(waiter)", "false"),
    ("default/rwlock/readers.c", "defer", " && adaptive_keeps_turn(&attempt->waiter)", ""),
    ("default/rwlock/readers.c", "end_turn", "RW_READERS_TURN | ", ""),
    ("default/rwlock/writers.c", "stop_waiting", "next &= ~RW_READERS_ASLEEP;", ";"),
    ("waiting/sleepers.c", "sleepers_note_fence", "!close_if_idle(entry)", "false"),
    # A late wake-up can go to a later group.
    ("default/condvar.c", "unblock", "futex_wake_all(", "futex_wake_one("),
    # A cancelled thread wakes the others until it beats them, which one of low priority never does.
    ("default/condvar.c", "condvar_abandon", "struct group group =",
     "while (atomic_fetch_and(waiter->group, ~CONDVAR_SLEEPERS) & CONDVAR_SLEEPERS) "
     "futex_wake_all(high_half(waiter->group)); struct group group ="),
    ("default/condvar.c", "unblock", "is_last ? next & ~CONDVAR_SLEEPERS : next",
     "next & ~CONDVAR_SLEEPERS"),
    ("default/condvar.c", "look", "atomic_load(first.word) != first.seen", "false"),
    ("default/condvar.c", "look", "!((first.seen | second.seen) & CONDVAR_DOOMED)", "true"),
    ("default/condvar.c", "with_token", " | CONDVAR_SIGNALLED", ""),
    ("default/condvar.c", "sleep_in", " & ~CONDVAR_SIGNALLED", ""),
    ("default/condvar.c", "condvar_broadcast", "dissolve(groups.older);", ";"),
    ("default/condvar.c", "dissolve", "is_same_group(group.seen, wanted) && ", ""),
    ("default/condvar.c", "condvar_abandon", "condvar_signal(waiter->condvar);", ""),
    ("default/condvar.c", "condvar_abandon", "condvar_signal(", "condvar_broadcast("),
    ("default/barrier.c", "await_arrivals", "if (atomic_load(&barrier->arrivals) < wanted)", ""),
    ("default/barrier.c", "open_gate", "gate + BARRIER_SLEEPERS", "gate - BARRIER_SLEEPERS"),
    ("default/semaphore.h", "semaphore_take", "state - 1", "state"),
]

# What the model cannot tell from the original, and why: a file, a function, and text in the line.
BEYOND_THE_MODEL = {
    ("default/rwlock/rwlock.h", "adaptive_leave_slot", "store_explicit(&record->leaving"):
        "SPIN checks it instead",
    ("default/rwlock/readers.c", "defer", "adaptive_wake"):
        "without it a reader that defers is only late, by its own alarm",
    ("default/rwlock/readers.c", "adaptive_pass_writers", "adaptive_wake"):
        "without it a reader that defers is only late, by its own alarm",
    ("default/rwlock/slots.c", "adaptive_release_hold_outside_slot", "wake(slots_key"):
        "without it an unlock is only late, until the next read hold is released",
    ("waiting/watch.h", "watch_read", "memory_order_acquire"):
        "it orders a sequentially consistent load, and Relacy runs those in order anyway",
    ("default/mutex.h", "adaptive_mutex_enter", "atomic_signal_fence"):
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
    """Compiles again only the subject and the layers below it, with make's commands."""
    changed = folder / "algorithms" / mutant.file
    changed.parent.mkdir(parents=True)
    changed.write_text(mutant.source[:mutant.start] + mutant.new +
                       mutant.source[mutant.start + len(mutant.old):])
    compiler, *flags = shlex.split(os.environ["CHECKER_COMPILE"])
    linker = shlex.split(os.environ["CHECKER_LINK"])
    kind, _, name = mutant.subject.partition("=")
    folder_of_subject = f"published/{kind}/{name}" if name not in ("", "adaptive") else "default/"
    own = ("bench/model/checker/glibc_steps", *(f"algorithms/{path}" for path in (
        "system/", "memory/", "waiting/", folder_of_subject)))

    for index, word in enumerate(linker):
        source = word.removeprefix("build/checker/").removesuffix(".o") + ".c"
        if source.startswith(own) and mutant.file in (ROOT / word).with_suffix(".d").read_text():
            linker[index] = str(folder / f"{index}.o")
            subprocess.run([compiler, f"-I{folder}", *flags, "-w", "-c", "-o", linker[index],
                            changed if changed == folder / source else source], cwd=ROOT,
                           check=True)
    subprocess.run([*linker, "-o", folder / CHECKER.name], cwd=ROOT, check=True)
    return folder / CHECKER.name
