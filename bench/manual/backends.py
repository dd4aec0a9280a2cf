"""The manual's tables of backends, from the library's registry."""

from lockswap_cli.library import ALL_KINDS, KINDS, Library

from .markdown import table
from .store import as_csv

SENTENCES = ["summary", "choose_when", "preference", "fairness", "memory", "source"]
TRAITS = {
    "new_reader_passes_writer": "A waiting writer never keeps a new reader out. Without it, a "
    "program hangs if a reader waits for a thread that is about to read",
    "honours_writer_kind": "`PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP` is obeyed",
    "foreign_read_unlock": "Any thread may release a read lock. Without it, that returns `EPERM`",
    "abandons_waits": "A timed call waits like a blocking one. Without it, it repeats a try call, "
    "and can starve",
    "first_come_first_served": "Blocking calls are served in the order of arrival",
    "tries_never_fail_spuriously": "A try call fails only if another thread holds the lock or is "
    "sure to get it",
    "downgrades": "`lockswap_rwlock_downgrade()` works",
    "uses_topology": "It reads the processors and NUMA nodes at start-up",
}


def overview(kind: str) -> str:
    return table(["Name", "Idea", "Choose it when"], (
        [f"`{backend['name']}`", str(backend["summary"]), str(backend["choose_when"])]
        for backend in Library().backends(kind)))


def holders_of(trait: str, library: Library) -> str:
    """Names the backends of each kind that have it, or those that do not if they are far fewer."""
    cells = []
    for kind, plural in zip(KINDS, ("Rwlocks", "Mutexes")):
        having, lacking = ([f"`{backend['name']}`" for backend in library.backends(kind)
                            if backend.get(trait) is value] for value in (True, False))
        if having:
            cells.append(f"{plural}: " + (f"all but {', '.join(lacking)}"
                                          if len(having) > 2 * len(lacking) else ", ".join(having)))
    return ". ".join(cells)


def traits() -> str:
    library = Library()
    return table(["Trait", "Meaning", "Who has it"], (
        [f"`{trait}`", meaning, holders_of(trait, library)] for trait, meaning in TRAITS.items()))


def long_tables() -> dict[str, str]:
    library, columns = Library(), ["name", *SENTENCES]
    return {"backends": as_csv([["kind", *columns], *(
        [kind, *(backend[column] for column in columns)]
        for kind in ALL_KINDS for backend in library.backends(kind))])}


BLOCKS = {"rwlocks": lambda: overview("rwlock"), "mutexes": lambda: overview("mutex"),
          "traits": traits}
