"""The memory of a running process, and the names of what is in it."""

import bisect
import contextlib
import os
import re
import shutil
import stat
import subprocess
from collections.abc import Iterable
from typing import NamedTuple

from ..errors import Failure
from ..frames import Frame
from ..inspection import RECORD, is_ours, records_in
from ..launch import own_environment
from ..processes import Mapping, folder_of, mappings_of, require_running
from .elfutils import Elfutils
from .threads import IS_ARM

STACK_POINTER = 31 if IS_ARM else 7  # its number in DWARF
ADDRESS_BITS = (1 << 48) - 1 if IS_ARM else (1 << 64) - 1  # above them is a signature, or a tag
ELF_64 = b"\x7fELF\x02"
GLIBC = re.compile(r"lib(c|pthread)(\.so\.\d|-2\.\d+\.so)")
PERMISSION = ("That takes a debugger's permission. Run as root or with CAP_SYS_PTRACE, or as the "
              "process's own user where kernel.yama.ptrace_scope is 0")


class Module(NamedTuple):
    start: int
    end: int
    name: str
    handle: int


class Stack(NamedTuple):
    """A copy of the top of a thread's stack, and enough to unwind it."""

    program_counter: int
    registers: dict[int, int]
    data: bytes


def open_mapped(folder: str, mapping: Mapping) -> int | None:
    """Opens a mapped file as the process has it, which in a container is not at that path."""
    for path in (f"{folder}/map_files/{mapping.start:x}-{mapping.end:x}",
                 f"{folder}/root{mapping.path}"):
        with contextlib.suppress(OSError):
            if stat.S_ISREG(os.stat(path).st_mode):
                return os.open(path, os.O_RDONLY | os.O_NONBLOCK | os.O_NOCTTY)
    return None


def loaded_files(mappings: list[Mapping]) -> list[Mapping]:
    """Returns the first mapping of each file that has code."""
    firsts: dict[str, Mapping] = {}
    found: dict[int, Mapping] = {}
    for mapping in mappings:
        if mapping.offset == 0:
            firsts[mapping.path] = mapping
        if "x" in mapping.permissions and mapping.path in firsts:
            found[firsts[mapping.path].start] = firsts[mapping.path]
    return sorted(found.values())


def plain_names(names: set[str]) -> dict[str, str]:
    """Returns C++ names as a profile has them, without parameters or template arguments."""
    mangled = [name for name in names if re.fullmatch(r"_Z[\w.$]+", name, re.ASCII)]
    if not mangled or not shutil.which("c++filt"):
        return {}
    text = subprocess.run(["c++filt", "--no-params"], input="\n".join(mangled), text=True,
                          capture_output=True, errors="replace", env=own_environment()).stdout
    count = 1
    while count:
        text, count = re.subn(r"(?<!operator)(?<!operator<)<[^<>\n]*>", "", text)
    return dict(zip(mangled, text.splitlines()))


class Space:
    def __init__(self, pid: int) -> None:
        require_running(pid)
        self.pid, folder = pid, folder_of(pid)
        try:
            self.memory = os.open(folder / "mem", os.O_RDONLY)
            self.mappings = mappings_of(pid)
            (folder / "syscall").read_bytes()
        except PermissionError as error:
            raise Failure(f"cannot look into process {pid}. {PERMISSION}") from error
        except OSError as error:
            require_running(pid)
            raise Failure(f"cannot look into process {pid}: {error.filename or folder}: "
                          f"{error.strerror}") from error
        files = loaded_files(self.mappings)
        if not any(self.read(file.start, len(ELF_64)) == ELF_64 for file in files):
            require_running(pid)
            raise Failure(f"process {pid} is not a 64-bit program, or is part of the kernel")

        self.elfutils = Elfutils()
        self.modules: list[Module] = []
        for file in files:
            path, descriptor = file.path.removesuffix(" (deleted)"), open_mapped(str(folder), file)
            added = descriptor and self.elfutils.add_module(path, descriptor, file.start)
            handle, end = added or (0, max(one.end for one in self.mappings
                                           if one.path == file.path))
            self.modules.append(Module(file.start, end, os.path.basename(path), handle))
        self.elfutils.finish_adding()
        self.frames: dict[int, Frame] = {}
        self.has_shared_glibc = any(GLIBC.fullmatch(module.name) for module in self.modules)

    def read(self, address: int, size: int) -> bytes:
        """Returns as many of the bytes as are there."""
        try:
            return os.pread(self.memory, size, address)
        except (OSError, OverflowError):
            return b""

    def first_thread(self) -> int:
        """Returns that field of the library's record; see interpose/process/status.h."""
        ours = [mapping for mapping in self.mappings if is_ours(mapping.path)]
        with contextlib.suppress(OSError):
            for _, record in records_in(self.memory, ours):
                return int.from_bytes(record[RECORD.size:], "little")
        return 0

    def module_at(self, address: int) -> Module | None:
        index = bisect.bisect(self.modules, address, key=lambda module: module.start) - 1
        return self.modules[index] if index >= 0 and address < self.modules[index].end else None

    def variable_at(self, address: int) -> tuple[str, int]:
        module = self.module_at(address)
        return self.elfutils.symbol(module.handle, address) if module and module.handle else ("", 0)

    def frame_at(self, address: int) -> Frame:
        if address not in self.frames:
            module = self.module_at(address)
            place = f"{module.name}+{address - module.start:#x}" if module else f"{address:#x}"
            self.frames[address] = Frame(place, self.variable_at(address)[0])
        return self.frames[address]

    def unwind(self, stack: Stack, most: int) -> list[Frame]:
        def word_at(address: int) -> int | None:
            offset = address - stack.registers[STACK_POINTER]
            is_copied = 0 <= offset <= len(stack.data) - 8
            data = stack.data[offset:offset + 8] if is_copied else self.read(address, 8)
            return int.from_bytes(data, "little") if len(data) == 8 else None

        first, *returns = self.elfutils.unwind(stack.program_counter, stack.registers, word_at,
                                               most)
        return [self.frame_at(first), *(self.frame_at((one & ADDRESS_BITS) - 1) for one in returns)]

    def finish_names(self, with_lines: Iterable[Frame] = ()) -> None:
        """Makes the names of all frames plain, and finds the source lines of some."""
        plain = plain_names({frame.function for frame in self.frames.values()})
        wanted = set(map(id, with_lines))
        for address, frame in self.frames.items():
            frame.function = plain.get(frame.function, frame.function)
            if id(frame) in wanted and (module := self.module_at(address)) and module.handle:
                frame.source = self.elfutils.source_line(module.handle, address)


def library_of(frame: Frame) -> str:
    return frame.place.rpartition("+")[0]


def is_in_glibc(frame: Frame) -> bool:
    return GLIBC.fullmatch(library_of(frame)) is not None


def split_stack(frames: list[Frame]) -> tuple[str, list[Frame]]:
    """Returns the function of glibc or of the library that the program called, if it has a name,
    and the program's frames. The C++ library's wrappers are passed over."""
    call = ""
    while frames and is_in_glibc(frames[-1]) and not all(map(is_in_glibc, frames)):
        frames = frames[:-1]  # it started the thread
    for index, frame in enumerate(frames):
        if is_in_glibc(frame) or is_ours(library_of(frame)):
            call = frame.function or call
        elif not (frame.function.startswith(("std::", "__gthread_", "__gnu_cxx::")) or
                  library_of(frame).startswith("libstdc++")):
            return call.lstrip("_"), frames[index:]
    return call.lstrip("_"), []
