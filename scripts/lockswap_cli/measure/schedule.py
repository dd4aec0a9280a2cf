"""The order of the runs: a warm-up, then rounds in which every contender runs once, shuffled."""

import itertools
import random
from collections.abc import Iterator

from ..results import Contender, Study

# So that a contender which hangs does not cost a time-out in every round.
FAILURES_TO_GIVE_UP = 3


def is_hopeless(study: Study, contender: Contender, point: str) -> bool:
    own = (sample.failure for sample in reversed(study.samples)
           if (sample.contender, sample.point) == (contender.name, point))
    latest = list(itertools.islice(own, FAILURES_TO_GIVE_UP))
    return len(latest) == FAILURES_TO_GIVE_UP and all(latest)


def schedule(study: Study, rounds: int,
             dice: random.Random) -> Iterator[tuple[Contender, str, int]]:
    """Yields the contender, point and round of each run. Points alternate too, so that a drift of
    the machine does not pass for scaling. The lock benchmark has no files to bring into the page
    cache, and so no warm-up."""
    for number in range(1 if study.is_lock_bench else 0, rounds + 1):
        for point in dice.sample(study.points, len(study.points)):
            order = study.contenders
            for contender in dice.sample(order, len(order)) if number > 0 else order:
                yield contender, point, number
