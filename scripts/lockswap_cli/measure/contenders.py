"""Turns names of backends and policies into contenders."""

import itertools
import os

from ..config import read_config
from ..errors import Failure
from ..library import KINDS, PREFIX, SWITCHED_KINDS, Library, backend_in, usual_spelling
from ..results import BASELINE, Contender

POLICIES = ["park", "yield", "spin"]
# From our environment, and so recorded.
PASSED_ON = ("WAIT", "MEMBARRIER", "SCHEDULER_CALLS", "NUMA_NODES", "RULES", "PROFILE",
             *(kind.upper() for kind in SWITCHED_KINDS))


def names_in(lists: list[str]) -> list[str]:
    return [usual_spelling(name) for text in lists for name in text.split(",")]


def choose(library: Library, option: str, lists: list[str], source: str = "") -> list[str]:
    """Checks the names in comma-separated lists, and returns each once, in its usual spelling."""
    every = POLICIES if option == "wait" else library.own_backends(option)
    place = source or f"--{option}"
    chosen = []
    for name in names_in(lists):
        if name == "all":
            chosen += every
        elif not name:
            raise Failure(f"{place}: a name in the list is empty")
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
        settings = {PREFIX + option.upper(): value
                    for option, value in (dict.fromkeys(KINDS, BASELINE) | named).items()}
        name = " ".join([*(f"{option}={value}" for option, value in named.items()),
                         *(f"+{extra.lower()}" for extra in ("RULES", "PROFILE")
                           if PREFIX + extra in inherited)])
        contenders.append(Contender(name, str(library.path), inherited | settings,
                                    may_overflow=choice.get("rwlock") not in exact))
    return contenders
