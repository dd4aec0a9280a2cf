"""What a profile comes to, and its JSON form. docs/tuning.md describes the fields."""

from dataclasses import dataclass, field

from ..documents import Damage, open_document, rebuild, to_document
from ..errors import Failure

FORMAT = "lockswap-profile-report"
FORMAT_VERSION = 1
DEFAULT_ROWS = 10

# No backend can win back more than locks take, and noise would hide this much.
NEGLIGIBLE_SHARE = 0.02


@dataclass
class Frame:
    place: str  # the library and the offset of the call
    function: str = ""
    path: str = ""
    build_id: str = ""
    source: str = ""  # file and line

    @property
    def label(self) -> str:
        """Returns the frame's name as a rule must give it."""
        return self.function or self.place


@dataclass
class Site:
    """The locks of one origin, kind and backend."""

    kind: str
    name: str = ""
    backend: str = ""
    bound_by: str = ""  # "setting", "rule", or the attribute that makes it glibc's
    symbol: str = ""
    library: str = ""
    stack: list[Frame] = field(default_factory=list)
    is_overflow: bool = False  # it stands for all the sites that there was no room for
    locks: int = 0
    acquisitions: int = 0
    reads: int = 0
    failed: int = 0
    contended: int = 0
    threads: int = 0
    wait_seconds: float = 0
    wait_p99_seconds: float = 0
    wait_max_seconds: float = 0
    call_seconds: float = 0
    hold_mean_seconds: float = 0
    hold_max_seconds: float = 0
    cost_seconds: float = 0
    selector: str = ""  # a rule, up to its "="
    suggestion: str = ""
    reason: str = ""

    @property
    def calls(self) -> int:
        return max(self.acquisitions + self.failed, 1)

    @property
    def read_share(self) -> float:
        return self.reads / max(self.acquisitions, 1)

    @property
    def contended_share(self) -> float:
        return (self.contended + self.failed) / self.calls

    @property
    def can_be_swapped(self) -> bool:
        return self.bound_by in ("setting", "rule")


@dataclass
class Profile:
    sites: list[Site]  # the most expensive first
    command: list[str] = field(default_factory=list)
    elapsed_seconds: float = 0
    cpu_seconds: float = 0  # zero if it is not known
    processes: int = 0
    threads: int = 0
    threads_are_exact: bool = True
    is_partial: bool = False  # the command left processes running

    def share_of(self, seconds: float) -> float:
        """Returns a time as a share of the CPU time, so that a server's idle hours do not hide its
        locks."""
        return seconds / max(self.cpu_seconds or self.elapsed_seconds, seconds, 1e-9)

    def rank(self) -> None:
        for site in self.sites:
            site.cost_seconds = site.wait_seconds + site.call_seconds
        self.sites.sort(key=lambda site: -site.cost_seconds)

    def set_times(self, elapsed: float, cpu: float) -> None:
        """Sets the run's times, and scales the time in calls down to fit. Timing a call gives other
        threads a chance to take the lock's cache line, so in a tight loop the samples can add up to
        more CPU time than there was."""
        self.elapsed_seconds, self.cpu_seconds = elapsed, cpu
        sampled = sum(site.call_seconds for site in self.sites)
        if 0 < cpu < sampled:
            for site in self.sites:
                site.call_seconds *= cpu / sampled
        self.rank()

    @property
    def cost_seconds(self) -> float:
        return sum(site.cost_seconds for site in self.sites)

    @property
    def is_negligible(self) -> bool:
        return self.share_of(self.cost_seconds) < NEGLIGIBLE_SHARE


def to_json(profile: Profile) -> str:
    return to_document(profile, FORMAT, FORMAT_VERSION)


def check_figures(record: Profile | Site, given: dict[str, object], place: str) -> None:
    for name, value in vars(record).items():
        if isinstance(value, (int, float)) and not isinstance(value, bool):
            if name not in given:
                raise Damage(f"{place}.{name} is missing")
            if not 0 <= value < 1e30:
                raise Damage(f"{place}.{name} cannot be {str(value)[:40]}")


def from_json(text: str, path: str) -> Profile:
    document = open_document(text, path, FORMAT, FORMAT_VERSION, "a profile")
    try:
        profile: Profile = rebuild(Profile, document, "")
        check_figures(profile, document, "")
        for index, site in enumerate(profile.sites):
            check_figures(site, document["sites"][index], f".sites[{index}]")
            if max(site.reads, site.contended) > site.acquisitions:
                raise Damage(f".sites[{index}] has more reads or waits than acquisitions")
    except Damage as damage:
        raise Failure(f"{path} is damaged: {damage}") from damage
    profile.rank()
    return profile
