"""Who waits for what in a process, now. docs/tables/json-keys.csv describes the fields."""

import time
from dataclasses import dataclass, field

from ..errors import Failure, report
from ..frames import Frame
from .layouts import Holder, Wait
from .observer import Observer, Sighting
from .pausing import copy_stack
from .space import plain_names, split_stack
from .threads import facts_of, thread_ids

FORMAT = "lockswap-waits"
FORMAT_VERSION = 1
STATES = {"R": "running", "S": "asleep", "D": "held up in the kernel", "T": "stopped",
          "t": "stopped by a debugger"}
# Waits for these do not show that anything is wrong.
QUIET_KINDS = ("condvar", "semaphore", "barrier", "thread", "futex")

SECOND_LOOK_SECONDS = 0.2
TRIES_FOR_A_LOOK = 5  # a signal may wake a thread in the middle of one
PAUSED_FRAMES = 64


@dataclass
class Thread:
    id: int
    name: str
    state: str
    call: str = ""  # the function of glibc that it is in
    callers: list[str] = field(default_factory=list)
    waits_for: int | None = None  # an index of the locks
    access: str = ""
    has_time_limit: bool = False
    stack: list[Frame] = field(default_factory=list)


@dataclass
class Lock:
    kind: str
    address: int
    name: str = ""
    waiters: list[int] = field(default_factory=list)
    holder: int | None = None
    readers: int = 0  # if it is known that there are so many
    unknown_holder: str = ""  # why there is no holder


@dataclass
class Waits:
    pid: int
    program: str = ""
    deadlocks: list[list[int]] = field(default_factory=list)  # each thread waits for the next
    locks: list[Lock] = field(default_factory=list)
    threads: list[Thread] = field(default_factory=list)


def cycles_in(edges: dict[int, int]) -> list[list[int]]:
    cycles: list[list[int]] = []
    seen: set[int] = set()
    for thread in edges:
        path = []
        while thread in edges and thread not in seen:
            seen.add(thread)
            path.append(thread)
            thread = edges[thread]
        if thread in path:
            cycles.append(path[path.index(thread):])
    return cycles


def stands_still(observer: Observer, cycle: list[int]) -> bool:
    """Whether there is one moment at which each thread is asleep for the next. There is if none
    has run while we looked."""
    before = [facts_of(observer.pid, thread) for thread in cycle]
    for thread, holder in zip(cycle, cycle[1:] + cycle[:1]):
        seen = observer.sight(thread)
        if not seen or seen.has_time_limit or observer.ids.get(seen.holder.thread) != holder:
            return False
    return before == [facts_of(observer.pid, thread) for thread in cycle]


def deadlocks_in(observer: Observer, sightings: dict[int, Sighting]) -> list[list[int]]:
    def lasting(cycles: list[list[int]]) -> list[list[int]]:
        return [cycle for cycle in cycles
                if any(stands_still(observer, cycle) for _ in range(TRIES_FOR_A_LOOK))]

    found = lasting(cycles_in({thread: observer.ids[seen.holder.thread]
                               for thread, seen in sightings.items()
                               if seen.holder.thread in observer.ids}))
    if found:
        time.sleep(SECOND_LOOK_SECONDS)
    return lasting(found)


def lock_of(observer: Observer, wait: Wait, holder: Holder) -> Lock:
    name, offset = observer.space.variable_at(wait.address) if wait.kind != "backend" else ("", 0)
    lock = Lock(wait.kind, wait.address, name + (f"+{offset:#x}" if offset else ""),
                holder=observer.ids.get(holder.thread), readers=holder.readers,
                unknown_holder=holder.doubt)
    if holder.thread and lock.holder is None:
        lock.unknown_holder = f"thread {holder.thread} " + (
            "is in another process, or has ended" if holder.attribute else
            "has ended without unlocking it, or had it when this process was forked")
    return lock


def add_locks(waits: Waits, observer: Observer, sightings: dict[int, Sighting]) -> None:
    groups: dict[tuple[str, int], list[tuple[Thread, Wait]]] = {}
    for thread in waits.threads:
        if thread.id in sightings and (wait := sightings[thread.id].wait):
            groups.setdefault((wait.kind, wait.address), []).append((thread, wait))
    for key in sorted(groups, key=lambda key: (key[0] in QUIET_KINDS, -len(groups[key]))):
        last, wait = groups[key][-1]
        lock = lock_of(observer, wait, sightings[last.id].holder)
        for thread, wait in groups[key]:
            thread.waits_for, thread.access = len(waits.locks), wait.access
            thread.has_time_limit = sightings[thread.id].has_time_limit
            lock.waiters.append(thread.id)
        waits.locks.append(lock)
    plain = plain_names({lock.name.partition("+")[0] for lock in waits.locks})
    for lock in waits.locks:
        symbol, plus, offset = lock.name.partition("+")
        lock.name = plain.get(symbol, symbol) + plus + offset


def add_stacks(waits: Waits, observer: Observer, frames: dict[int, list[Frame]]) -> None:
    """Pauses each thread that holds a wanted lock or waits for one, in turn."""
    wanted = {thread for lock in waits.locks if lock.kind not in QUIET_KINDS
              for thread in (*lock.waiters, lock.holder)}.union(*waits.deadlocks)
    refusals: dict[str, list[int]] = {}
    for thread in waits.threads:
        if thread.id in wanted:
            try:
                frames[thread.id] = observer.space.unwind(copy_stack(observer.space, thread.id),
                                                          PAUSED_FRAMES)
            except OSError as error:
                refusals.setdefault("another debugger has it, or this user may not trace it"
                                    if isinstance(error, PermissionError) else error.strerror,
                                    []).append(thread.id)
            thread.stack = frames.get(thread.id, [])
    for cause, (first, *more) in refusals.items():
        report(f"warning: thread {first}{f' and {len(more)} more' if more else ''} could not be "
               f"paused, and a stack may be cut short: {cause}")


def look(observer: Observer, with_stacks: bool = False) -> Waits:
    waits, sightings = Waits(observer.pid), {}
    for number in thread_ids(observer.pid):
        seen = observer.sight(number)
        if facts := facts_of(observer.pid, number):
            observer.ids[facts.own_id] = number
            state = "S" if seen and facts.state == "R" else facts.state
            waits.threads.append(Thread(number, facts.name, STATES.get(state, "asleep")))
            if seen:
                sightings[number] = seen
    if not waits.threads:
        raise Failure(f"process {observer.pid} has ended")
    waits.program = waits.threads[0].name
    present = {thread.id for thread in waits.threads}
    observer.ids = {own: number for own, number in observer.ids.items() if number in present}
    add_locks(waits, observer, sightings)
    waits.deadlocks = deadlocks_in(observer, sightings)

    frames = {number: seen.frames for number, seen in sightings.items()}
    if with_stacks:
        add_stacks(waits, observer, frames)
    observer.space.finish_names(frame for thread in waits.threads for frame in thread.stack)
    for thread in waits.threads:
        thread.call, callers = split_stack(frames.get(thread.id, []))
        thread.callers = [frame.label for frame in callers]
    return waits
