"""Reads the library's state out of a running process, which is neither stopped nor signalled.

interpose/process/status.h describes the record.
"""

import contextlib
import os
import re
import struct
import time
from dataclasses import dataclass, field
from pathlib import Path

from .errors import Failure
from .launch import environment_in
from .library import ALL_KINDS, PREFIX
from .processes import Mapping, folder_of, mappings_of, require_running
from .quota import cpu_quota

MAGIC = b"lockswap-status\0"
RECORD = struct.Struct("<16s16sI4x5Q")
LATER_BYTES = 8  # of the fields that the first releases lack
FACTS_BYTES = 16384
STATES = ("starting", "idle", "starting", "serving", "profiling", "aside")
FENCE_ASYMMETRIC = 1


@dataclass
class Status:
    pid: int
    program: str
    loaded: bool = False
    library: str = ""
    library_is_replaced: bool = False  # its file has been removed or upgraded since
    version: str | None = None
    state: str = "absent"  # or one of STATES, or "unknown"
    reason: str = ""  # why it is absent, aside or unknown
    used: list[str] | None = None  # the kinds of lock whose calls have reached it
    settings: dict[str, str] = field(default_factory=dict)
    settings_are_in_force: bool = False  # if not, they are the environment's
    fallbacks: dict[str, str] = field(default_factory=dict)
    cpu_quota: float | None = None  # in processors


def environment_of(pid: int) -> dict[str, str]:
    try:
        return environment_in(str(folder_of(pid) / "environ"))
    except OSError:
        return {}


def fallbacks_of(status: Status, fence_mode: int, is_sandboxed: bool,
                 is_rationed: bool) -> dict[str, str]:
    found = {}
    if fence_mode != FENCE_ASYMMETRIC:
        why = "the kernel refused membarrier"
        if status.settings.get(PREFIX + "MEMBARRIER") == "off":
            why = "LOCKSWAP_MEMBARRIER is off"
        elif is_sandboxed:
            why = "the process is in a seccomp sandbox"
        found["fences"] = (f"ordinary fences are used, and spin locks wait as glibc's do, since "
                           f"{why}")
        status.settings[PREFIX + "MEMBARRIER"] = "off"
    if status.settings.get(PREFIX + "SCHEDULER_CALLS") == "off":
        found["scheduler"] = ("waiters for spin locks do not give way to other threads, since "
                              "LOCKSWAP_SCHEDULER_CALLS is off, as it is by default under a "
                              "seccomp filter")
    if is_sandboxed:
        found["sandbox"] = "it makes no system call that glibc's locks would not make"
    if is_rationed:
        found["quota"] = "spins are cut short for now, since its CPU time is being rationed"
    if status.settings.get(PREFIX + "PROFILE") and status.state != "profiling":
        found["profile"] = "no profile is being written, since its file could not be used"
    return found


def state_in(record: bytes) -> str:
    state: int = RECORD.unpack_from(record)[2]
    return STATES[state] if state < len(STATES) else "unknown"


def read_record(memory: int, record: bytes, status: Status) -> None:
    def number_at(address: int, size: int) -> int:
        return int.from_bytes(os.pread(memory, size, address), "little")

    _, version, _, facts, witnessed, fence_mode, sandbox, rationed = RECORD.unpack_from(record)
    status.version = version.partition(b"\0")[0].decode(errors="replace")
    status.state = state_in(record)
    status.used = []
    if not facts:
        if status.state == "aside":
            status.reason = "the process had no use for locks when it started"
        return
    text = os.fsdecode(os.pread(memory, FACTS_BYTES, facts).partition(b"\0\0")[0])
    pairs = [fact.partition("=") for fact in text.split("\0")]
    status.settings = {name: value for name, _, value in pairs if name.startswith(PREFIX) and value}
    status.settings_are_in_force = True
    if status.state == "aside":
        status.reason = next((value for name, _, value in pairs if name == "aside"), "")
        status.fallbacks = {"aside": "every call is passed on"}
        return
    status.used = [kind for kind, byte in zip(ALL_KINDS, os.pread(memory, len(ALL_KINDS),
                                                                  witnessed + 1)) if byte]
    status.fallbacks = fallbacks_of(status, number_at(fence_mode, 4),
                                    number_at(sandbox, 4) % 2 == 1,
                                    number_at(rationed, 8) > time.monotonic_ns())


def records_in(memory: int, mappings: list[Mapping]) -> list[tuple[str, bytes]]:
    """Returns the path and the record of each copy of the library, any that is aside last."""
    found = []
    for mapping in mappings:
        if mapping.permissions.startswith("rw"):
            data = os.pread(memory, mapping.end - mapping.start, mapping.start)
            if (start := data.find(MAGIC)) >= 0:
                found.append((mapping.path, data[start:start + RECORD.size + LATER_BYTES]))
    return sorted(found, key=lambda copy: state_in(copy[1]) == "aside")


def library_mappings(pid: int, preloads: list[str]) -> list[Mapping]:
    """Returns the mappings of any file that may be the library, which can have been renamed."""
    names = {os.path.basename(path) for path in preloads}
    try:
        return [mapping for mapping in mappings_of(pid) if is_ours(mapping.path) or
                os.path.basename(mapping.path.removesuffix(" (deleted)")) in names]
    except OSError as error:
        raise Failure(f"cannot look into process {pid}: {error.strerror}. Run as its user, or as "
                      "root") from error


def is_ours(path: str) -> bool:
    return "liblockswap" in os.path.basename(path)


def inspect(pid: int) -> Status:
    require_running(pid)
    status = Status(pid, "", cpu_quota=cpu_quota(pid))
    with contextlib.suppress(OSError):
        status.program = Path(f"/proc/{pid}/comm").read_text(errors="replace").strip()
    environment = environment_of(pid)
    preloads = [path for path in re.split("[: ]", environment.get("LD_PRELOAD", "")) if path]
    mappings = library_mappings(pid, preloads)
    status.settings = {name: value for name, value in sorted(environment.items())
                       if name.startswith(PREFIX) and value}
    status.library = next((mapping.path for mapping in mappings if is_ours(mapping.path)), "")

    why_unknown = "it is of an earlier release, which does not show its state"
    try:
        with open(folder_of(pid) / "mem", "rb", buffering=0) as memory:
            if records := records_in(memory.fileno(), mappings):
                status.library, record = records[0]
                read_record(memory.fileno(), record, status)
    except (OSError, OverflowError, struct.error):
        why_unknown = "its memory cannot be read. Run as root"
    status.loaded = bool(status.library)
    status.library_is_replaced = status.library.endswith(" (deleted)")
    status.library = status.library.removesuffix(" (deleted)")
    if status.loaded and status.version is None:
        status.state, status.reason = "unknown", why_unknown
    elif not status.loaded:
        status.reason = ("LD_PRELOAD names it, but the path is wrong, or the program is static, "
                         "set-uid or for another C library" if any(map(is_ours, preloads)) else
                         "its environment, as it is now, has no LD_PRELOAD that names it")
    return status
