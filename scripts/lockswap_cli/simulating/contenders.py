"""Which locks are run, and how each waited when it was published."""

from ..library import KINDS, Library
from .points import DEFAULT, GLIBC, Contender

Names = dict[str, list[str]]  # by kind

# The simulator has these besides the library's backends.
PUBLISHED_MCS = "published-mcs"
MODELS = {"mutex": [GLIBC, PUBLISHED_MCS], "rwlock": [GLIBC]}

# Few enough for one plot: a queue lock, a NUMA-aware lock and recent rivals of each kind.
WELL_KNOWN = {"mutex": ["mcs", "cna", "shfllock", "mutexee"],
              "rwlock": ["phase-fair", "c-rw-wp", "bravo"]}

# The waiters of all the others spin. Those of mcs-tp never sleep, since a sleeper would look
# preempted, and those of monitor spin, as all do in Hsieh and Weihl's paper.
PUBLISHED_WITH_SLEEP = {"mutexee", "shfllock", "gcr", "malthusian"}


def registered() -> Names:
    library = Library()
    return {kind: library.own_backends(kind) for kind in KINDS}


def usual_choice() -> Names:
    return {kind: [GLIBC, DEFAULT, *(name for name in WELL_KNOWN[kind] if name in names)]
            for kind, names in registered().items()}


def as_published(name: str) -> Contender:
    return Contender(name, "park" if name in PUBLISHED_WITH_SLEEP else "spin", is_bare=True)


def simulated_forms(names: list[str]) -> list[Contender]:
    return [*(Contender(name) for name in names if name != PUBLISHED_MCS),
            *(as_published(name) for name in names if name not in (GLIBC, DEFAULT))]


def real_forms(names: list[str]) -> list[Contender]:
    """A real program always goes through the pthread layer, so only the policy can differ."""
    return list(dict.fromkeys(form._replace(is_bare=False) for form in simulated_forms(names)))
