"""Writes the outcome of a race as a configuration file."""

import datetime

from ..estimate import Estimate
from ..library import KINDS, PREFIX, SWITCHED_KINDS, Library
from ..measure.machine import describe_machine
from ..results import BASELINE, Study
from ..screen import wrapped
from ..text import factor, printable
from .race import Verdict

COMMENT_WIDTH = 80


def describe_gain(name: str, gain: Estimate) -> str:
    return (f"{factor(gain.median)} times the speed of {name} "
            f"(95% interval {factor(gain.low)} to {factor(gain.high)})")


def findings(verdict: Verdict) -> list[str]:
    summary = f"{verdict.why}."
    if verdict.gains:
        summary += f" In {verdict.rounds} fresh rounds, {verdict.choice.name} ran at:"
    return [summary,
            *(f"    {describe_gain(name, gain)}" for name, gain in verdict.gains.items()),
            *(f"Out, for a failed run: {name} ({why})" for name, why in verdict.failures.items())]


def configuration(study: Study, verdict: Verdict, library: Library) -> str:
    machine = describe_machine()
    comments = [f"Tuned by lockswap {library.registry()['version']} on {datetime.date.today()}, on "
                f"{machine['usable_processors']} processors ({machine['processor']}), for:",
                f"    {study.title}",
                *([f"    under the load: {study.server.load}"] if study.server else []),
                *findings(verdict)]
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
