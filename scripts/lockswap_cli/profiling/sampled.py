"""Makes a profile of a process that was started without one, out of samples."""

import bisect
import collections
import contextlib
import os
import random
import re
import tempfile
import time
from pathlib import Path

from ..errors import report
from ..frames import Frame
from ..inspection import inspect, is_ours
from ..library import PREFIX
from ..live.layouts import Wait
from ..live.observer import Observer
from ..live.space import Space, is_in_glibc, library_of, plain_names, split_stack
from ..live.waits import deadlocks_in
from ..perf.attached import SAMPLES_A_SECOND, Attachment, CpuSample
from ..processes import folder_of, read_process
from .advice import advise
from .model import IDLE_KINDS, SETTING_FOR, UNKNOWN_CODE, Holder, Profile, Site, Unfinished, Waiter
from .sampler import Sampler

LOOKS_A_SECOND = 200
MOST_BUSY = 0.1  # the share of one processor that looking may take, however many threads there are
NAMING_FRAMES = 4  # as in a full profile
LARGEST_LOCK = 56
ADDRESSES = range(1 << 16, 1 << 48, 4)  # that a lock can have
FEWEST_SAMPLES = 3  # at an address that nobody was seen to wait for, for it to get a row

# The second argument of a private futex call that waits or wakes.
FUTEX_OPERATIONS = (0x80, 0x81, 0x89, 0x189)
KIND_BY_FUNCTION = {"mutex": "mutex|mtx_|lll_lock", "rwlock": "rwlock", "condvar": "cond|cnd_",
                    "semaphore": "sem_|semaphore", "barrier": "barrier", "spinlock": "spin_?lock"}
GLIBC_LOCK_CALL = re.compile(r"pthread_(mutex|rwlock|cond|spin|barrier)_|"
                             r"(\b|_)(mtx|cnd|sem)_|futex")


class Rows:
    """Deals locks out to rows: by their variable, or else by the first waiter's calls."""

    def __init__(self, space: Space) -> None:
        status = inspect(space.pid)
        self.settings = status.settings if status.state in ("serving", "profiling") else {}
        self.space = space
        self.sites: dict[tuple[object, ...], Site] = {}
        self.by_address: dict[int, Site] = {}
        self.threads: dict[int, set[int]] = collections.defaultdict(set)  # by the id() of a row

    def row(self, kind: str, symbol: str, stack: list[Frame], name: str, attribute: str) -> Site:
        backend = self.settings.get(PREFIX + SETTING_FOR.get(kind, kind).upper(), "glibc")
        key = (kind, symbol or name or tuple(frame.label for frame in stack))
        return self.sites.setdefault(key, Site(
            kind, "" if symbol else name, "glibc" if attribute else backend, attribute or "setting",
            symbol, library_of(stack[0]) if stack else "", stack))

    def of_lock(self, kind: str, address: int, frames: list[Frame], attribute: str = "") -> Site:
        if address not in self.by_address:
            stack = split_stack(frames)[1][:NAMING_FRAMES]
            site = self.row(kind, self.space.variable_at(address)[0], stack,
                            "" if stack else f"at {address:#x}", attribute)
            site.locks += 1
            self.by_address[address] = site
        return self.by_address[address]

    def of_wait(self, wait: Wait, frames: list[Frame], attribute: str) -> Site | None:
        if wait.kind == "internal":
            return self.of_lock("mutex", wait.address, frames, "internal to glibc")
        if wait.kind == "backend":
            return self.of_lock("lock", wait.address, frames)
        is_lock = wait.kind in ("mutex", "rwlock", *IDLE_KINDS)
        return self.of_lock(wait.kind, wait.address, frames, attribute) if is_lock else None


def calls_of(frames: list[Frame]) -> tuple[Frame, list[str]]:
    first, *callers = split_stack(frames)[1] or [Frame(UNKNOWN_CODE)]
    return first, [frame.label for frame in callers]


def add_waits(rows: Rows, sampler: Sampler, now: float) -> None:
    short = sampler.short_seconds()
    sleepers = collections.defaultdict(list)
    for thread, track in sampler.tracks.items():
        if track.statistics and track.still_since < now:
            sleepers[track.spot].append(Unfinished(sampler.pid, thread, track.still_since,
                                                   now - track.still_since, goes_on=True))
    for spot in sorted(sampler.seconds, key=lambda one: -sampler.seconds[one]):
        seen = sampler.sightings.get(spot)
        if seen and seen.wait and (site := rows.of_wait(seen.wait, seen.frames,
                                                        seen.holder.attribute)):
            seconds = max(sampler.seconds[spot], short[spot])
            site.unfinished += sleepers[spot]
            unfinished = sum(one.seconds or 0 for one in sleepers[spot])
            site.unfinished_seconds += unfinished
            site.wait_seconds += max(seconds - unfinished, 0)
            site.wait_max_seconds = max(site.wait_max_seconds, sampler.longest[spot])
            site.short_sleep_seconds += short[spot]
            site.waiters.append(Waiter(*calls_of(seen.frames), seconds))
            rows.threads[id(site)] |= sampler.threads[spot]
    for address, blames in sampler.blames.items():
        site = rows.by_address[address]
        for blame in blames.values():
            site.holders.append(Holder(*calls_of(blame.frames), blame.seconds, blame.longest))
            site.long_hold_seconds += blame.long_seconds
            site.hold_max_seconds = max(site.hold_max_seconds, blame.longest)


def kind_of_call(space: Space, sample: CpuSample) -> str:
    """Returns the kind of lock whose call the sample is in, "lock" if that is not known, or nothing
    if it is in no lock call."""
    module = space.module_at(sample.program_counter)
    if module is None or not (is_ours(module.name) or is_in_glibc(Frame(f"{module.name}+0"))):
        return ""
    function = space.frame_at(sample.program_counter).function
    is_futex = sample.is_in_kernel and sample.second & 0xFFFFFFFF in FUTEX_OPERATIONS
    if function == "syscall" or "lll_lock_w" in function and function.endswith("private") or not (
            is_futex or is_ours(module.name) or GLIBC_LOCK_CALL.search(function)):
        return ""
    return next((kind for kind, words in KIND_BY_FUNCTION.items() if re.search(words, function)),
                "lock")


def add_cpu_time(rows: Rows, samples: list[CpuSample]) -> None:
    """A call's first argument, or the futex word, is usually still in its register."""
    calls = [(kind, sample) for sample in samples if (kind := kind_of_call(rows.space, sample))]
    counts = collections.Counter(sample.first for _, sample in calls)
    known = sorted(rows.by_address)
    for kind, sample in calls:
        index = bisect.bisect(known, sample.first) - 1
        site = (rows.by_address[known[index]]
                if index >= 0 and sample.first < known[index] + LARGEST_LOCK else None)
        if site is None or kind not in (site.kind, "lock"):
            is_a_lock = (kind != "lock" and counts[sample.first] >= FEWEST_SAMPLES and
                         sample.first in ADDRESSES)
            site = (rows.of_lock(kind, sample.first, []) if is_a_lock else
                    rows.row(kind, "", [], "(others)", ""))
        site.call_seconds += 1 / SAMPLES_A_SECOND
        rows.threads[id(site)].add(sample.thread)


def follow(sampler: Sampler, seconds: float) -> tuple[float, float, float]:
    """Samples until the time is up, the process ends or Ctrl-C is pressed. Returns the time of the
    last look, and the elapsed and CPU seconds."""
    first = last = read_process(sampler.pid)
    began = now = time.monotonic()
    with contextlib.suppress(KeyboardInterrupt):
        before = now
        while sampler.look(now, now - before) and now < began + seconds:
            last = read_process(sampler.pid) or last
            # Irregular, so that it cannot fall in step with the program.
            pause = max(1 / LOOKS_A_SECOND, (time.monotonic() - now) / MOST_BUSY)
            time.sleep(max(min(pause * random.uniform(0.5, 1.5), began + seconds - now), 0))
            before, now = now, time.monotonic()
    last = read_process(sampler.pid) or last
    return now, now - began, last.own_seconds - first.own_seconds if first and last else 0


def command_line(pid: int) -> list[str]:
    with contextlib.suppress(OSError):
        return os.fsdecode((folder_of(pid) / "cmdline").read_bytes()).rstrip("\0").split("\0")
    return []


def sampled_profile(pid: int, seconds: float) -> Profile:
    space = Space(pid)
    observer, rows, command = Observer(space), Rows(space), command_line(pid)
    sampler = Sampler(observer)
    report(f"sampling process {pid} for {seconds:g} s")
    with tempfile.TemporaryDirectory(prefix="lockswap-") as scratch:
        perf = Attachment(pid, Path(scratch))
        with perf.measuring():
            now, elapsed, cpu = follow(sampler, seconds)
    process = read_process(pid)
    if has_ended := process is None or process.has_ended:
        report(f"process {pid} ended after {elapsed:.1f} s")

    sampler.explain_the_rest()
    space.finish_names()
    add_waits(rows, sampler, now)
    add_cpu_time(rows, perf.samples or [])
    sites = list(rows.sites.values())
    plain = plain_names({site.symbol for site in sites})
    for site in sites:
        site.symbol, site.threads = plain.get(site.symbol, site.symbol), len(rows.threads[id(site)])
        site.holders.sort(key=lambda holder: -holder.wait_seconds)
        for wait in site.unfinished:
            wait.goes_on = not has_ended
    sleeping = {wait.thread for site in sites if site.kind not in IDLE_KINDS
                for wait in site.unfinished}
    profile = Profile(sites, command, processes=1, threads=len(sampler.tracks), has_every_kind=True,
                      has_holders=True, is_sampled=True, has_call_times=perf.samples is not None,
                      counters=perf.counters, notes=perf.notes,
                      is_deadlocked=bool(sleeping and deadlocks_in(observer, {
                          thread: seen for thread in sampler.tracks
                          if (seen := observer.sight(thread))})))
    profile.set_times(elapsed, cpu)
    advise(profile)
    return profile
