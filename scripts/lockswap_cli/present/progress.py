"""Shows on stderr how far a study has got."""

import contextlib
import itertools
import os
import sys
from collections.abc import Callable, Iterator

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

from ..errors import report
from ..screen import shortened, width_of
from ..text import printable


@contextlib.contextmanager
def progress(title: str, runs: int) -> Iterator[Callable[[str], None]]:
    """Shows a progress bar, and yields a function to call before each run. Nothing is drawn during
    a run, to keep it quiet."""
    report(shortened(f"{runs} runs of {printable(title)}",
                     width_of(sys.stderr) - len("lockswap: ")))
    if sys.stderr is None or not sys.stderr.isatty():
        yield lambda label: None
        return
    console = Console(stderr=True, color_system=None if os.environ.get("NO_COLOR") else "auto")
    with Progress(BarColumn(), MofNCompleteColumn(), TimeRemainingColumn(),
                  TextColumn("{task.description}", markup=False), console=console, transient=True,
                  auto_refresh=False, redirect_stdout=False, redirect_stderr=False,
                  speed_estimate_period=3600) as bar:
        task, finished = bar.add_task("", total=runs), itertools.count()
        yield lambda label: bar.update(task, description=label, completed=next(finished),
                                       refresh=True)
