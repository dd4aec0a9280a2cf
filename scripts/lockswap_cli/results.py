"""What a measurement records, and its JSON form. docs/tables/json-keys.csv has the fields."""

import functools
from dataclasses import dataclass, field

from .documents import Damage, open_document, rebuild, to_document
from .errors import Failure
from .perf.counters import Counter
from .perf.tally import Tally, tally_of

FORMAT = "lockswap-results"
FORMAT_VERSION = 2
BASELINE = "glibc"
LOAD_P99 = "latency_p99_ns"


@dataclass
class Contender:
    name: str
    preload: str = ""
    settings: dict[str, str] = field(default_factory=dict)  # empty unless it is lockswap
    excludes: bool = True  # false for calls that do nothing
    may_overflow: bool = True  # in the try-lock pool
    sources: dict[str, str] = field(default_factory=dict)  # the SHA-256 of each lock's file


@dataclass
class Sample:
    contender: str
    point: str
    round: int  # samples of one round are compared with each other; zero is the warm-up
    failure: str = ""
    stderr_tail: str = ""
    figures: dict[str, float] = field(default_factory=dict)
    counters: list[Counter] = field(default_factory=list)
    reached: list[str] = field(default_factory=list)  # "library", and the kinds of lock that did

    @functools.cached_property
    def tally(self) -> Tally:
        return tally_of(self.counters)


@dataclass
class Server:
    """How to use a program that is a server. The first two are shell commands."""

    load: str
    ready: str = ""
    ready_seconds: float | None = None  # the longest that it may take to be ready, if that is given
    stop_seconds: float = 10  # from SIGTERM to SIGKILL


@dataclass
class Printed:
    """A figure that the program prints, other than the metric."""

    sort: str  # "latency", "shown" or "operations"
    heading: str
    pattern: str
    group: str = ""  # its name in the pattern; if empty, the first that matches
    is_time: bool = False  # it was printed with a unit of time, and is kept in seconds

    @property
    def key(self) -> str:
        """Names it among a sample's figures."""
        return self.sort if self.sort == "operations" else f"{self.sort}:{self.heading}"


@dataclass
class Study:
    """One command under several contenders, of which the first is plain glibc."""

    title: str
    command: list[str]
    contenders: list[Contender]
    axis: str = ""  # the name in braces that each point replaces in the command
    points: list[str] = field(default_factory=lambda: [""])
    prepare: str = ""
    metric: str = ""
    expect: str = ""
    same_output: bool = False
    is_lock_bench: bool = False
    lower_is_better: bool = False  # of the metric
    server: Server | None = None
    samples: list[Sample] = field(default_factory=list)
    printed: list[Printed] = field(default_factory=list)
    metric_unit: str = ""  # as the program printed it
    baseline: str = ""  # a contender's name; if empty, the first's

    @property
    def baseline_name(self) -> str:
        return self.baseline or self.contenders[0].name

    @property
    def has_operations(self) -> bool:
        return any(figure.sort == "operations" for figure in self.printed)

    @property
    def latency_keys(self) -> list[str]:
        """Names the figures that get a ratio of their own. wrk's p99 does, if no other is given."""
        keys = [figure.key for figure in self.printed if figure.sort == "latency"]
        has_p99 = self.server and any(LOAD_P99 in sample.figures for sample in self.samples)
        return keys or [LOAD_P99] * bool(has_p99)

    def fill(self, text: str, point: str) -> str:
        return text.replace(f"{{{self.axis}}}", point) if self.axis else text

    @property
    def has_metric(self) -> bool:
        return bool(self.metric) or self.is_lock_bench

    @property
    def score(self) -> str:
        """Names the figure that the contenders are compared by."""
        if not self.has_metric:
            return "wall_seconds"
        return "latency" if self.lower_is_better else "throughput"

    def speed_of(self, sample: Sample) -> float:
        score = sample.figures[self.score]
        return score if self.score == "throughput" else 1 / score


@dataclass
class Results:
    studies: list[Study]
    created: str = ""
    invocation: list[str] = field(default_factory=list)
    machine: dict[str, str] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=dict)
    seed: int = 0
    events: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    unfinished: str = ""  # why it stopped early


def to_json(results: Results) -> str:
    """Writes version 1 unless a reader of that version would take the figures for what they are
    not."""
    is_new = any(study.server or study.lower_is_better for study in results.studies)
    return to_document(results, FORMAT, FORMAT_VERSION if is_new else 1)


def check_study(study: Study, place: str) -> None:
    names = [contender.name for contender in study.contenders]
    if not names or not study.points or len(set(names)) < len(names):
        raise Damage(f"{place} needs points, and contenders with different names")
    if study.baseline_name not in names:
        raise Damage(f"{place}.baseline is none of its contenders")
    points = set(study.points)
    for index, sample in enumerate(study.samples):
        if sample.contender not in names or sample.point not in points:
            raise Damage(f"{place}.samples[{index}] has an unknown contender or point")
        for figure in ("wall_seconds", study.score):
            if not sample.failure and not 1e-30 < sample.figures.get(figure, 0) < 1e30:
                raise Damage(f"{place}.samples[{index}] has no usable {figure}")


def from_json(text: str, path: str) -> Results:
    document = open_document(text, path, FORMAT, FORMAT_VERSION, "lockswap's results")
    try:
        results: Results = rebuild(Results, document, "")
        for index, study in enumerate(results.studies):
            check_study(study, f".studies[{index}]")
    except Damage as damage:
        raise Failure(f"{path} is damaged: {damage}") from damage
    return results
