"""Shows a user's own `perf stat` output, with the figures that follow from it."""

from ..perf.captures import Capture
from ..perf.counters import RATIOS, Counter, add_up, ratios
from .terminal import MULTIPLEXED_NOTE, plain, show, show_table, starred

ALWAYS_SHOWN = ("IPC", "L1 data miss rate", "last-level miss rate")


def counter_cells(counter: Counter) -> list[str]:
    reading = add_up([counter])
    if reading is None:
        return [counter.event, "n/a", counter.absence]
    value = f"{reading.value:,.{2 if reading.value % 1 else 0}f} {counter.unit}".strip()
    if reading.multiplexed:
        return [counter.event, value + "*", f"counted {counter.running_percent:.2f}% of the time"]
    return [counter.event, value, ""]


def ratio_cells(counters: list[Counter], name: str) -> list[list[str]]:
    found = ratios(counters, name)
    if not found and name in ALWAYS_SHOWN:
        return [[name, "n/a", "needs {} and {}, counted alike".format(*RATIOS[name])]]
    form = ".2f" if name == "IPC" else ".2%"
    return [[f"{name} ({part})" if part else name,
             starred(format(reading.value, form), reading.multiplexed), ""]
            for part, reading in found.items()]


def show_captures(path: str, captures: list[Capture]) -> None:
    for capture in captures:
        rows = [row for name in RATIOS for row in ratio_cells(capture.counters, name)]
        if capture.elapsed_seconds is not None:
            rows.append(["elapsed", f"{capture.elapsed_seconds:.6g} s", ""])
        rows += map(counter_cells, capture.counters)
        place = f"{path}:{capture.line_numbers[0]}" if len(captures) > 1 else path
        show(f"{place} {capture.title}".strip(), "bold")
        show_table(["figure", "value", ""], [list(map(plain, row)) for row in rows], left=(0, 2))
        if any(value.endswith("*") for _, value, _ in rows):
            show(MULTIPLEXED_NOTE)
            show()
