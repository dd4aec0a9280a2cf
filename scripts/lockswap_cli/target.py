"""Tells, from a program's file, whether a preload can reach it."""

import os
import shutil
import stat
import struct
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

PT_INTERP = 3
ELFCLASS64 = 2
LONGEST_PATH = 4096
MOST_INTERPRETERS = 5  # the kernel follows no longer chain of #! lines
MACHINE_NAMES = {3: "i386", 8: "MIPS", 21: "PowerPC", 22: "s390", 40: "ARM", 62: "x86-64",
                 183: "aarch64", 243: "RISC-V"}


@dataclass(frozen=True)
class Elf:
    architecture: str
    loader: str  # empty if it names none


def read_elf(file: BinaryIO) -> Elf | None:
    file.seek(0)
    header = file.read(64)
    if len(header) < 52 or not header.startswith(b"\x7fELF"):
        return None
    order = ">" if header[5] == 2 else "<"
    machine, = struct.unpack_from(order + "H", header, 18)
    bits = 64 if header[4] == ELFCLASS64 else 32
    architecture = f"{bits}-bit {MACHINE_NAMES.get(machine, f'ELF machine {machine}')}"
    if bits != 64:
        return Elf(architecture, "")

    table, entry_size, entries = struct.unpack_from(order + "Q14xHH", header, 32)
    for index in range(entries):
        file.seek(table + index * entry_size)
        kind, offset, size = struct.unpack(order + "I4xQ16xQ", file.read(40))
        if kind == PT_INTERP:
            file.seek(offset)
            return Elf(architecture, os.fsdecode(file.read(min(size, LONGEST_PATH)).rstrip(b"\0")))
    return Elf(architecture, "")


def script_interpreter(file: BinaryIO, search_path: str | None) -> str | None:
    """Returns the program that a #! line names, seeing through `env NAME`."""
    line = file.readline(LONGEST_PATH)
    words = [os.fsdecode(word) for word in line[2:].split()] if line.startswith(b"#!") else []
    if len(words) > 1 and os.path.basename(words[0]) == "env":
        name = next((word for word in words[1:] if word[0] != "-" and "=" not in word), words[0])
        return shutil.which(name, path=search_path)
    return words[0] if words else None


def privilege_obstacle(path: str) -> str | None:
    status = os.stat(path)
    secure = "so the loader ignores LD_PRELOAD"
    if status.st_mode & stat.S_ISUID:
        return f"is set-uid, {secure} unless its owner runs it"
    if status.st_mode & stat.S_ISGID and status.st_mode & stat.S_IXGRP:
        return f"is set-gid, {secure} unless its group runs it"
    if os.geteuid() != 0 and "security.capability" in os.listxattr(path):
        return f"has file capabilities, {secure}"
    return None


def format_obstacle(path: str, program: Elf, ours: Elf) -> str | None:
    if program.architecture != ours.architecture:
        return (f"is built for another architecture ({program.architecture}), "
                f"and the library for {ours.architecture}")
    if "musl" in program.loader:
        return "is linked with musl, and the library works with glibc alone"
    if not program.loader and not os.path.basename(path).startswith(("ld-linux", "ld.so")):
        return "is statically linked, so nothing can be preloaded into it"
    return None


def obstacle(path: str, library: Path, search_path: str | None) -> str | None:
    """Says why the library will not be in force in this program, if a reason can be seen."""
    try:
        with open(library, "rb") as file:
            ours = read_elf(file)
        for _ in range(MOST_INTERPRETERS):
            if not os.path.isfile(path):
                break
            reason = None
            if os.access(path, os.R_OK):
                with open(path, "rb") as file:
                    interpreter = script_interpreter(file, search_path)
                    program = read_elf(file)
                if interpreter is not None:
                    path = interpreter
                    continue
                reason = format_obstacle(path, program, ours) if program and ours else None
            reason = reason or privilege_obstacle(path)
            return f"{path} {reason}" if reason else None
    except (OSError, ValueError, OverflowError, struct.error):
        pass  # a damaged file is for exec to judge
    return None
