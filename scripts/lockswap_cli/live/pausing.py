"""Copies a thread's registers and stack, for which it has to be paused.

PTRACE_SEIZE sends no signal, and the kernel lets a thread go on when its tracer ends. So the
process is not left stopped even if the command is killed.
"""

import ctypes
import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from ctypes import c_long, c_uint64

from ..processes import deferring
from .space import STACK_POINTER, Space, Stack
from .threads import IS_ARM

PTRACE_DETACH, PTRACE_GETREGSET, PTRACE_SEIZE, PTRACE_INTERRUPT = 17, 0x4204, 0x4206, 0x4207
NT_PRSTATUS = 1
WAIT_FOR_THREADS = 0x40000000
STACK_BYTES = 1 << 16
PATIENCE_SECONDS = 0.5  # a thread that waits for a disk cannot be paused

# Where the kernel puts each register, in the order of their numbers in DWARF, and last the program
# counter.
PLACES = range(33) if IS_ARM else (10, 12, 11, 5, 13, 14, 4, 19, 9, 8, 7, 6, 3, 2, 1, 0, 16)

libc = ctypes.CDLL(None, use_errno=True)


def ptrace(request: int, thread: int, address: int = 0, data: int = 0) -> None:
    if libc.ptrace(*map(c_long, (request, thread, address, data))) < 0:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


def pause(thread: int) -> int:
    """Returns the signal that the thread was about to receive, or zero."""
    ptrace(PTRACE_SEIZE, thread)
    ptrace(PTRACE_INTERRUPT, thread)
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (ended := os.waitpid(thread, WAIT_FOR_THREADS | os.WNOHANG))[0]:
        if time.monotonic() > deadline:
            raise TimeoutError(0, "it is held up in the kernel")
        time.sleep(0)
    return os.WSTOPSIG(ended[1]) if os.WIFSTOPPED(ended[1]) and ended[1] >> 16 == 0 else 0


def copy_paused(space: Space, thread: int) -> Stack:
    pending = pause(thread)
    try:
        words = (c_uint64 * 64)()
        vector = (c_uint64 * 2)(ctypes.addressof(words), ctypes.sizeof(words))
        ptrace(PTRACE_GETREGSET, thread, NT_PRSTATUS, ctypes.addressof(vector))
        *registers, program_counter = (words[place] for place in PLACES)
        return Stack(program_counter, dict(enumerate(registers)),
                     space.read(registers[STACK_POINTER], STACK_BYTES))
    finally:
        ptrace(PTRACE_DETACH, thread, 0, pending)


def copy_stack(space: Space, thread: int) -> Stack:
    """Raises OSError if the thread cannot be paused. The tracer is a thread of its own, whose end
    releases one that was too slow to stop."""
    with deferring(signal.SIGTSTP), ThreadPoolExecutor(1) as tracer:
        return tracer.submit(copy_paused, space, thread).result()
