"""Compiles a lock's file by itself, learns its kind and name, and refuses what cannot work."""

import ctypes
import functools
import hashlib
import os
import re
import sys
from dataclasses import dataclass

from ..errors import Failure
from ..files import decode, read_bytes, split_lines, write_whole
from ..library import KINDS, usual_spelling
from ..text import printable
from .workshop import BuildFailure, run_tool, workshop

LABEL = re.compile(rb"\x01lockswap (mutex|rwlock) ([^\0]*)\0")
NAME = re.compile(r"[a-z][a-z0-9-]{0,31}")
RESERVED_NAMES = ("all", "none", "published-mcs")

# What a compiler may call of its own accord, and the library has.
HELPERS = re.compile(r"mem(set|cpy|move|cmp)|__stack_chk_\w+")
REASONS = {
    r"(m|c|re|v)alloc|free|aligned_alloc|(posix_)?memalign|mmap(64)?|strn?dup":
        "The allocator takes locks itself. Use node_take() or side_memory()",
    r"(pthread_(mutex|rwlock|cond|spin|barrier)|sem|mtx|cnd)_\w+":
        "That call would come back into lockswap. Build on a part such as struct mcs_lock",
    r"__assert_fail|abort": "In place of assert() and abort(), use __builtin_trap()",
    r"sched_yield|u?sleep|nanosleep|syscall": "Wait with wait_more() and wake()",
    r".*": "A program can replace that function or hold a lock in it, so a lock may call only "
           "what lockswap_lock.h has",
}
HINTS = {
    r"No such file|file not found":
        "A lock is one file, which includes only <lockswap_lock.h> and the system's headers",
    r"(?s)error: (redefinition|redeclaration|conflicting types).*algorithms/":
        "One of its names is in lockswap_lock.h too: choose another",
}
# They need the help of the pthread layer, which only the default rwlock has.
UNAVAILABLE_TRAITS = re.compile(r"\.(foreign_read_unlock|honours_writer_kind)\s*=\s*(?:true|1)")


@dataclass(frozen=True)
class LockFile:
    path: str  # as the user gave it
    sha256: str
    folder: str  # in the workshop
    kind: str
    name: str
    has_thread_locals: bool


def shown_name(path: str) -> str:
    """Returns what the compiler is to call the file. It reads lines from there for its messages."""
    return re.sub(r'["\\]|[^ -~]', "_", os.path.abspath(path))


def show_compiler_output(output: str, path: str) -> None:
    for line in output.replace(shown_name(path), path).splitlines():
        print(printable(line.expandtabs()), file=sys.stderr)


def compile_alone(path: str, data: bytes) -> str:
    """Returns the file's folder in the workshop. What is compiled is a copy, so that an edit
    meanwhile cannot come between the hash and the code."""
    text = decode(data)
    if "\0" in text:
        raise Failure(f"{path} is not C source. A lock is given as one .c file")
    if trait := UNAVAILABLE_TRAITS.search(text):
        raise Failure(f"{path}: only the default rwlock can have the trait {trait[1]}")
    copy = "\n".join([f'#line 1 "{shown_name(path)}"', *split_lines(text), ""]).encode()
    folder = f"build/locks/{hashlib.sha256(copy).hexdigest()[:20]}"
    with workshop().alone():
        if not workshop().has(f"{folder}/lock.c"):
            (workshop().folder / folder).mkdir(parents=True, exist_ok=True)
            write_whole(str(workshop().folder / folder / "lock.c"), copy)
    try:
        show_compiler_output(workshop().make([f"{folder}/plain.o"]), path)
    except BuildFailure as failure:
        if found := re.search(r'the state is too large: .*?side_memory\(\)', failure.output):
            raise Failure(f"{path}: {found[0]}") from failure
        show_compiler_output(failure.output, path)
        hint = next((f". {text}" for signs, text in HINTS.items()
                     if re.search(signs, failure.output)), "")
        raise Failure(f"{path} does not compile{hint}") from failure
    return folder


def refuse_foreign_calls(path: str, folder: str) -> None:
    plain = workshop().folder / folder / "plain.o"
    libc = ctypes.CDLL("libc.so.6")
    for symbol in run_tool("nm", "--undefined-only", plain).stdout.split()[1::2]:
        if hasattr(libc, symbol) and not HELPERS.fullmatch(symbol):
            lines = run_tool("nm", "--undefined-only", "--line-numbers", plain).stdout
            line = re.search(rf"{re.escape(symbol)}\t{re.escape(shown_name(path))}(:\d+)", lines)
            reason = next(text for names, text in REASONS.items() if re.fullmatch(names, symbol))
            raise Failure(f"{path}{line[1] if line else ''}: a lock cannot use {symbol}. {reason}")


def built_in_names(kind: str) -> list[str]:
    """Reads the source, since a process has room to load only one copy of the library."""
    registry = (workshop().folder / "algorithms" / "registry.h").read_text()
    entries = registry.partition(f"#define {kind.upper()}_BACKENDS(X)")[2].partition("#")[0]
    return [usual_spelling(name) for name in re.findall(r"X\((\w+)\)", entries)]


def require_free_name(path: str, kind: str, name: str) -> None:
    if not NAME.fullmatch(name):
        raise Failure(f"{path}: '{name}' cannot name a lock. Use up to 32 small letters, digits "
                      "and hyphens, with a letter first")
    if name in (*RESERVED_NAMES, *built_in_names(kind)):
        raise Failure(f"{path}: the name '{name}' is taken. Give the lock one that "
                      f"'lockswap list {kind}' does not show")


@functools.cache
def read_lock_file(path: str) -> LockFile:
    data = read_bytes(path, "the source of a lock", 1)
    folder = compile_alone(path, data)
    plain = workshop().folder / folder / "plain.o"
    label = LABEL.search(plain.read_bytes())
    if label is None:
        raise Failure(f"{path} defines no lock. It must end with LOCKSWAP_MUTEX() or "
                      "LOCKSWAP_RWLOCK(), from <lockswap_lock.h>")
    kind, name = label[1].decode(), label[2].decode(errors="replace")
    require_free_name(path, kind, name)
    refuse_foreign_calls(path, folder)
    symbols = run_tool("nm", "--defined-only", "--format=sysv", plain).stdout
    return LockFile(path, hashlib.sha256(data).hexdigest(), folder, kind, name,
                    re.search(r"\|\s*TLS\|", symbols) is not None)


def lock_file_of_kind(kind: str, path: str) -> LockFile:
    if kind not in KINDS:
        raise Failure(f"--{kind}: only a mutex or a rwlock can come from a file")
    lock = read_lock_file(path.strip())
    if lock.kind != kind:
        raise Failure(f"{lock.path} defines a {lock.kind}, and not a {kind}. Give it to "
                      f"--{lock.kind}")
    return lock
