"""`lockswap list`: the backends, as the library's registry describes them."""

import argparse
import json
import textwrap

from ..library import KINDS, PREFIX, SWITCHED_KINDS, Backend, Library

WIDTH = 100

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
    parser.add_argument("--json", action="store_true", help="print every trait, as JSON")


def describe(backend: Backend) -> str:
    departures = [text for trait, text in DEPARTURES.items() if backend.get(trait) is False]
    rows = {
        "choose when": backend["choose_when"],
        "prefers": backend["preference"],
        "fairness": backend["fairness"],
        "memory": backend["memory"],
        "offers": "; ".join(text for trait, text in EXTRAS.items() if backend.get(trait)),
        "unlike glibc": "; ".join(departures),
        "source": backend["source"],
    }
    marker = " (default)" if backend["default"] else ""
    lines = [f"  {backend['name']}{marker}: {backend['summary']}"]
    for label, text in rows.items():
        lines += textwrap.wrap(str(text), WIDTH, initial_indent=f"    {label:14}",
                               subsequent_indent=" " * 18)
    return "\n".join(lines)


def main(arguments: argparse.Namespace) -> int:
    library = Library()
    if arguments.json:
        print(json.dumps(library.registry(), indent=2))
        return 0
    sections = []
    for kind in KINDS:
        sections.append(f"{kind} backends (--{kind}, {PREFIX}{kind.upper()})")
        sections += map(describe, library.backends(kind))
    for kind in SWITCHED_KINDS:
        sections.append("\n".join([
            f"{kind} backends (--{kind}, {PREFIX}{kind.upper()})",
            *(f"  {backend['name']}: {backend['summary']}" for backend in library.backends(kind))]))
    sections.append("Unless set, each of the last three is adaptive only when the mutex is.")
    print("\n\n".join(sections))
    return 0
