"""What /proc says of other processes."""

import contextlib
import os
import signal
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from .errors import Failure


class Process(NamedTuple):
    number: int
    parent: int
    has_ended: bool
    user_seconds: float  # both with those of the children that it has waited for
    system_seconds: float
    own_seconds: float  # of both sorts, without its children


@contextlib.contextmanager
def deferring(number: int) -> Iterator[None]:
    """Keeps a signal to our own process waiting meanwhile."""
    earlier = signal.pthread_sigmask(signal.SIG_BLOCK, [number])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, earlier)


def stat_fields(number: int) -> list[bytes]:
    """Returns the fields of /proc/PID/stat that follow the name, or raises OSError."""
    return Path(f"/proc/{number}/stat").read_bytes().rpartition(b")")[2].split()


def read_process(number: int) -> Process | None:
    try:
        fields = stat_fields(number)
    except OSError:
        return None
    user, system, children_user, children_system = (int(ticks) / os.sysconf("SC_CLK_TCK")
                                                    for ticks in fields[11:15])
    # A first thread that has left is a zombie too, while the others run on.
    return Process(number, int(fields[1]), fields[0] == b"Z" and int(fields[17]) <= 1,
                   user + children_user, system + children_system, user + system)


def require_running(number: int) -> None:
    process = read_process(number)
    if process is None or process.has_ended:
        raise Failure(f"there is no running process {number}")


def process_of_thread(number: int) -> int:
    """Returns the process that an id belongs to, which may be that of one of its threads."""
    with contextlib.suppress(OSError):
        status = Path(f"/proc/{number}/status").read_bytes()
        return int(status.partition(b"\nTgid:")[2].split()[0])
    return number


def process_numbers() -> list[int]:
    return [int(name) for name in os.listdir("/proc") if name.isdecimal()]


def descendants(ancestor: int) -> list[Process]:
    children: dict[int, list[Process]] = {}
    for process in filter(None, map(read_process, process_numbers())):
        children.setdefault(process.parent, []).append(process)
    found = children.pop(ancestor, [])
    for process in found:  # which grows meanwhile
        found += children.pop(process.number, [])
    return found


def folder_of(number: int) -> Path:
    """Returns the folder in /proc that shows a process's memory. Its own shows none once its first
    thread has ended."""
    own = Path(f"/proc/{number}")
    with contextlib.suppress(OSError):
        if stat_fields(number)[0] == b"Z":
            return next((task for task in (own / "task").iterdir() if task.name != own.name), own)
    return own


class Mapping(NamedTuple):
    start: int
    end: int
    permissions: str
    offset: int
    inode: int
    path: str


def mappings_of(number: int) -> list[Mapping]:
    """Returns the files that a process has mapped, or raises OSError."""
    mappings = []
    for line in (folder_of(number) / "maps").read_bytes().split(b"\n")[:-1]:
        addresses, permissions, offset, _device, inode, *path = line.split(maxsplit=5)
        if path and int(inode):
            start, end = (int(address, 16) for address in addresses.split(b"-"))
            mappings.append(Mapping(start, end, permissions.decode(), int(offset, 16), int(inode),
                                    os.fsdecode(path[0])))
    return mappings


def users_of(path: str) -> list[int]:
    """Returns the processes that have a file mapped. In a container it has another folder."""
    name, inode = os.path.basename(os.path.realpath(path)), os.stat(path).st_ino
    users = []
    for number in process_numbers():
        with contextlib.suppress(OSError):
            if any(mapping.inode == inode and os.path.basename(mapping.path) == name
                   for mapping in mappings_of(number)):
                users.append(number)
    return users
