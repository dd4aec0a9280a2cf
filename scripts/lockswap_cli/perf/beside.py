"""Runs perf beside something that it has not started."""

import contextlib
import subprocess
from collections.abc import Iterator
from pathlib import Path

from ..launch import own_environment


@contextlib.contextmanager
def running_beside(command: list[str], errors: Path) -> Iterator[None]:
    """perf runs as long as its `cat`, which ends with us and shows when it is ready."""
    with open(errors, "wb") as log, subprocess.Popen(
            [*command, "--", "cat"], env=own_environment(), stdin=subprocess.PIPE,
            stdout=subprocess.PIPE, stderr=log, bufsize=0, start_new_session=True) as perf:
        assert perf.stdin and perf.stdout
        with contextlib.suppress(BrokenPipeError):
            perf.stdin.write(b"\n")
            perf.stdout.read(1)
        yield
