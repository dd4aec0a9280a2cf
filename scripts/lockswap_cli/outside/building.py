"""Builds our programs with outside locks in them, or finds them in the cache."""

import functools
import re
import shutil
from pathlib import Path

from ..errors import Failure, report
from ..library import KINDS
from .lock_file import LockFile, show_compiler_output, shown_name
from .workshop import BuildFailure, require_tools, run_tool, workshop


def build_with(locks: list[LockFile], target: str, what: str, *variables: str) -> Path:
    files = " and ".join(lock.path for lock in locks)
    try:
        workshop().make([target], *variables,
                        notice=f"compiling {what}" + (f" with {files}" if locks else ""))
    except BuildFailure as failure:
        if not locks:
            raise
        show_compiler_output(failure.output, locks[0].path)
        hint = ". Atomics can have 8 bytes at most" * ("atomic128" in failure.output or
                                                       "__atomic_" in failure.output)
        raise Failure(f"{what} cannot be built with {files}{hint}") from failure
    return workshop().folder / target


@functools.cache
def warn_if_not_inlined(lock: LockFile) -> None:
    errors = (workshop().folder / lock.folder / "clashes").read_text(errors="replace")
    if errors:
        line = re.search(rf"{re.escape(shown_name(lock.path))}(:\d+)", errors)
        report(f"warning: {lock.path}{line[1] if line else ''} has a name that lockswap uses too. "
               "Rename it, or each lock call costs one function call more")


def private_library(locks: list[LockFile]) -> Path:
    locks = sorted(set(locks), key=lambda lock: (lock.kind, lock.path))
    for kind in KINDS:
        if len(paths := [lock.path for lock in locks if lock.kind == kind]) > 1:
            raise Failure(f"a library has room for one {kind} from a file, and both {paths[0]} and "
                          f"{paths[1]} define one")
    folder = "build/locks/" + "-".join(Path(lock.folder).name for lock in locks)
    objects = " ".join(f"{lock.folder}/{lock.kind}.o" for lock in locks)
    library = build_with(locks, f"{folder}/liblockswap.so", "the library",
                         f"OUTSIDE_OBJECTS={objects}")
    for lock in locks:
        warn_if_not_inlined(lock)
    return library


def on_the_machine(program: str, lock: LockFile | None, what: str) -> Path:
    if lock is None:
        return build_with([], f"build/{program}/{program}", what)
    if lock.has_thread_locals:
        raise Failure(f"{lock.path} has a thread-local variable, which {what} cannot follow. Keep "
                      "that in a queue node or in side memory")
    return build_with([lock], f"{lock.folder}/{program}", what)


def simulator_with(lock: LockFile | None) -> Path:
    require_tools({"gcc": "gcc"}, "the simulator")
    return on_the_machine("simulator", lock, "the simulator")


def checker_with(lock: LockFile | None) -> Path:
    missing = []
    if shutil.which("g++") is None:
        missing = ["g++", "relacy-dev"]
    elif run_tool("g++", "-E", "-M", "-x", "c++", "-",
                  text="#include <relacy/context.hpp>\n").returncode != 0:
        missing = ["relacy-dev"]
    if missing:
        raise Failure(f"it needs {' and '.join(missing)}. On Debian, run: apt-get install "
                      f"{' '.join(missing)}")
    return on_the_machine("checker", lock, "the model checker")
