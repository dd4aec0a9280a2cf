"""Reads the file that the library writes, which interpose/profile/format.h describes.

Its writers may be running, so one counter may be a little ahead of another. What happened between
two moments is the difference of two copies.
"""

import math
import struct
from typing import NamedTuple

from ..documents import Damage, require_version
from ..errors import Failure
from ..frames import Frame
from .model import (IDLE_KINDS, SHORT_SLEEP_SECONDS, UNKNOWN_CODE, Event, Holder, Profile, Site,
                    Unfinished, Waiter)
from .names import telling_calls
from .unfinished import NANOSECOND, Moment

MAGIC = b"lockswap-profile"
VERSION = 3
HEADER = struct.Struct("<16s7Q")
SITES, STACKS, FRAMES = 4096, 8192, 4096
PENDING, EVENTS = 8192, 16384
HOLDER = 1 << 32
BEING_WRITTEN = 1
STRIPES = 16
THREAD_BITS = 512
OVERFLOW_KINDS = {0: "mutex", 1: "rwlock", SITES: "semaphore", SITES + 1: "barrier",
                  SITES + 2: "spinlock", SITES + 3: "condvar"}
STRIPE = struct.Struct("<5Qq2Q")
SITE = struct.Struct(f"<{STRIPES * STRIPE.size}s64s8Q1024s1920s")
STACK = struct.Struct("<3Q52H")
FRAME = struct.Struct("<Q504s")
WAIT = struct.Struct("<2Q3I36x")
EVENT = struct.Struct("<3Q4IQ16s")
KEYS_OFFSET = 4096
SITES_OFFSET = KEYS_OFFSET + 8 * SITES
STACKS_OFFSET = SITES_OFFSET + (max(OVERFLOW_KINDS) + 1) * SITE.size + 8 * STACKS
FRAMES_OFFSET = STACKS_OFFSET + STACKS * STACK.size + 8 * FRAMES
LONGEST_HOLDS_OFFSET = FRAMES_OFFSET + FRAMES * FRAME.size
PENDING_OFFSET = LONGEST_HOLDS_OFFSET + 8 * STACKS
EVENTS_OFFSET = PENDING_OFFSET + PENDING * WAIT.size
SIZES = {1: SITES_OFFSET + SITES * SITE.size, 2: LONGEST_HOLDS_OFFSET,
         3: EVENTS_OFFSET + EVENTS * EVENT.size}

# The top of each bucket of waits, in nanoseconds. There are four to each power of two, from 16.
BUCKET_TOPS = [*(float((5 + index % 4) << (2 + index // 4)) for index in range(127)), math.inf]


class Header(NamedTuple):
    magic: bytes
    version: int
    processes: int
    threads: int
    elapsed: int
    last_tick: int
    cpu_time: int
    events: int


def header_of(data: bytes) -> Header:
    return Header(*HEADER.unpack(data[:HEADER.size].ljust(HEADER.size, b"\0")))


class Sums(NamedTuple):
    """The counters of a site that are only ever added to."""

    shared: int
    exclusive: int
    failed: int
    contended: int
    wait_time: int
    call_time: int
    hold_time: int
    holds_timed: int
    spin_time: int
    short_sleeps: int
    short_sleep_time: int
    long_hold_time: int


def fnv_1a(data: bytes) -> int:
    prime, modulus = 0x100000001B3, 1 << 64
    value, used = 0xCBF29CE484222325, data.rstrip(b"\0")
    for byte in used:
        value = (value ^ byte) * prime % modulus
    return value * pow(prime, len(data) - len(used), modulus) % modulus


def strings_in(names: bytes, checksum: int) -> list[str]:
    if fnv_1a(names) != checksum:
        raise Damage("some of its names do not match their checksum")
    return [text.decode(errors="replace") for text in (names + bytes(6)).split(b"\0")]


def named_site(names: bytes, checksum: int) -> Site:
    if checksum == 0:  # its writer is at work on the names, or was killed there
        return Site("lock", "(not named yet)")
    kind, backend, bound_by, symbol, home, caller, *rest = strings_in(names, checksum)
    stack = [Frame(*fields) for fields in zip(*[iter(rest)] * 4) if fields[0]]
    return Site(kind, "", backend, bound_by, symbol, home or caller, stack)


def wait_quantile(buckets: list[int], share: float) -> float:
    """Returns the top of the bucket that has the quantile, in nanoseconds."""
    left = share * sum(buckets)
    for top, count in zip(BUCKET_TOPS, buckets):
        left -= count
        if count and left <= 0:
            return top
    return 0


def counters_of(record: bytes) -> list[int]:
    """Returns a site's sums, followed by its buckets of waits."""
    stripes, _, _, _, _, _, *unstriped, waits, _ = SITE.unpack(record)
    return [*map(sum, zip(*STRIPE.iter_unpack(stripes))), *unstriped,
            *struct.unpack("<128Q", waits)]


def add_figures(site: Site, sums: Sums, buckets: list[int], longest_wait: float) -> None:
    if sums.shared + sums.exclusive + sums.failed >= 1 << 60:
        raise Damage("a lock has more calls than could ever be made")
    if site.kind == "condvar":
        site.signals = sums.shared
    else:
        site.reads = sums.shared
    site.acquisitions, site.failed = site.reads + sums.exclusive, sums.failed
    site.contended = min(sums.contended, site.acquisitions)
    # A wait that began before the first copy counts for no more than the time between the two.
    most = sum(count * min(top, longest_wait) for top, count in zip(BUCKET_TOPS, buckets))
    site.wait_seconds = min(sums.wait_time, most) * NANOSECOND
    site.spin_seconds = min(sums.spin_time * NANOSECOND, site.wait_seconds)
    site.short_sleeps = sums.short_sleeps
    site.short_sleep_seconds = sums.short_sleep_time * NANOSECOND
    site.long_waits = sum(count for top, count in zip(BUCKET_TOPS, buckets)
                          if top * NANOSECOND > SHORT_SLEEP_SECONDS)
    site.long_hold_seconds = min(sums.long_hold_time * NANOSECOND, site.wait_seconds)
    site.wait_max_seconds = min(wait_quantile(buckets, 1), longest_wait) * NANOSECOND
    site.wait_p99_seconds = min(wait_quantile(buckets, 0.99), longest_wait) * NANOSECOND
    site.call_seconds = sums.call_time * NANOSECOND
    site.hold_mean_seconds = sums.hold_time / max(sums.holds_timed, 1) * NANOSECOND


def read_site(data: bytes, earlier: bytes, number: int, longest_possible: float,
              is_awaited: bool) -> Site | None:
    start = SITES_OFFSET + number * SITE.size
    record, old = (copy[start:start + SITE.size].ljust(SITE.size, b"\0")
                   for copy in (data, earlier))
    if record[:STRIPES * STRIPE.size] == old[:STRIPES * STRIPE.size] and not is_awaited:
        return None
    _, threads, locks, longest_wait, longest_hold, checksum, *_, names = SITE.unpack(record)
    if number in OVERFLOW_KINDS:
        site = Site(OVERFLOW_KINDS[number], "(all that there was no room for)", is_overflow=True)
    else:
        key, = struct.unpack_from("<Q", data, KEYS_OFFSET + 8 * number)
        site = named_site(names, checksum if key else 0)
    counters = [max(now - then, 0) for now, then in zip(counters_of(record), counters_of(old))]
    add_figures(site, Sums(*counters[:len(Sums._fields)]), counters[len(Sums._fields):],
                min(longest_wait, longest_possible))
    site.locks, site.threads = locks, int.from_bytes(threads, "little").bit_count()
    site.hold_max_seconds = min(longest_hold, longest_possible) * NANOSECOND
    return site


def read_stacks(data: bytes) -> dict[int, tuple[Frame, list[str]]]:
    """Returns each stack's innermost frame, and the names of its callers."""
    frames = {number: Frame(*strings_in(names, checksum)[:4]) for number, (checksum, names) in
              enumerate(FRAME.iter_unpack(data[FRAMES_OFFSET:LONGEST_HOLDS_OFFSET])) if checksum}
    stacks, unknown = {}, Frame(UNKNOWN_CODE)
    for number, (_, _, depth, *places) in enumerate(stacks_in(data)):
        if depth:
            first, *callers = (frames.get(place, unknown) for place in places[:depth])
            stacks[number] = first, [one.label for one in callers]
    return stacks


def stacks_in(data: bytes) -> list[tuple[int, ...]]:
    size = STACKS * STACK.size
    return list(STACK.iter_unpack(data[STACKS_OFFSET:STACKS_OFFSET + size].ljust(size, b"\0")))


def add_stacks(sites: dict[int, Site], data: bytes, earlier: bytes) -> None:
    calls, records, old = read_stacks(data), stacks_in(data), stacks_in(earlier)
    for number, (first, callers) in calls.items():
        time, owner = records[number][0] - old[number][0], records[number][1]
        if time <= 0 or (site := sites.get(owner & ~HOLDER)) is None:
            continue
        if owner & HOLDER:
            longest, = struct.unpack_from("<Q", data, LONGEST_HOLDS_OFFSET + 8 * number)
            site.holders.append(Holder(first, callers, time * NANOSECOND, longest * NANOSECOND))
        else:  # one long wait may have begun before the first copy
            site.waiters.append(Waiter(first, callers, min(time * NANOSECOND, site.wait_seconds)))
    for site in sites.values():
        site.waiters.sort(key=lambda waiter: -waiter.wait_seconds)
        site.holders.sort(key=lambda holder: -holder.wait_seconds)
        site.hold_max_seconds = max([site.hold_max_seconds,
                                     *(holder.hold_max_seconds for holder in site.holders)])
    known = header_of(earlier).events
    for serial, began, length, number, stack, process, thread, is_hold, name in EVENT.iter_unpack(
            data[EVENTS_OFFSET:]):
        if serial > known and number in sites:
            first, callers = calls.get(stack, (Frame(UNKNOWN_CODE), []))
            sites[number].events.append(Event(
                "hold" if is_hold else "wait", process, thread, began * NANOSECOND,
                length * NANOSECOND, name.partition(b"\0")[0].decode(errors="replace"),
                telling_calls([first.label, *callers])))


def unfinished_waits(data: bytes, moment: Moment, only_live: bool) -> dict[int, list[Unfinished]]:
    waits: dict[int, list[Unfinished]] = {}
    for began, until, site, process, thread in WAIT.iter_unpack(data[PENDING_OFFSET:EVENTS_OFFSET]):
        wait = moment.wait_of(process, thread, began, until) if began > BEING_WRITTEN else None
        if wait and (wait.goes_on or not only_live):
            waits.setdefault(site, []).append(wait)
    return waits


def add_unfinished(site: Site, waits: list[Unfinished], longest_possible: float) -> None:
    """A killed process leaves idle waits behind as a matter of course."""
    site.unfinished = [wait for wait in waits
                       if wait.seconds is not None or site.kind not in IDLE_KINDS]
    site.unfinished_seconds = sum(min(wait.seconds or 0, longest_possible * NANOSECOND)
                                  for wait in waits)


def check_header(data: bytes, path: str) -> int:
    """Returns the format's version."""
    if len(data) < HEADER.size:
        raise Damage("it ends within its header")
    version = header_of(data).version
    require_version(version, VERSION, path)
    # A file grows just before it becomes one of a later version.
    if not SIZES[version] <= len(data) <= SIZES[VERSION]:
        raise Damage(f"it has {'fewer' if len(data) < SIZES[version] else 'more'} than the "
                     f"{SIZES[version]} bytes of a profile")
    return version


def times_in(data: bytes) -> tuple[float, float]:
    """Returns the elapsed and CPU seconds as the file knows them."""
    return header_of(data).elapsed * NANOSECOND, header_of(data).cpu_time * NANOSECOND


def from_bytes(data: bytes, path: str, times: tuple[float, float] | None = None,
               earlier: bytes = b"", moment: Moment | None = None) -> Profile:
    """Reads a raw profile, less what is in an `earlier` copy. `times` are the elapsed and CPU
    seconds, if they are known better than the file knows."""
    header, moment = header_of(data), moment or Moment()
    try:
        version = check_header(data, path)
        data = data[:SIZES[version]].ljust(SIZES[VERSION], b"\0")
        if times is None:  # only lock calls bring the file's clock up to date
            unseen = max(moment.now - header.last_tick, 0) if moment.writers else 0
            times = (header.elapsed + unseen) * NANOSECOND, header.cpu_time * NANOSECOND
        longest_possible = times[0] / NANOSECOND if earlier else math.inf
        waits = unfinished_waits(data, moment, only_live=bool(earlier))
        sites = {number: site for number in range(max(OVERFLOW_KINDS) + 1)
                 if (site := read_site(data, earlier, number, longest_possible, number in waits))}
        for number, site in sites.items():
            add_unfinished(site, waits.get(number, []), longest_possible)
        add_stacks(sites, data, earlier)
    except Damage as damage:
        raise Failure(f"{path} is damaged: {damage}") from damage
    profile = Profile(list(sites.values()), processes=header.processes, threads=header.threads,
                      threads_are_exact=header.threads <= THREAD_BITS, has_every_kind=version > 1,
                      has_holders=version > 2,
                      dropped_events=max(header.events - header_of(earlier).events - EVENTS, 0))
    profile.set_times(*times)
    return profile
