"""The median of paired ratios, with a 95% confidence interval."""

import math
import statistics
from collections.abc import Sequence
from typing import NamedTuple

CONFIDENCE = 0.95

# The 97.5th percentile of Student's t, by the number of pairs.
STUDENT = {2: 12.706, 3: 4.303, 4: 3.182, 5: 2.776}


class Estimate(NamedTuple):
    median: float
    low: float
    high: float

    @property
    def is_clear(self) -> bool:
        return not self.low <= 1 <= self.high


def order_interval(values: list[float]) -> tuple[float, float]:
    """Returns a 95% interval for the median of six or more sorted values. It comes from the sign
    test, which assumes nothing of the distribution. That test's steps are coarse, so it is
    interpolated (Hettmansperger and Sheather, 1986)."""
    size = len(values)
    depth, outer, inner = 0, 1.0, 1.0  # the coverage at this depth from each end, and at the next
    while inner >= CONFIDENCE:
        ways = math.lgamma(size + 1) - math.lgamma(depth + 1) - math.lgamma(size - depth + 1)
        outer, inner = inner, inner - 2 * math.exp(ways - size * math.log(2))
        depth += 1
    depth -= 1
    excess = (outer - CONFIDENCE) / (outer - inner)
    inward = (size - depth) * excess / (depth + (size - 2 * depth) * excess)
    return (values[depth - 1] + inward * (values[depth] - values[depth - 1]),
            values[-depth] + inward * (values[-depth - 1] - values[-depth]))


def estimate(ratios: Sequence[float]) -> Estimate:
    """Returns the median of the ratios, with its interval. Fewer than six pairs cannot give 95%
    with no assumption, so they are taken as log-normal. One pair gives no bound at all."""
    logs = sorted(map(math.log, ratios))
    if len(logs) == 1:
        return Estimate(ratios[0], 0, math.inf)
    if len(logs) in STUDENT:
        margin = min(STUDENT[len(logs)] * statistics.stdev(logs) / math.sqrt(len(logs)), 100)
        low, high = statistics.fmean(logs) - margin, statistics.fmean(logs) + margin
    else:
        low, high = order_interval(logs)
    return Estimate(math.exp(statistics.median(logs)), math.exp(low), math.exp(high))
