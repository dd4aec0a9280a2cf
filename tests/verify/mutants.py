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
    "rwlock/adaptive_slots.c": "rwlock=adaptive", "mutex/adaptive.h": "mutex=adaptive",
    "mutex/adaptive.c": "mutex=adaptive", "rwlock/bravo.c": "rwlock=bravo",
    "rwlock/counter.h": "rwlock=bravo", "rwlock/mcs.c": "rwlock=mcs", "mutex/mcs.h": "mutex=mcs",
    "condvar.c": "condvar", "runtime/latch.c": "condvar", "runtime/wait.h": "mutex=mcs",
    "runtime/wait.c": "mutex=mcs", "runtime/fence.c": "rwlock=adaptive",
}
EVERYWHERE = [
    (r"memory_order_(acquire|release)(?=[,)])", "memory_order_relaxed"),
    (r"\b(fence_light|fence_heavy|atomic_thread_fence)\(\w*\);", ";"),
    (r"(?<=  )(wake|futex_wake_one|futex_wake_all|latch_wake)\(.*\);", ";"),
]

# A file, a function, and the atomic call there that is weakened to the given order.
WEAKENED = [
    ("rwlock/adaptive.h", "adaptive_enter_read", "atomic_exchange(slot, lock)", "release"),
    ("rwlock/adaptive.h", "adaptive_enter_read", "atomic_load(&lock->state)", "acquire"),
    ("rwlock/adaptive.h", "adaptive_write_unlock", "atomic_fetch_sub(&lock->state, RW_WRITER)",
     "relaxed"),
    ("rwlock/adaptive_slots.c", "adaptive_any_slot_holds",
     "atomic_load(adaptive_slot(record, lock))", "acquire"),
    ("rwlock/bravo.c", "revoke", "atomic_store(&lock->reader_bias, false)", "release"),
    ("rwlock/bravo.c", "find_reader", "atomic_load(&visible_readers[slot])", "acquire"),
    ("rwlock/mcs.c", "unblock", "atomic_fetch_and(&node->state, ~(unsigned)BLOCKED)", "relaxed"),
    ("rwlock/mcs.c", "start_write", "atomic_exchange(&lock->tail, mine)", "relaxed"),
    ("mutex/mcs.h", "mcs_acquire_with", "atomic_exchange(&lock->tail, mine)", "relaxed"),
    ("mutex/mcs.h", "mcs_acquire_with", "atomic_load(&mine->locked)", "relaxed"),
    ("condvar.c", "release", "atomic_exchange(&waiter->state, SIGNALLED)", "relaxed"),
    ("condvar.c", "is_signalled", "atomic_load(&waiter->state)", "relaxed"),
    ("condvar.c", "stop_using", "atomic_fetch_sub(&condvar->users, 1)", "relaxed"),
    ("runtime/latch.c", "latch_open", "atomic_exchange(&latch->word, 0)", "relaxed"),
]

# Faults of logic that take several preemptions to show: a file, a function, and the change.
REWRITTEN = [
    ("rwlock/bravo.c", "revoke", "atomic_store(&lock->reader_bias, true);", ""),
    ("rwlock/mcs.c", "try_write", "make_next_writer(lock, successor);", "unblock(successor);"),
    ("condvar.c", "release", "atomic_fetch_add(crowd_count(condvar), 1);", ""),
    ("condvar.c", "condvar_abandon", "condvar_signal(condvar);", ";"),
]

# What the model cannot tell from the original, and why: a file, a function, and text in the line.
BEYOND_THE_MODEL = {
    ("rwlock/adaptive.h", "adaptive_leave_slot", "store_explicit(&record->leaving"):
        "SPIN checks it instead",
    ("rwlock/adaptive.c", "adaptive_wait_to_read", "wake(writers_key(lock))"):
        "without it a writer is only late, by its own alarm",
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
        return next((why for (file, function, text), why in BEYOND_THE_MODEL.items()
                     if (file, function) == (self.file, self.function) and text in line), "")

    @property
    def line(self) -> int:
        return self.source.count("\n", 0, self.start) + 1

    def __str__(self) -> str:
        change = f"to {self.new}" if self.new.strip(";") else "dropped"
        return f"{self.file}:{self.line} {self.function}: {self.old} {change}"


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
    own = ("algorithms/runtime/", "algorithms/" + FILES[mutant.file].replace("=", "/"))

    for index, word in enumerate(linker):
        source = word.removeprefix("build/checker/").removesuffix(".o") + ".c"
        if source.startswith(own) and mutant.file in (ROOT / word).with_suffix(".d").read_text():
            linker[index] = str(folder / f"{index}.o")
            subprocess.run([compiler, f"-I{folder}", *flags, "-w", "-c", "-o", linker[index],
                            changed if changed == folder / source else source], cwd=ROOT,
                           check=True)
    subprocess.run([*linker, "-o", folder / CHECKER.name], cwd=ROOT, check=True)
    return folder / CHECKER.name
