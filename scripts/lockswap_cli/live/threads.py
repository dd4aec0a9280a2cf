"""What /proc says of each thread of a process. Any thread may have gone by the time it is read."""

import os
import platform
from typing import NamedTuple

IS_ARM = platform.machine() == "aarch64"
FUTEX, RESTART_SYSCALL = (98, 128) if IS_ARM else (202, 219)
FUTEX_WAIT, FUTEX_LOCK_PI, FUTEX_WAIT_BITSET, FUTEX_LOCK_PI2 = 0, 6, 9, 13
FUTEX_PRIVATE, FUTEX_REALTIME = 128, 256


class Call(NamedTuple):
    """Where a thread that is not running entered the kernel."""

    number: int  # of the system call; -1 if it is in none
    arguments: tuple[int, ...]
    stack_pointer: int
    program_counter: int

    @property
    def operation(self) -> int:
        return self.arguments[1] & 0xFFFFFFFF & ~(FUTEX_PRIVATE | FUTEX_REALTIME)

    @property
    def is_futex_wait(self) -> bool:
        """A timed wait that a debugger has interrupted goes on under another number."""
        if self.number == RESTART_SYSCALL:
            return (self.operation in (FUTEX_WAIT, FUTEX_WAIT_BITSET) and
                    self.arguments[1] & 0xFFFFFFFF >= FUTEX_PRIVATE)
        return self.number == FUTEX and self.operation in (FUTEX_WAIT, FUTEX_WAIT_BITSET,
                                                           FUTEX_LOCK_PI, FUTEX_LOCK_PI2)


class Facts(NamedTuple):
    name: str
    state: str  # the kernel's letter
    own_id: int  # as the process sees it, which differs in a container
    switches: int  # how often it has left a processor


def read_file(pid: int, thread: int, name: str) -> bytes:
    """Returns a thread's file, or nothing if the thread has gone."""
    try:
        descriptor = os.open(f"/proc/{pid}/task/{thread}/{name}", os.O_RDONLY)
        try:
            return os.read(descriptor, 1 << 16)
        finally:
            os.close(descriptor)
    except (FileNotFoundError, ProcessLookupError):
        return b""


def thread_ids(pid: int) -> list[int]:
    try:
        return sorted(map(int, os.listdir(f"/proc/{pid}/task")))
    except (FileNotFoundError, ProcessLookupError):
        return []


def call_of(pid: int, thread: int) -> Call | None:
    """Returns None for a thread that is running or has gone."""
    try:
        number, *words = read_file(pid, thread, "syscall").split() or [b""]
    except PermissionError:  # a thread that is ending loses its memory, and then belongs to root
        return None
    if len(words) < 2:
        return None
    *arguments, stack_pointer, program_counter = (int(word, 16) for word in words)
    return Call(int(number), tuple(arguments), stack_pointer, program_counter)


def facts_of(pid: int, thread: int) -> Facts | None:
    lines = (line.partition(b":\t") for line in read_file(pid, thread, "status").split(b"\n"))
    fields = {name: value for name, _, value in lines}
    if fields.get(b"State", b"X")[:1] in b"XZ":
        return None
    name = read_file(pid, thread, "comm").removesuffix(b"\n").decode(errors="replace")
    own_ids = fields.get(b"NSpid", b"").split() or [b"%d" % thread]
    return Facts(name, fields[b"State"][:1].decode(), int(own_ids[-1]),
                 sum(int(count) for key, count in fields.items() if key.endswith(b"ctxt_switches")))


def own_ids(pid: int) -> dict[int, int]:
    """Returns the id of each thread here, by the id that its own process knows it by."""
    return {facts.own_id: thread for thread in thread_ids(pid) if (facts := facts_of(pid, thread))}
