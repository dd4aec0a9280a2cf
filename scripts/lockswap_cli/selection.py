"""Finds contenders by the names that a user gives them."""

from dataclasses import replace

from .errors import Failure
from .library import usual_spelling
from .results import Contender, Study

THE_DEFAULTS = "rwlock=adaptive mutex=adaptive"


def named(contenders: list[Contender], given: str) -> list[Contender]:
    """Returns the contender of that whole name, or else those that have it as a backend or a file,
    with or without the option before it."""
    wanted = usual_spelling(given).replace("the defaults", "defaults")
    wanted = THE_DEFAULTS if wanted == "defaults" else wanted
    if not wanted:
        return []
    whole = [one for one in contenders if usual_spelling(one.name) == wanted]
    return whole or [one for one in contenders for name in [usual_spelling(one.name)]
                     if name.partition("=")[2] == wanted or
                     all(any(word in (part, part.partition("=")[2]) for part in name.split())
                         for word in wanted.split())]


def unknown(option: str, given: str, studies: list[Study]) -> Failure:
    names = dict.fromkeys(one.name for study in studies for one in study.contenders)
    return Failure(f"{option}: there is no contender '{given}'. They are: {'; '.join(names)}")


def choose_baseline(studies: list[Study], given: str | None) -> list[str]:
    """Sets the baseline of each study that has that contender, and returns a note on any other."""
    if given is None:
        return []
    lacking = []
    for study in studies:
        names = [one.name for one in named(study.contenders, given)]
        if len(names) > 1:
            raise Failure(f"--baseline: '{given}' could be any of: {'; '.join(names)}")
        if names:
            study.baseline = names[0]
        else:
            lacking.append(study)
    if len(lacking) == len(studies):
        raise unknown("--baseline", given, studies)
    return [f"{study.title} has no contender '{given}', and is compared with {study.baseline_name}."
            for study in lacking]


def only(studies: list[Study], given: list[str]) -> list[Study]:
    """Returns the studies with those contenders alone, and the baseline."""
    for name in given:
        if not any(named(study.contenders, name) for study in studies):
            raise unknown("--contenders", name, studies)
    chosen = []
    for study in studies:
        names = {study.baseline_name} | {one.name for name in given
                                         for one in named(study.contenders, name)}
        chosen.append(replace(
            study, baseline=study.baseline_name,
            contenders=[one for one in study.contenders if one.name in names],
            samples=[sample for sample in study.samples if sample.contender in names]))
    return chosen
