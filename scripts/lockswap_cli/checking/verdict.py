"""What one part of a check has found."""

from typing import NamedTuple

PASSED = "passed"
FAULT = "FAULT"
LEFT_OUT = "left out"  # so the lock has not passed
IMPOSSIBLE = "not here"  # on this kind of processor


class Verdict(NamedTuple):
    outcome: str
    summary: str
    explanation: str = ""
    listing: tuple[str, ...] = ()  # a schedule, or what a test printed
