"""Reads the file that the library writes, which interpose/profile/format.h describes.

Its writers may be running, so one counter may be a little ahead of another. What happened between
two moments is the difference of two copies.
"""

import math
import struct
from typing import NamedTuple

from ..documents import Damage, require_version
from ..errors import Failure
from .model import UNKNOWN_CODE, Frame, Profile, Site, Waiter

MAGIC = b"lockswap-profile"
VERSION = 2
HEADER = struct.Struct("<16s4Q8xQ")
SITES, STACKS, FRAMES = 4096, 8192, 4096
STRIPES = 16
THREAD_BITS = 512
OVERFLOW_KINDS = {0: "mutex", 1: "rwlock", SITES: "semaphore", SITES + 1: "barrier",
                  SITES + 2: "spinlock", SITES + 3: "condvar"}
STRIPE = struct.Struct("<5Qq2Q")
SITE = struct.Struct(f"<{STRIPES * STRIPE.size}s64s7Q8x1024s1920s")
STACK = struct.Struct("<3Q52H")
FRAME = struct.Struct("<Q504s")
KEYS_OFFSET = 4096
SITES_OFFSET = KEYS_OFFSET + 8 * SITES
STACKS_OFFSET = SITES_OFFSET + (max(OVERFLOW_KINDS) + 1) * SITE.size + 8 * STACKS
FRAMES_OFFSET = STACKS_OFFSET + STACKS * STACK.size + 8 * FRAMES
SIZES = {1: SITES_OFFSET + SITES * SITE.size, 2: FRAMES_OFFSET + FRAMES * FRAME.size}
NANOSECOND = 1e-9

# The top of each bucket of waits, in nanoseconds. There are four to each power of two, from 16.
BUCKET_TOPS = [*(float((5 + index % 4) << (2 + index // 4)) for index in range(127)), math.inf]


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
    stripes, *_, spin_time, short_sleeps, short_sleep_time, waits, _ = SITE.unpack(record)
    return [*map(sum, zip(*STRIPE.iter_unpack(stripes))), spin_time, short_sleeps, short_sleep_time,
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
    site.wait_max_seconds = min(wait_quantile(buckets, 1), longest_wait) * NANOSECOND
    site.wait_p99_seconds = min(wait_quantile(buckets, 0.99), longest_wait) * NANOSECOND
    site.call_seconds = sums.call_time * NANOSECOND
    site.hold_mean_seconds = sums.hold_time / max(sums.holds_timed, 1) * NANOSECOND


def read_site(data: bytes, earlier: bytes, number: int, longest_possible: float) -> Site | None:
    start = SITES_OFFSET + number * SITE.size
    record, old = (copy[start:start + SITE.size].ljust(SITE.size, b"\0")
                   for copy in (data, earlier))
    if record[:STRIPES * STRIPE.size] == old[:STRIPES * STRIPE.size]:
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


def read_frames(data: bytes) -> dict[int, Frame]:
    return {number: Frame(*strings_in(names, checksum)[:4])
            for number, (checksum, names) in enumerate(FRAME.iter_unpack(data[FRAMES_OFFSET:]))
            if checksum}


def add_waiters(sites: dict[int, Site], data: bytes, earlier: bytes) -> None:
    frames, unknown = read_frames(data), Frame(UNKNOWN_CODE)
    size = STACKS * STACK.size
    stacks, old = (STACK.iter_unpack(copy[STACKS_OFFSET:STACKS_OFFSET + size].ljust(size, b"\0"))
                   for copy in (data, earlier))
    for (time, number, depth, *places), (time_before, *_) in zip(stacks, old):
        if depth and time > time_before and number in sites:
            first, *callers = (frames.get(place, unknown) for place in places[:depth])
            # One long wait may have begun before the first copy.
            seconds = min((time - time_before) * NANOSECOND, sites[number].wait_seconds)
            sites[number].waiters.append(Waiter(first, [one.label for one in callers], seconds))
    for site in sites.values():
        site.waiters.sort(key=lambda waiter: -waiter.wait_seconds)


def check_header(data: bytes, path: str) -> int:
    """Returns the format's version."""
    if len(data) < HEADER.size:
        raise Damage("it ends within its header")
    version: int = HEADER.unpack_from(data)[1]
    require_version(version, VERSION, path)
    # A file of version 1 grows just before it becomes one of version 2.
    if not SIZES[version] <= len(data) <= SIZES[VERSION]:
        raise Damage(f"it has {'fewer' if len(data) < SIZES[version] else 'more'} than the "
                     f"{SIZES[version]} bytes of a profile")
    return version


def times_in(data: bytes) -> tuple[float, float]:
    """Returns the elapsed and CPU seconds as the file knows them."""
    *_, elapsed, cpu = HEADER.unpack_from(data)
    return elapsed * NANOSECOND, cpu * NANOSECOND


def from_bytes(data: bytes, path: str, times: tuple[float, float] | None = None,
               earlier: bytes = b"") -> Profile:
    """Reads a raw profile, less what is in an `earlier` copy. `times` are the elapsed and CPU
    seconds, if they are known better than the file knows."""
    try:
        version = check_header(data, path)
        times = times or times_in(data)
        longest_possible = times[0] / NANOSECOND if earlier else math.inf
        sites = {number: site for number in range(max(OVERFLOW_KINDS) + 1)
                 if (site := read_site(data, earlier, number, longest_possible))}
        if version > 1:
            add_waiters(sites, data, earlier)
    except Damage as damage:
        raise Failure(f"{path} is damaged: {damage}") from damage
    _, _, processes, threads, *_ = HEADER.unpack_from(data)
    profile = Profile(list(sites.values()), processes=processes, threads=threads,
                      threads_are_exact=threads <= THREAD_BITS, has_every_kind=version > 1)
    profile.set_times(*times)
    return profile
