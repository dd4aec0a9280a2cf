"""Looks at one thread of a process that runs on meanwhile."""

from typing import NamedTuple

from ..frames import Frame
from . import layouts
from .layouts import AFTER, BEFORE, Holder, Wait, Words
from .space import STACK_POINTER, Space, Stack
from .threads import Call, call_of, own_ids

# Enough for the lock call and a few of its callers.
STACK_BYTES = 4096
FRAMES = 16


class Sighting(NamedTuple):
    """A thread that is not running."""

    call: Call
    frames: list[Frame]
    wait: Wait | None = None
    holder: Holder = Holder()

    @property
    def has_time_limit(self) -> bool:
        return self.wait is not None and self.call.arguments[3] != 0


class Observer:
    def __init__(self, space: Space) -> None:
        self.space, self.pid = space, space.pid
        self.ids = own_ids(self.pid)
        own_pid = next((own for own, thread in self.ids.items() if thread == self.pid), 0)
        self.first_thread = (space.first_thread(), own_pid)

    def words_around(self, address: int) -> Words:
        return Words(address, self.space.read(address - BEFORE, BEFORE),
                     self.space.read(address, AFTER))

    def holder_of(self, wait: Wait) -> Holder:
        return layouts.holder_of(wait, self.words_around(wait.address), self.first_thread)

    def sight(self, thread: int) -> Sighting | None:
        """Returns None if the thread is running, or moves on before its memory has been copied."""
        if (call := call_of(self.pid, thread)) is None:
            return None
        words = self.words_around(call.arguments[0]) if call.is_futex_wait else None
        stack = Stack(call.program_counter, {STACK_POINTER: call.stack_pointer},
                      self.space.read(call.stack_pointer, STACK_BYTES))
        if call_of(self.pid, thread) != call:
            return None
        frames = self.space.unwind(stack, FRAMES)
        if words is None:
            return Sighting(call, frames)
        wait = layouts.wait_of(call, frames, words, self.ids, self.space.has_shared_glibc)
        if wait.is_ours:
            words = self.words_around(wait.address)
        return Sighting(call, frames, wait, layouts.holder_of(wait, words, self.first_thread))
