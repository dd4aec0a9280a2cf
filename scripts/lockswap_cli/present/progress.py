"""Shows on stderr how far a study has got."""

import contextlib
import itertools
from collections.abc import Callable, Iterator

from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

from ..errors import report
from ..text import printable
from .terminal import console_for


@contextlib.contextmanager
def progress(title: str, runs: int) -> Iterator[Callable[[str], None]]:
    """Shows a progress bar, and yields a function to call before each run. Nothing is drawn during
    a run, to keep it quiet."""
    console = console_for(stderr=True)
    report(f"{runs} runs of {printable(title)}")
    if not console.is_terminal:
        yield lambda label: None
        return
    with Progress(BarColumn(), MofNCompleteColumn(), TimeRemainingColumn(),
                  TextColumn("{task.description}", markup=False), console=console, transient=True,
                  auto_refresh=False, redirect_stdout=False, redirect_stderr=False,
                  speed_estimate_period=3600) as bar:
        task, finished = bar.add_task("", total=runs), itertools.count()
        yield lambda label: bar.update(task, description=label, completed=next(finished),
                                       refresh=True)
