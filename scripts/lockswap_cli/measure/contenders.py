"""Turns names of backends and policies into contenders."""

import itertools
import os

from ..config import read_config
from ..errors import Failure
from ..library import KINDS, PREFIX, SWITCHED_KINDS, Library, backend_in, is_path, usual_spelling
from ..outside.building import private_library
from ..outside.lock_file import lock_file_of_kind
from ..results import BASELINE, Contender

POLICIES = ["park", "yield", "spin"]
# From our environment, and so recorded.
PASSED_ON = ("WAIT", "MEMBARRIER", "SCHEDULER_CALLS", "NUMA_NODES", "RULES", "PROFILE",
             *(kind.upper() for kind in SWITCHED_KINDS))


def names_in(lists: list[str]) -> list[str]:
    return [name.strip() if is_path(name) else usual_spelling(name)
            for text in lists for name in text.split(",")]


def choose(library: Library, option: str, lists: list[str], source: str = "") -> list[str]:
    """Checks the names in comma-separated lists, and returns each once, in its usual spelling.
    On the command line, which has no `source`, a lock's file may stand for a name."""
    every = POLICIES if option == "wait" else library.own_backends(option)
    place = source or f"--{option}"
    chosen = []
    for text in lists:
        if "," in text and os.path.isfile(text):
            raise Failure(f"{place}: a comma separates locks here, so rename the file {text}")
    for name in names_in(lists):
        if name == "all":
            chosen += every
        elif not name:
            raise Failure(f"{place}: a name in the list is empty")
        elif is_path(name) and not source and option != "wait":
            chosen.append(lock_file_of_kind(option, name).path)
        elif complaint := library.complaint(PREFIX + option.upper(), name):
            raise Failure(f"{place}: {complaint}")
        else:
            chosen.append(name)
    return list(dict.fromkeys(chosen))


def inherited_settings(library: Library) -> dict[str, str]:
    inherited = {PREFIX + name: value for name in PASSED_ON
                 if (value := os.environ.get(PREFIX + name))}
    for variable, value in inherited.items():
        if complaint := library.complaint(variable, value):
            raise Failure(complaint)
    return inherited


def of_file(library: Library, path: str) -> Contender:
    """Makes a contender of a configuration file. What that leaves out is the library's default."""
    settings = inherited_settings(library) | read_config(path, library.complaint)
    settings |= {PREFIX + kind.upper(): backend_in(settings, kind) for kind in KINDS}
    return Contender(f"config={path}", str(library.path), settings)


def of_lockswap(library: Library, choices: list[dict[str, str]],
                policies: list[str]) -> list[Contender]:
    """Makes a contender of each choice under each policy. A choice names a backend for one or more
    kinds of lock."""
    inherited = inherited_settings(library)
    exact = {backend["name"] for backend in library.backends("rwlock")
             if backend["tries_never_fail_spuriously"]}
    contenders = []
    for choice, policy in itertools.product(choices, policies or [""]):
        named = choice | ({"wait": policy} if policy else {})
        files = [lock_file_of_kind(kind, name) for kind, name in choice.items() if is_path(name)]
        settings = {PREFIX + option.upper(): value
                    for option, value in (dict.fromkeys(KINDS, BASELINE) | named).items()}
        settings |= {PREFIX + file.kind.upper(): file.name for file in files}
        name = " ".join([*(f"{option}={value}" for option, value in named.items()),
                         *(f"+{extra.lower()}" for extra in ("RULES", "PROFILE")
                           if PREFIX + extra in inherited)])
        contenders.append(Contender(name, str(private_library(files) if files else library.path),
                                    inherited | settings,
                                    may_overflow=choice.get("rwlock") not in exact,
                                    sources={file.path: file.sha256 for file in files}))
    return contenders
