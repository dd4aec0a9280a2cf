"""Says which contender was fastest, and why any that looks faster is not named."""

import statistics

from ..text import factor
from .summary import Row, idleness


def objection(row: Row) -> str:
    """Says why a contender cannot be called faster than glibc. The result is empty if it can."""
    if row.failed:
        return "some of its runs failed"
    if not row.contender.excludes:
        return "its calls do not lock"
    if idleness(row.contender, row.samples):
        return "the program did not use its locks"
    if row.verdict != "faster":
        return "its runs vary too much to tell it from glibc"
    return ""


def gain(row: Row) -> float:
    return row.speed_up.median if row.speed_up else 0


def passed_over(rows: list[Row], best: Row | None) -> list[str]:
    """Explains the rows that show a better figure than the best one does."""
    reasons: dict[tuple[str, str], list[str]] = {}
    for row in rows:
        looks_better = gain(row) > gain(best) if best else row.verdict == "faster"
        if looks_better:
            reasons.setdefault(("speed-up", objection(row)), []).append(row.contender.name)
        elif best and row.speeds and (statistics.median(row.speeds.values()) >
                                      statistics.median(best.speeds.values())):
            why = "contenders are ranked by speed-up, which compares the runs of each round"
            reasons.setdefault(("median", why), []).append(row.contender.name)
    return [f"A better {figure} is shown for {'; '.join(names)}, but {why}."
            for (figure, why), names in reasons.items()]


def conclusion(rows: list[Row], is_latency: bool) -> list[str]:
    """Returns the sentences that end a table, with the answer last. It names one contender alone
    only if that is also clearly ahead of the others that beat glibc."""
    ahead = sorted((row for row in rows if not objection(row)), key=gain, reverse=True)
    if not ahead:
        return [*passed_over(rows, None), "Nothing is shown to be faster than glibc."]
    best, *others = ahead
    level = [row.contender.name for row in others
             if not ((lead := best.against(row)) and lead.low > 1)]
    if level:
        answer = ("Faster than glibc, and too close to rank: "
                  f"{'; '.join([best.contender.name, *level])}.")
    elif is_latency:
        answer = (f"Fastest: {best.contender.name}, at {factor(1 / gain(best))} times glibc's "
                  "latency.")
    else:
        answer = f"Fastest: {best.contender.name}, at {gain(best):.2f} times glibc's speed."
    return [*passed_over(rows, best), answer]
