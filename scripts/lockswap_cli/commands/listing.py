"""`lockswap list`: the backends, as the library's registry describes them."""

import argparse
import difflib
import json

from ..errors import Failure
from ..library import (ALL_KINDS, KINDS, PREFIX, SWITCHED_KINDS, Backend, Library, is_path,
                       usual_spelling)
from ..outside.building import private_library
from ..outside.lock_file import read_lock_file
from ..screen import prose_width, wrapped


# What glibc does beyond POSIX, and how to say that a backend does not.
DEPARTURES = {
    "new_reader_passes_writer": "a new reader may wait behind a waiting writer",
    "honours_writer_kind": "the lock's writer-preferring kind is ignored",
    "foreign_read_unlock": "a read lock must be released by the thread that took it",
    "abandons_waits": "a timed call retries a try-lock instead of queueing",
}
EXTRAS = {
    "downgrades": "lockswap_rwlock_downgrade()",
    "tries_never_fail_spuriously": "try calls that never fail spuriously",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("names", nargs="*", metavar="NAME",
                        help="describe these backends, or kinds of lock, in full")
    parser.add_argument("--details", action="store_true", help="describe every backend in full")
    parser.add_argument("--json", action="store_true", help="print every trait, as JSON")


def label_of(backend: Backend) -> str:
    return f"{backend['name']}{' (default)' if backend['default'] else ''}"


def in_full(backend: Backend, kind: str, columns: int) -> list[str]:
    departures = [text for trait, text in DEPARTURES.items()
                  if kind in KINDS and backend.get(trait) is False]
    rows = {
        "choose when": backend["choose_when"],
        "prefers": backend["preference"],
        "fairness": backend["fairness"],
        "memory": backend["memory"],
        "offers": "; ".join(text for trait, text in EXTRAS.items() if backend.get(trait)),
        "unlike glibc": "; ".join(departures),
        "source": backend["source"],
    }
    lines = ["", *wrapped(f"{label_of(backend)}: {backend['summary']}", columns, "  ", "    ")]
    for label, text in rows.items():
        if text:
            lines += wrapped(str(text), columns, f"    {label:14}")
    return lines


def chosen(library: Library, names: list[str]) -> dict[str, list[Backend]]:
    """Returns the backends that the names pick out, by kind. With no names it returns all."""
    every = {kind: library.backends(kind) for kind in ALL_KINDS}
    wanted = list(map(usual_spelling, names))
    known = [*ALL_KINDS, *(str(entry["name"]) for entries in every.values() for entry in entries)]
    for name in wanted:
        if name not in known:
            nearest = difflib.get_close_matches(name, known, 1, 0)[0]
            raise Failure(f"there is no backend '{name}'. Did you mean '{nearest}'?")
    return {kind: [entry for entry in entries
                   if not wanted or kind in wanted or entry["name"] in wanted]
            for kind, entries in every.items()}


def main(arguments: argparse.Namespace) -> int:
    files = {name: read_lock_file(name) for name in arguments.names if is_path(name)}
    library = Library(private_library(list(files.values())) if files else None)
    backends = chosen(library, [files[name].name if name in files else name
                                for name in arguments.names])
    if arguments.json:
        print(json.dumps(library.registry() | backends, indent=2))
        return 0
    columns = prose_width()
    is_brief = not (arguments.names or arguments.details)
    room = max(len(label_of(entry)) for entries in backends.values() for entry in entries)
    sections = []
    for kind, entries in backends.items():
        lines = wrapped(f"{kind} backends (--{kind}, {PREFIX}{kind.upper()})", columns)
        for entry in entries:
            lines += (wrapped(str(entry["summary"]), columns, f"  {label_of(entry):{room}}  ")
                      if is_brief else in_full(entry, kind, columns))
        if entries:
            sections.append(lines)
    notes = []
    if any(backends[kind] for kind in SWITCHED_KINDS):
        notes.append("Semaphores, barriers and spin locks default to glibc if the mutex is not "
                     "adaptive.")
    if is_brief:
        notes.append("'lockswap list NAME' says when to choose a backend.")
    if notes:
        sections.append(wrapped(" ".join(notes), columns))
    print("\n\n".join(map("\n".join, sections)))
    return 0
