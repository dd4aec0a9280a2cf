"""Reads the file that the library writes, which interpose/profile/format.h describes.

Its writers may be running, so one counter may be a little ahead of another.
"""

import struct

from ..documents import Damage
from ..errors import Failure
from .model import Frame, Profile, Site

MAGIC = b"lockswap-profile"
VERSION = 1
HEADER = struct.Struct("<16s4Q8xQ")
SITES = 4096
STRIPES = 16
THREAD_BITS = 512
KEYS_OFFSET = 4096
SITES_OFFSET = KEYS_OFFSET + 8 * SITES
STRIPE = struct.Struct("<5Qq2Q")
SITE = struct.Struct(f"<{STRIPES * STRIPE.size}s64s4Q32x1024s1920s")
SIZE = SITES_OFFSET + SITES * SITE.size
OVERFLOW_KINDS = ("mutex", "rwlock")  # of the first two sites
NANOSECOND = 1e-9


def fnv_1a(data: bytes) -> int:
    prime, modulus = 0x100000001B3, 1 << 64
    value, used = 0xCBF29CE484222325, data.rstrip(b"\0")
    for byte in used:
        value = (value ^ byte) * prime % modulus
    return value * pow(prime, len(data) - len(used), modulus) % modulus


def named_site(names: bytes, checksum: int) -> Site:
    if checksum == 0:  # its writer is at work on the names, or was killed there
        return Site("lock", "(not named yet)")
    if fnv_1a(names) != checksum:
        raise Damage("the names of a lock do not match their checksum")
    kind, backend, bound_by, symbol, home, caller, *rest = (
        text.decode(errors="replace") for text in (names + bytes(6)).split(b"\0"))
    stack = [Frame(*fields) for fields in zip(*[iter(rest)] * 4) if fields[0]]
    return Site(kind, "", backend, bound_by, symbol, home or caller, stack)


def wait_quantile(buckets: tuple[int, ...], share: float) -> float:
    """Returns the top of the bucket that has the quantile, in nanoseconds. There are four buckets
    to each power of two, from 16 ns."""
    left = share * sum(buckets)
    for index, count in enumerate(buckets):
        left -= count
        if count and left <= 0:
            return float((5 + index % 4) << (2 + index // 4))
    return 0


def read_site(data: bytes, number: int, is_claimed: bool) -> Site | None:
    stripes, threads, locks, longest_wait, longest_hold, checksum, waits, names = SITE.unpack_from(
        data, SITES_OFFSET + number * SITE.size)
    if stripes == bytes(len(stripes)):
        return None
    if number < len(OVERFLOW_KINDS):
        site = Site(OVERFLOW_KINDS[number], "(all that there was no room for)", is_overflow=True)
    else:
        site = named_site(names, checksum if is_claimed else 0)
    site.reads, exclusive, site.failed, site.contended, waited, in_calls, held, holds = map(
        sum, zip(*STRIPE.iter_unpack(stripes)))
    site.locks, site.acquisitions = locks, site.reads + exclusive
    site.contended = min(site.contended, site.acquisitions)
    if site.acquisitions + site.failed >= 1 << 60:
        raise Damage("a lock has more calls than could ever be made")
    site.threads = int.from_bytes(threads, "little").bit_count()
    site.wait_seconds = waited * NANOSECOND
    site.wait_max_seconds = longest_wait * NANOSECOND
    site.wait_p99_seconds = min(wait_quantile(struct.unpack("<128Q", waits), 0.99),
                                longest_wait) * NANOSECOND
    site.call_seconds = max(in_calls, 0) * NANOSECOND
    site.hold_mean_seconds = held / max(holds, 1) * NANOSECOND
    site.hold_max_seconds = longest_hold * NANOSECOND
    return site


def from_bytes(data: bytes, path: str, times: tuple[float, float] | None = None) -> Profile:
    """Reads a raw profile. `times` are the elapsed and CPU seconds, if they are known better than
    the file knows."""
    try:
        if len(data) < HEADER.size:
            raise Damage("it ends within its header")
        _, version, processes, threads, elapsed, cpu = HEADER.unpack_from(data)
        if version != VERSION:
            raise Failure(f"{path} has format version {version}, and this lockswap reads version "
                          f"{VERSION}. A later release may read it")
        if len(data) != SIZE:
            raise Damage(f"it has {'fewer' if len(data) < SIZE else 'more'} than the {SIZE} bytes "
                         "of a profile")
        keys = struct.unpack_from(f"<{SITES}Q", data, KEYS_OFFSET)
        sites = [site for number, key in enumerate(keys)
                 if (site := read_site(data, number, key != 0))]
    except Damage as damage:
        raise Failure(f"{path} is damaged: {damage}") from damage
    profile = Profile(sites, processes=processes, threads=threads,
                      threads_are_exact=threads <= THREAD_BITS)
    profile.set_times(*(times or (elapsed * NANOSECOND, cpu * NANOSECOND)))
    return profile
