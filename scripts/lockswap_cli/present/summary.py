"""What a study's samples come to: a row for each contender, a conclusion and warnings."""

import math
import statistics
from dataclasses import dataclass

from ..estimate import Estimate, estimate
from ..library import ALL_KINDS, backend_in
from ..results import BASELINE, Contender, Results, Sample, Study

NOISY_LOAD = 0.1  # the share of our processors that went to others
NOISY_SPREAD = 0.1
SHORT_SECONDS = 0.02


@dataclass
class Row:
    contender: Contender
    point: str
    samples: list[Sample]
    good: list[Sample]  # neither failed nor a warm-up
    speeds: dict[int, float]  # of those, by round
    speed_up: Estimate | None = None
    is_baseline: bool = False

    @property
    def failed(self) -> list[Sample]:
        return [sample for sample in self.samples if sample.failure]

    def values(self, figure: str) -> list[float]:
        return [sample.figures[figure] for sample in self.good if figure in sample.figures]

    def against(self, other: "Row") -> Estimate | None:
        ratios = [speed / other.speeds[number] for number, speed in self.speeds.items()
                  if number in other.speeds]
        return estimate(ratios) if ratios else None

    @property
    def verdict(self) -> str:
        if self.failed:
            return f"FAILED {len(self.failed)} of {len(self.samples)}"
        if self.is_baseline:
            return "baseline"
        if self.speed_up is None:
            return "no runs to compare"
        if not self.speed_up.is_clear:
            return "no clear difference"
        return "faster" if self.speed_up.median > 1 else "slower"


def baseline_of(rows: list[Row]) -> Row:
    return next(row for row in rows if row.is_baseline)


def latency_ratio(row: Row, other: Row, key: str) -> Estimate | None:
    """Returns one's latency over the other's, from the rounds in which neither is zero."""
    others = {sample.round: sample.figures.get(key, 0) for sample in other.good}
    ratios = [ratio for sample in row.good if others.get(sample.round, 0) > 0 and
              0 < (ratio := sample.figures.get(key, 0) / others[sample.round]) < math.inf]
    return estimate(ratios) if ratios and row is not other else None


def relative_deviation(values: list[float]) -> float | None:
    return statistics.stdev(values) / statistics.fmean(values) if len(values) > 1 else None


def rows_of(study: Study, point: str, samples: list[Sample]) -> list[Row]:
    own: dict[str, list[Sample]] = {contender.name: [] for contender in study.contenders}
    for sample in samples:
        own.get(sample.contender, []).append(sample)
    rows: list[Row] = []
    for contender in study.contenders:
        good = [sample for sample in own[contender.name] if sample.round > 0 and not sample.failure]
        speeds = {sample.round: study.speed_of(sample) for sample in good}
        rows.append(Row(contender, point, own[contender.name], good, speeds,
                        is_baseline=contender.name == study.baseline_name))
    for row in rows:
        row.speed_up = None if row.is_baseline else row.against(baseline_of(rows))
    return rows


def rows_by_point(study: Study) -> dict[str, list[Row]]:
    samples: dict[str, list[Sample]] = {point: [] for point in study.points}
    for sample in study.samples:
        samples[sample.point].append(sample)
    return {point: rows_of(study, point, own) for point, own in samples.items()}


def idleness(contender: Contender, samples: list[Sample]) -> str:
    """Says why the runs tell nothing about this contender's locks. The result is empty if they
    do."""
    finished = [sample for sample in samples if not sample.failure]
    if not contender.settings or not finished:
        return ""
    reached = {name for sample in finished for name in sample.reached}
    swapped = [kind for kind in ALL_KINDS if backend_in(contender.settings, kind) != BASELINE]
    if "library" not in reached:
        return "the program never loaded the library"
    if not reached & set(ALL_KINDS):
        return ("the program made no lock calls through the library, or the library stepped aside, "
                "as 'lockswap run' would show")
    if swapped and not reached & set(swapped):
        return f"the program made no {swapped[0]} calls through the library"
    return ""


def study_warnings(study: Study, names_case: bool) -> list[str]:
    idle: dict[str, list[str]] = {}
    for contender in study.contenders:
        own = [sample for sample in study.samples if sample.contender == contender.name]
        if reason := idleness(contender, own):
            idle.setdefault(reason, []).append(contender.name)
    warnings = [f"{reason}, so its locks were not measured under: {'; '.join(names)}."
                for reason, names in idle.items()]

    baselines = [row for row in map(baseline_of, rows_by_point(study).values()) if row.good]
    spread, point = max(((relative_deviation(row.values(study.score)) or 0, row.point)
                         for row in baselines if len(row.good) >= 3), default=(0, ""))
    if spread > NOISY_SPREAD:
        where = ", ".join([study.title] * names_case +
                          [f"{study.axis}={point}"] * (len(study.points) > 1))
        warnings.append(f"the machine or the program is noisy: the spread of {study.baseline_name} "
                        f"is {spread:.1%}{where and ' in '}{where}. More --runs narrow the "
                        "intervals.")
    if not study.has_metric and any(
            statistics.median(row.values("wall_seconds")) < SHORT_SECONDS for row in baselines):
        warnings.append("the runs are so short that they mostly measure the start of a process.")
    return warnings


def machine_warnings(results: Results) -> list[str]:
    watched, foreign = (sum(sample.figures.get(figure, 0) for study in results.studies
                            for sample in study.samples)
                        for figure in ("watched_seconds", "foreign_seconds"))
    processors = results.machine.get("usable_processors", "")
    capacity = watched * (int(processors) if processors.isdecimal() else 1)
    if watched < 0.5 or foreign <= NOISY_LOAD * capacity:  # the kernel counts in ticks of 10 ms
        return []
    return [f"the machine is noisy: other work took {foreign / watched:.1f} of its {processors} "
            "processors during the runs."]
