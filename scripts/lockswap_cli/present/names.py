"""Names for frames, and shorter names for contenders."""

import os

from ..frames import Frame
from ..results import Contender
from ..selection import THE_DEFAULTS


def frame_with_place(frame: Frame) -> str:
    if file_and_line := os.path.basename(frame.source):
        return f"{frame.label} ({file_and_line})"
    return f"{frame.function} ({frame.place})" if frame.function and frame.place else frame.label


def short_names(contenders: list[Contender]) -> tuple[str, list[str]]:
    """Returns a heading and a name for each contender. If all of ours choose the same options,
    those are said once, in the heading."""
    names = [contender.name for contender in contenders]
    choices = {name: [word.partition("=") for word in name.split()] for name in names
               if "=" in name}
    options = {tuple(option for option, equals, _ in words if equals) for words in choices.values()}
    if len(options) == 1 and list(choices) != [THE_DEFAULTS]:
        brief = {name: " ".join(value or option for option, _, value in words)
                 for name, words in choices.items()}
        short = [brief.get(name, name) for name in names]
        if len(set(short)) == len(short):
            return " ".join(options.pop()), short
    return "locks", [name.replace(THE_DEFAULTS, "defaults") for name in names]
