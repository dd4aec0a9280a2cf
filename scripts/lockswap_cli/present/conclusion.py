"""Says which contender was fastest, and why any that looks faster is not named."""

import statistics

from ..text import factor
from .column import Column
from .summary import Row, baseline_of, idleness, latency_ratio

# The medians' own ratio is explained if it is further than this from the speed-up.
SURPRISE = 1.1


def objection(row: Row, rows: list[Row]) -> str:
    """Says why a contender cannot be called faster than the baseline, or nothing."""
    if row.failed:
        return "some of its runs failed"
    if not row.contender.excludes:
        return "its calls do not lock"
    if idleness(row.contender, row.samples):
        return "the program did not use its locks"
    if row.verdict != "faster":
        return f"its runs vary too much to tell it from {baseline_of(rows).contender.name}"
    return ""


def gain(row: Row) -> float:
    return row.speed_up.median if row.speed_up else 0


def passed_over(rows: list[Row], best: Row | None) -> list[str]:
    """Explains the rows that show a better figure than the best one does."""
    reasons: dict[tuple[str, str], list[str]] = {}
    for row in rows:
        looks_better = gain(row) > gain(best) if best else row.verdict == "faster"
        if looks_better:
            reasons.setdefault(("speed-up", objection(row, rows)), []).append(row.contender.name)
        elif best and row.speeds and (statistics.median(row.speeds.values()) >
                                      statistics.median(best.speeds.values())):
            why = "contenders are ranked by speed-up, which compares the runs of each round"
            reasons.setdefault(("median", why), []).append(row.contender.name)
    return [f"A better {figure} is shown for {'; '.join(names)}, but {why}."
            for (figure, why), names in reasons.items()]


def unpaired(rows: list[Row]) -> list[str]:
    """Explains the speed-ups that the medians beside them seem to contradict."""
    baseline, odd = baseline_of(rows), []
    for row in rows:
        if row.speed_up:
            plain = (statistics.median(row.speeds.values()) /
                     statistics.median(baseline.speeds.values()))
            is_opposite = (round(plain, 2) - 1) * (round(gain(row), 2) - 1) < 0
            if is_opposite or not 1 / SURPRISE < plain / gain(row) < SURPRISE:
                odd.append(f"{factor(plain)}x for {row.contender.name}")
    shown = odd if len(odd) < 4 else [*odd[:2], f"other figures for {len(odd) - 2} more"]
    return [f"The medians alone would give {'; '.join(shown)}. A speed-up compares the runs of "
            "each round, which cancels the machine's drift between rounds."] if odd else []


def leaders(rows: list[Row]) -> list[Row]:
    """Returns the fastest of those that beat the baseline, and any that are level with it."""
    ahead = sorted((row for row in rows if not objection(row, rows)), key=gain, reverse=True)
    return [row for row in ahead
            if row is ahead[0] or not ((lead := ahead[0].against(row)) and lead.low > 1)]


def conclusion(rows: list[Row], is_latency: bool, latencies: list[Column]) -> list[str]:
    """Returns the sentences that end a table, with the answer last."""
    baseline, best = baseline_of(rows), leaders(rows)
    name = baseline.contender.name
    if not best:
        return [*unpaired(rows), *passed_over(rows, None),
                f"Nothing is shown to be faster than {name}."]
    if len(best) > 1:
        answer = (f"Faster than {name}, and too close to rank: "
                  f"{'; '.join(row.contender.name for row in best)}.")
    elif is_latency:
        answer = (f"Fastest: {best[0].contender.name}, at {factor(1 / gain(best[0]))} times "
                  f"{name}'s latency.")
    else:
        answer = f"Fastest: {best[0].contender.name}, at {gain(best[0]):.2f} times {name}'s speed."
    for row in best:
        for column in latencies:
            if (ratio := latency_ratio(row, baseline, column.key)) and ratio.low > 1:
                answer += (f" But the {column.heading} of {row.contender.name} is "
                           f"{factor(ratio.median)} times {name}'s.")
    return [*unpaired(rows), *passed_over(rows, best[0]), answer]
