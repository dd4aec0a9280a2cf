"""Warns, before the first run, of what would make a measurement meaningless."""

import os
import select
import stat

from ..errors import report
from ..launch import find_program
from ..library import Library
from ..results import Study
from ..target import obstacle


def input_is_piped() -> bool:
    try:
        waiting = select.poll()
        waiting.register(0)
        return stat.S_ISFIFO(os.fstat(0).st_mode) and any(
            events & select.POLLIN for _, events in waiting.poll(0))
    except OSError:
        return False


def warn_of_obstacles(study: Study, library: Library) -> None:
    if not study.prepare:  # which may be what builds the program
        program = find_program(study.fill(study.command[0], study.points[0]))
        if reason := obstacle(program, library.path, None):
            report(f"warning: {reason}")
    if input_is_piped():
        report("warning: the program gets no input, since a pipe cannot be read for each run. "
               "Redirect it from a file")
