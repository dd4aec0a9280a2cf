"""Finds which writers of a profile are running, and how long its unfinished waits have lasted."""

import contextlib
import os
import time
from dataclasses import dataclass, field

from ..live.threads import own_ids
from ..processes import stat_fields, users_of
from .model import Unfinished

NANOSECOND = 1e-9


@dataclass
class Writer:
    pid: int
    started: int  # or earlier
    threads: dict[int, int]  # by the ids that it knows them by


@dataclass
class Moment:
    """When a profile was copied. Times are nanoseconds on CLOCK_MONOTONIC, as in the file."""

    now: int = 0
    writers: dict[int, Writer] = field(default_factory=dict)  # by the id that each knows
    just_ended: int = 0  # a process that is known to have ended now

    def wait_of(self, process: int, thread: int, began: int, until: int) -> Unfinished | None:
        """Returns None for a thread that has gone without its process, as by cancellation."""
        writer = self.writers.get(process)
        if writer and writer.started <= began <= self.now:
            if thread not in writer.threads:
                return None
            return Unfinished(writer.pid, writer.threads[thread], began * NANOSECOND,
                              (self.now - began) * NANOSECOND, goes_on=True)
        end = until or (self.now if process == self.just_ended else 0)
        return Unfinished(process, thread, began * NANOSECOND,
                          (end - began) * NANOSECOND if end >= began else None)


def moment_of(path: str) -> Moment:
    """Call it just after the file has been read."""
    moment = Moment(time.monotonic_ns())
    suspended = time.clock_gettime_ns(time.CLOCK_BOOTTIME) - moment.now
    for pid in users_of(path) if os.path.isfile(path) else []:
        with contextlib.suppress(OSError, StopIteration):
            started = int(stat_fields(pid)[19]) * 10**9 // os.sysconf("SC_CLK_TCK") - suspended
            threads = own_ids(pid)
            own = next(own for own, thread in threads.items() if thread == pid)
            moment.writers[own] = Writer(pid, started, threads)
    return moment
