"""What a profile comes to, and its JSON form. docs/tables/json-keys.csv has the fields."""

from dataclasses import dataclass, field

from ..documents import Damage, open_document, rebuild, to_document
from ..errors import Failure
from ..frames import Frame

FORMAT = "lockswap-profile-report"
FORMAT_VERSION = 3
DEFAULT_ROWS = 10
SHORT_SLEEP_SECONDS = 50e-6  # as in interpose/profile/format.h
UNKNOWN_CODE = "(unknown code)"

# A thread that sleeps on one of these waits for work or for an event, and not for a holder.
IDLE_KINDS = ("condvar", "semaphore", "barrier")
SETTING_FOR = {"condvar": "mutex", "lock": "mutex"}  # the second is of a kind that is not known
NEW_IN_VERSION = {2: ("signals", "spin_seconds", "short_sleeps", "short_sleep_seconds"),
                  3: ("long_waits", "long_hold_seconds", "unfinished_seconds", "dropped_events")}


@dataclass
class Waiter:
    """The calls that led to some of a site's waits."""

    frame: Frame  # the innermost
    callers: list[str]
    wait_seconds: float  # from samples

    @property
    def labels(self) -> list[str]:
        return [self.frame.label, *self.callers]


@dataclass
class Holder(Waiter):
    """The calls that led to some of a site's unlocks. Its time is what others waited for it."""

    hold_max_seconds: float = 0


@dataclass
class Unfinished:
    """A wait that has not ended."""

    process: int
    thread: int
    began_seconds: float  # on the monotonic clock
    seconds: float | None  # so far; unknown if its process was killed unobserved
    goes_on: bool = False


@dataclass
class Event:
    sort: str  # "wait" or "hold"
    process: int
    thread: int
    began_seconds: float
    seconds: float
    thread_name: str = ""
    function: str = ""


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
    signals: int = 0
    threads: int = 0
    wait_seconds: float = 0
    spin_seconds: float = 0  # of the waits that never slept
    short_sleeps: int = 0
    short_sleep_seconds: float = 0
    long_waits: int = 0  # too long to be short sleeps
    wait_p99_seconds: float = 0
    wait_max_seconds: float = 0
    call_seconds: float = 0
    hold_mean_seconds: float = 0
    hold_max_seconds: float = 0
    long_hold_seconds: float = 0  # that threads waited during long holds
    unfinished_seconds: float = 0  # which `wait_seconds` leaves out
    cost_seconds: float = 0
    selector: str = ""  # a rule, up to its "="
    suggestion: str = ""
    reason: str = ""
    waiters: list[Waiter] = field(default_factory=list)  # those that waited longest first
    holders: list[Holder] = field(default_factory=list)  # those most to blame first
    unfinished: list[Unfinished] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)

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

    @property
    def cpu_seconds(self) -> float:
        return self.call_seconds + self.spin_seconds

    @property
    def sleep_seconds(self) -> float:
        return max(self.wait_seconds - self.spin_seconds, 0) + self.unfinished_seconds

    @property
    def blocked_seconds(self) -> float:
        return 0 if self.kind in IDLE_KINDS else self.sleep_seconds

    @property
    def idle_seconds(self) -> float:
        return self.sleep_seconds - self.blocked_seconds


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
    window: str = ""  # the part of the run that it covers, unless that is all
    has_every_kind: bool = False  # version 1 has only mutexes and rwlocks, and no short sleeps
    has_holders: bool = False  # versions 1 and 2 have none, and no unfinished waits or events
    dropped_events: int = 0
    is_sampled: bool = False  # from outside, so it has no counts; the rest are for such a one
    has_call_times: bool = True
    is_deadlocked: bool = False
    counters: dict[str, float] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)  # on what perf could not measure

    def share_of(self, seconds: float) -> float:
        """Returns a time as a share of the CPU time, so that a server's idle hours do not hide its
        locks."""
        return seconds / max(self.cpu_seconds or self.elapsed_seconds, seconds, 1e-9)

    def rank(self) -> None:
        """Sorts the sites by cost. An idle wait costs nothing, unless it is a short one."""
        for site in self.sites:
            site.cost_seconds = (site.cpu_seconds + site.blocked_seconds +
                                 (site.short_sleep_seconds if site.kind in IDLE_KINDS else 0))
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


def to_json(profile: Profile) -> str:
    return to_document(profile, FORMAT, FORMAT_VERSION)


def check_figures(record: object, given: dict[str, object], place: str,
                  optional: tuple[str, ...]) -> None:
    for name, value in vars(record).items():
        if isinstance(value, (int, float)) and not isinstance(value, bool):
            if name not in given and name not in optional:
                raise Damage(f"{place}.{name} is missing")
            if not 0 <= value < 1e30:
                raise Damage(f"{place}.{name} cannot be {str(value)[:40]}")


def from_json(text: str, path: str) -> Profile:
    document = open_document(text, path, FORMAT, FORMAT_VERSION, "a profile")
    optional = tuple(name for version, names in NEW_IN_VERSION.items() for name in names
                     if version > document["format_version"])
    try:
        profile: Profile = rebuild(Profile, document, "")
        check_figures(profile, document, "", optional)
        for index, site in enumerate(profile.sites):
            check_figures(site, document["sites"][index], f".sites[{index}]", optional)
            for name in ("waiters", "holders", "unfinished", "events"):
                for part, given in zip(getattr(site, name), document["sites"][index].get(name, [])):
                    check_figures(part, given, f".sites[{index}].{name}[]", optional)
            if max(site.reads, site.contended) > site.acquisitions:
                raise Damage(f".sites[{index}] has more reads or waits than acquisitions")
    except Damage as damage:
        raise Failure(f"{path} is damaged: {damage}") from damage
    profile.rank()
    return profile
