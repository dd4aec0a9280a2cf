"""Reads the numbers that --latency, --show and --operations find in a run's output."""

import re

from ..numerals import BadNumber
from ..results import Sample, Study
from .metric import TIME_UNITS, MetricReader, find_number


class FigureReader:
    """Reads all the figures of one study."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self.score = MetricReader(study.score)
        self.readers = {figure.key: MetricReader(figure.key, f"figure '{figure.heading}'",
                                                 is_absolute=True) for figure in study.printed}

    def notes(self) -> list[str]:
        return [note for reader in (self.score, *self.readers.values()) for note in reader.notes()]

    def read(self, streams: list[str], sample: Sample) -> None:
        """Raises LookupError or BadNumber, with the rest of a sentence about the output."""
        study = self.study
        if study.metric:
            if not (found := find_number(study.metric, streams)):
                raise LookupError(f"has no match for the metric '{study.metric}'")
            try:
                self.score.add(*found, sample)
            except BadNumber as error:
                raise BadNumber(f"the metric cannot be used: {error}") from error
            study.metric_unit = next(iter(self.score.units))
        for figure in study.printed:
            reader = self.readers[figure.key]
            if found := find_number(figure.pattern, streams, figure.group):
                try:
                    reader.add(*found, sample)
                except BadNumber as error:
                    raise BadNumber(f"'{figure.heading}' cannot be used: {error}") from error
                figure.is_time = not TIME_UNITS.keys().isdisjoint(reader.units)
            elif figure.sort != "shown":  # many programs speak of errors only if there are some
                raise LookupError(f"has no match for the {figure.sort} '{figure.pattern}'")


def headings_in(pattern: str) -> list[str]:
    """Returns the names of a pattern's groups. One called `unit` is not a figure."""
    return [name for name in re.compile(pattern).groupindex if name != "unit"]
