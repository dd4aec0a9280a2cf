"""Writes the outcome of a race as a configuration file."""

import datetime

from ..estimate import Estimate
from ..library import KINDS, PREFIX, SWITCHED_KINDS, Library
from ..measure.machine import describe_machine
from ..present.column import Column
from ..present.columns import latencies_of, score_column
from ..present.summary import Row, latency_ratio
from ..results import BASELINE, Study
from ..screen import wrapped
from ..text import factor, printable
from .race import Verdict

COMMENT_WIDTH = 80


def times(ratio: Estimate, what: str, name: str) -> str:
    return (f"{factor(ratio.median)} times the {what} of {name} "
            f"(95% interval {factor(ratio.low)} to {factor(ratio.high)})")


def medians(column: Column, rows: list[Row]) -> str:
    return "; ".join(f"{column.form(reading.value)} on {row.contender.name}" for row in rows
                     if (reading := column.of(row)))


def findings(study: Study, verdict: Verdict) -> list[str]:
    score, glibc = score_column(study), verdict.rows[0]
    best = next(row for row in verdict.rows if row.contender is verdict.choice)
    lines = [f"{verdict.why}."]
    if verdict.gains:
        lines[0] += f" In {verdict.rounds} fresh rounds, {verdict.choice.name} had:"
    for name, gain in verdict.gains.items():
        lines.append("    " + (times(Estimate(1 / gain.median, 1 / gain.high, 1 / gain.low),
                                     score.heading, name) if study.lower_is_better else
                               times(gain, "speed", name)))
    for column in latencies_of(study):
        if ratio := latency_ratio(best, glibc, column.key):
            lines.append(f"    {times(ratio, column.heading, BASELINE)}")
    source = f", from '{study.metric}'," if study.metric else ""
    lines.append(f"The median {score.heading}{source} was {medians(score, verdict.rows)}.")
    lines += [f"The median {column.heading} was {medians(column, verdict.rows)}."
              for column in latencies_of(study)]
    return [*lines, *(f"Out, for a clearly worse latency: {name}" for name in verdict.too_slow),
            *(f"Out, for a failed run: {name} ({why})" for name, why in verdict.failures.items())]


def configuration(study: Study, verdict: Verdict, library: Library) -> str:
    machine = describe_machine()
    comments = [f"Tuned by lockswap {library.registry()['version']} on {datetime.date.today()}, on "
                f"{machine['usable_processors']} processors ({machine['processor']}), for:",
                f"    {study.title}",
                *([f"    under the load: {study.server.load}"] if study.server else []),
                *findings(study, verdict)]
    # Empty values are written too, so that none is inherited.
    settings = ({PREFIX + kind.upper(): BASELINE for kind in KINDS} |
                {PREFIX + name.upper(): "" for name in (*SWITCHED_KINDS, "rules")} |
                verdict.choice.settings)
    settings.pop(PREFIX + "PROFILE", None)
    if not verdict.choice.preload:
        comments.append("These settings pass every call on. Not preloading at all is faster still.")
    if "+0x" in settings[PREFIX + "RULES"]:
        comments.append("An offset in a rule holds for one build. Tune again after an upgrade.")
    # To some readers a backslash at the end of a comment makes the next line part of it.
    lines = [line.rstrip("\\") for comment in comments
             for line in wrapped(printable(comment), COMMENT_WIDTH, "# ", "#     ")]
    lines += [f"{name}={value}" for name, value in settings.items()]
    return "\n".join(lines) + "\n"
