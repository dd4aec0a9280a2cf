"""What the default locks are to achieve with realistic work, and whether given outcomes do."""

from typing import NamedTuple

from lockswap_cli.simulating.points import DEFAULT, GLIBC, Case, Contender, Outcome, Point, Results

NEAR_GLIBC = 0.95  # of the glibc model's throughput
NEARLY_LINEAR = 0.9  # of one core's throughput times the cores
GAIN_WITH_RARE_WRITES = 8  # over the glibc model

NOT_BEHIND_GLIBC = f"{NEAR_GLIBC} of the glibc model or more"
LINEAR_READS = f"reads alone within {1 - NEARLY_LINEAR:.0%} of linear"
RARE_WRITES = f"99% reads on 64 cores, {GAIN_WITH_RARE_WRITES} times the glibc model"
TARGETS = [NOT_BEHIND_GLIBC, LINEAR_READS, RARE_WRITES]


class Verdict(NamedTuple):
    target: str
    case: Case
    is_met: bool
    own: Outcome
    rival: tuple[str, Outcome]  # what the default was held against


def judge(cases: list[Case], results: Results) -> list[Verdict]:
    """Judges the default in each case. The results must have it and glibc in all of them, and it on
    one core wherever there are only reads."""
    verdicts = []
    for case in cases:
        own, glibc = (results[Point(case, Contender(name))] for name in (DEFAULT, GLIBC))
        floors = [(NOT_BEHIND_GLIBC, NEAR_GLIBC, GLIBC, glibc)]
        if case.reads == 100:
            alone = results[Point(case._replace(cores=1), Contender(DEFAULT))]
            linear = alone._replace(throughput=alone.throughput * case.cores)
            floors.append((LINEAR_READS, NEARLY_LINEAR, "linear", linear))
        if (case.reads, case.cores) == (99, 64):
            floors.append((RARE_WRITES, GAIN_WITH_RARE_WRITES, GLIBC, glibc))
        verdicts += [Verdict(target, case, own.throughput >= floor * rival.throughput, own,
                             (name, rival)) for target, floor, name, rival in floors]
    return verdicts
