"""Follows the profile of a running program, a few seconds at a time."""

import os
import time
from collections.abc import Iterator
from typing import NamedTuple

from ..errors import Failure
from ..files import read_bytes
from ..processes import read_process, users_of
from . import raw
from .model import Profile
from .reading import LARGEST_MIB, completed, profile_in
from .unfinished import Moment, moment_of


class Copy(NamedTuple):
    data: bytes
    inode: int
    time: float
    moment: Moment
    cpu_seconds: dict[int, float]  # of each process that is seen to write to it


def copy_of(path: str) -> Copy:
    data = read_bytes(path, "a profile", LARGEST_MIB)
    now = time.monotonic()
    if not data.startswith(raw.MAGIC):
        profile_in(data, path)  # which names any other fault
        raise Failure(f"{path} is a saved report, and does not change. Give the file that "
                      "LOCKSWAP_PROFILE names")
    writers = filter(None, map(read_process, users_of(path)))
    return Copy(data, os.stat(path).st_ino, now, moment_of(path),
                {process.number: process.own_seconds for process in writers})


def cpu_between(before: Copy, after: Copy) -> float:
    """Returns the larger of two figures that may each be short. The file's own is brought up to
    date only by lock calls, and /proc has lost the processes that have ended."""
    return max(raw.times_in(after.data)[1] - raw.times_in(before.data)[1],
               sum(seconds - before.cpu_seconds.get(number, 0)
                   for number, seconds in after.cpu_seconds.items()))


def windows(path: str, seconds: float) -> Iterator[Profile]:
    """Yields a profile for each stretch of that many seconds, until the program has ended."""
    before = copy_of(path)
    raw.from_bytes(before.data, path)  # so that damage is named at once
    is_first = True
    while True:
        time.sleep(max(before.time + seconds - time.monotonic(), 0))
        after = copy_of(path)
        if after.inode != before.inode:
            raise Failure(f"{path} has been replaced by another profile")
        if after.data == before.data and not after.cpu_seconds:
            if is_first:
                raise Failure(f"no running process is seen to write to {path}. Without --seconds "
                              "and --watch, all that it holds is shown")
            return
        times = (after.time - before.time, cpu_between(before, after))
        profile = raw.from_bytes(after.data, path, times, before.data, after.moment)
        profile.window = f"up to {time.strftime('%H:%M:%S')}"
        yield completed(profile)
        before, is_first = after, False
