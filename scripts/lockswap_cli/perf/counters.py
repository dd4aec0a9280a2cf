"""One count, as perf printed it."""

from dataclasses import dataclass


@dataclass(slots=True)
class Counter:
    event: str
    value: float | None  # as perf printed it, so scaled up if it ran for part of the time
    unit: str = ""
    running_percent: float = 100.0
    absence: str = ""  # why there is no value: "not supported" or "not counted"
    running_nanoseconds: int = 0  # zero if perf did not print it
