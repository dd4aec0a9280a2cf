"""The settings that a profile makes plausible, the likeliest first."""

from ..library import KINDS, PREFIX, SWITCHED_KINDS, Library
from ..measure.contenders import of_lockswap
from ..measure.machine import usable_processors
from ..profiling.advice import HARDLY_WRITTEN, READ_MOSTLY, WORTH_A_RULE
from ..profiling.model import Profile, Site
from ..profiling.verdict import is_negligible, savable_seconds
from ..results import BASELINE, Contender

DEFAULTS = "the defaults"
MOST_RULES = 8


def candidate(library: Library, name: str, rules: list[str] | None = None,
              **backends: str) -> Contender:
    """Makes a contender for the race. A kind of lock that is not named gets its default."""
    unnamed = dict.fromkeys(KINDS, "adaptive") | dict.fromkeys(SWITCHED_KINDS, "")
    contender, = of_lockswap(library, [unnamed | backends], [])
    contender.name = name
    contender.settings |= {PREFIX + "RULES": ",".join(rules or []), PREFIX + "PROFILE": ""}
    return contender


def rivals_for(site: Site) -> list[str]:
    """Names the backends that are worth racing against the default on these locks."""
    if site.threads <= 1:
        return []
    if site.kind == "mutex":
        # A queue lock all but stops with more threads than processors.
        return ["backoff", "mcs"] if 2 < site.threads <= usable_processors() else ["backoff"]
    if site.read_share >= HARDLY_WRITTEN:
        return ["bravo", "tl-biased"]
    return ["bravo"] if site.read_share >= READ_MOSTLY else []


def rules_for(sites: list[Site], backend: str) -> list[str]:
    return list(dict.fromkeys(f"{site.selector}={backend}" for site in sites))


def switchings(library: Library, reached: list[str]) -> list[Contender]:
    """Lists the settings to race for the program's semaphores, barriers and spin locks."""
    used = [kind for kind in SWITCHED_KINDS if kind in reached]
    candidates = [candidate(library, f"the defaults, but glibc for every {kind}", [],
                            **{kind: BASELINE}) for kind in used]
    if used and set(KINDS) & set(reached):
        candidates.append(candidate(library, f"adaptive for every {' and '.join(used)} alone", [],
                                    **dict.fromkeys(KINDS, BASELINE),
                                    **dict.fromkeys(used, "adaptive")))
    return candidates


def plausible(library: Library, profile: Profile) -> list[Contender]:
    """Lists the settings to race, with the defaults first. A named backend gets only the hot locks
    that it suits, since another lock may depend on something that only glibc and the defaults
    allow."""
    hot = [site for site in profile.sites if site.selector and
           profile.share_of(savable_seconds(site, profile)) >= WORTH_A_RULE][:MOST_RULES]
    candidates = [candidate(library, DEFAULTS)]
    if is_negligible(profile) or not hot:
        return candidates

    suited: dict[tuple[str, str], list[Site]] = {}
    for site in hot:
        for backend in rivals_for(site):
            suited.setdefault((site.kind, backend), []).append(site)
    for (kind, backend), sites in suited.items():
        candidates.append(candidate(library, f"{backend} for each hot {kind}",
                                    rules_for(sites, backend)))
    if set(KINDS) <= {site.kind for site in profile.sites}:
        for kind in dict.fromkeys(site.kind for site in hot):
            other, = set(KINDS) - {kind}
            candidates.append(candidate(library, f"adaptive for every {kind} alone", [],
                                        **{other: BASELINE}))
    if len(hot) < sum(site.kind in KINDS for site in profile.sites):
        candidates.append(candidate(library, "adaptive for the hot locks alone",
                                    rules_for(hot, "adaptive"), rwlock=BASELINE, mutex=BASELINE))
    return candidates
