"""Tells from a futex call what its thread waits for, and from the lock who holds it.

The library says which object it waits for: see interpose/posix/awaited.h. glibc does not. There the
operation and the expected value narrow it down, the calling functions decide if they have names,
and otherwise the memory around the futex word has to fit.
"""

import struct
from typing import NamedTuple

from ..frames import Frame
from ..inspection import is_ours
from .space import is_in_glibc, library_of
from .threads import FUTEX_PRIVATE, FUTEX_WAIT, FUTEX_WAIT_BITSET, Call

MOST_THREADS = 1 << 22  # Linux's limit, on their ids too
LABELS = {0xA0: ("mutex", ""), 0xA1: ("rwlock", "read"), 0xA2: ("rwlock", "write"),
          0xA3: ("condvar", ""), 0xA4: ("barrier", "")}
KERNEL_ID_SHIFT = 42  # as in algorithms/memory/thread.h
FUTEX_WAITERS, FUTEX_THREAD = 1 << 31, (1 << 30) - 1
ROBUST, INHERITING = 0x10, 0x20
ATTRIBUTES = {ROBUST: "robust", INHERITING: "priority-inheriting", 0x40: "priority-protected",
              0x80: "process-shared"}
NO_KINDS_BITS = 0xE0000C0C  # neither glibc nor the library sets these in a mutex's kind
BEFORE, AFTER = 48, 56  # the bytes around a futex word in which its object lies

# Where glibc's condvar keeps its two futex words and the count of its waiters: until version 2.40,
# and since.
CONDVAR_LAYOUTS = ((40, 36), (44, 36), (32, 28), (36, 28))
HINTS = {"pthread_cond": "condvar", "cnd_": "condvar", "pthread_rwlock": "rwlock",
         "pthread_mutex": "mutex", "mtx_": "mutex", "sem_": "semaphore", "pthread_once": "once",
         "pthread_barrier": "barrier", "join": "thread"}


class Wait(NamedTuple):
    kind: str  # one of those above; or "internal" to glibc, "backend" or "futex" if that is all
    address: int
    access: str = ""  # "read" or "write"
    is_ours: bool = False


class Holder(NamedTuple):
    thread: int = 0  # as the process knows it
    readers: int = 0
    doubt: str = ""  # why there is no thread
    attribute: str = ""  # that keeps the lock on glibc


class Words:
    """A copy of the memory around an address."""

    def __init__(self, address: int, before: bytes, after: bytes) -> None:
        self.start, self.data = address - len(before), before + after

    def at(self, address: int, count: int = 1) -> tuple[int, ...]:
        """Returns 32-bit words, or -1 for each if they are not in the copy."""
        if not 0 <= address - self.start <= len(self.data) - 4 * count:
            return (-1,) * count
        return struct.unpack_from(f"<{count}I", self.data, address - self.start)


def labelled(call: Call, frame: Frame) -> Wait | None:
    """Another program may have anything in that argument, but our own library cannot be glibc."""
    label = call.arguments[4]
    if label & 0xFF not in LABELS or is_in_glibc(frame):
        return None
    if not is_ours(library_of(frame)) and frame.function not in ("futex_wait", "sleep_on"):
        return None
    kind, access = LABELS[label & 0xFF]
    return Wait(kind, label >> 8, access, is_ours=True)


def hint_in(frames: list[Frame]) -> str:
    """Returns the kind of object that the innermost lock call is for."""
    for frame in frames:
        if is_in_glibc(frames[0]) and not is_in_glibc(frame):
            break
        for words, kind in HINTS.items():
            if words in frame.function:
                return kind
    return ""


def fits_mutex(words: Words, address: int) -> bool:
    _, _, owner, users, kind = words.at(address, 5)
    return 0 < owner <= MOST_THREADS and users > 0 and not kind & NO_KINDS_BITS


def rwlock_at(words: Words, address: int, value: int) -> Wait | None:
    """glibc's rwlock begins with its readers and flags, and has a futex word for each side."""
    write_phase, write_locked, readers_wait = 1, 2, 4
    for offset, access, values, flags in (
            (12, "write", (3,), write_locked), (8, "read", (3,), write_phase),
            (8, "write", (2,), write_locked), (0, "read", (value,), write_locked | readers_wait)):
        state, _, phase, writers, *padding, writer, shared = words.at(address - offset, 8)
        if (value in values and (address - offset) % 8 == 0 and state & flags == flags and
                padding == [0, 0] and phase <= 3 and writers <= 3 and writer <= MOST_THREADS and
                shared in (0, 1)):
            return Wait("rwlock", address - offset, access)
    return None


def condvar_at(words: Words, address: int) -> Wait | None:
    for offset, count_offset in CONDVAR_LAYOUTS:
        if (start := address - offset) % 8 == 0:
            arrived, arrived_high, done, done_high = words.at(start, 4)
            waiters = words.at(start + count_offset)[0] >> 3
            unserved = ((arrived_high - done_high << 32) + arrived >> 1) - (
                done >> 1 if count_offset == 36 else done)
            if 0 < waiters <= min(unserved, MOST_THREADS) and 0 <= arrived_high < 1 << 12:
                return Wait("condvar", start)
    return None


def semaphore_at(words: Words, address: int, value: int) -> Wait | None:
    _, waiters, sharing = words.at(address, 3)
    fits = value == 0 and 0 < waiters <= MOST_THREADS and sharing in (0, FUTEX_PRIVATE)
    return Wait("semaphore", address) if fits and address % 4 == 0 else None


def plain_wait(call: Call, words: Words, hint: str) -> Wait | None:
    """FUTEX_WAIT is for the calls that have no time limit and cannot be cancelled."""
    address, _, value, *_ = call.arguments
    if hint in ("barrier", "once"):
        return Wait(hint, address - 4 * (hint == "barrier"))
    if hint == "mutex" or (fits_mutex(words, address) and value & 0xFFFFFFFF >= 2):
        return Wait("mutex", address)
    return Wait("mutex", address) if hint == "condvar" and value & 0xFFFFFFFF == 2 else None


def bitset_wait(call: Call, words: Words, hint: str, ids: dict[int, int]) -> Wait | None:
    address, flags, value = call.arguments[0], call.arguments[1], call.arguments[2] & 0xFFFFFFFF
    is_join = not flags & FUTEX_PRIVATE and value in ids and words.at(address) == (value,)
    is_mutex = fits_mutex(words, address) and (value == 2 or value >= 1 << 19)
    fitting = [Wait("mutex", address) if is_mutex else None, rwlock_at(words, address, value),
               semaphore_at(words, address, value), condvar_at(words, address),
               Wait("thread", address) if is_join else None]
    return next((wait for wait in fitting if wait and hint in ("", wait.kind)),
                Wait(hint, address) if hint else None)


def wait_of(call: Call, frames: list[Frame], words: Words, ids: dict[int, int],
            has_shared_glibc: bool) -> Wait:
    """`words` are those around the futex word, and `ids` has the ids that the process knows."""
    address, first = call.arguments[0], frames[0]
    if wait := labelled(call, first):
        return wait
    if first.function == "syscall" or (has_shared_glibc and not is_in_glibc(first)):
        is_backend = is_ours(library_of(first)) and first.function != "syscall"
        return Wait("backend" if is_backend else "futex", address)
    if first.function.endswith("lll_lock_wait_private"):
        return Wait("internal", address)
    if call.operation == FUTEX_WAIT:
        wait = plain_wait(call, words, hint_in(frames))
    elif call.operation == FUTEX_WAIT_BITSET:
        wait = bitset_wait(call, words, hint_in(frames), ids)
    else:
        wait = Wait("mutex", address)
    return wait or Wait("futex", address)


NONSENSE = Holder(doubt="its memory makes no sense, and may have been overwritten or freed")


def holder_of_mutex(words: Words, address: int) -> Holder:
    word, _, owner, _, kind = words.at(address, 5)
    if kind & (ROBUST | INHERITING) and not kind & NO_KINDS_BITS:
        owner = word & FUTEX_THREAD
    if kind & NO_KINDS_BITS or owner > MOST_THREADS:
        return NONSENSE
    doubt = "" if owner else "none is recorded: it is changing hands, or has been overwritten"
    return Holder(owner, doubt=doubt,
                  attribute=next((name for bit, name in ATTRIBUTES.items() if kind & bit), ""))


def holder_of_rwlock(words: Words, wait: Wait, first_thread: tuple[int, int]) -> Holder:
    state, *_, writer, shared, id_low, id_high = words.at(wait.address, 10)
    readers = 0 if state & 1 else state >> 3
    if wait.is_ours:  # whose readers may be counted anywhere
        name = id_high << 32 | id_low
        writer = first_thread[1] if 0 < name == first_thread[0] else name >> KERNEL_ID_SHIFT
        readers = 0
    if shared not in (0, 1) or not 0 <= writer <= MOST_THREADS:
        return NONSENSE
    if writer:
        return Holder(writer, attribute="process-shared" * shared)
    return Holder(readers=readers, doubt="a read lock does not record which threads hold it")


def holder_of(wait: Wait, words: Words, first_thread: tuple[int, int]) -> Holder:
    """`words` are those of the object. `first_thread` has the library's id and the kernel's for a
    forked child's first thread."""
    if wait.kind == "mutex":
        return holder_of_mutex(words, wait.address)
    if wait.kind == "rwlock":
        return holder_of_rwlock(words, wait, first_thread)
    if wait.kind == "thread":
        return Holder(max(words.at(wait.address)[0], 0))
    return Holder(doubt={
        "internal": "glibc's own locks, as in malloc and stdio, record no holder",
        "once": "the thread that runs its function is not recorded",
        "backend": "this backend, or this release of the library, does not say which lock it is",
    }.get(wait.kind, ""))
