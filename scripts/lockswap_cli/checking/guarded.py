"""Runs a program that has an untrusted lock in it, and so may never end."""

import contextlib
import os
import resource
import signal
import subprocess
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

POLL_SECONDS = 0.005


class Ending(NamedTuple):
    status: int | None  # None if it was stopped for its silence
    output: str


def run_guarded(command: list[str | Path], environment: dict[str, str], patience: float) -> Ending:
    """Stops it once it has printed nothing for `patience` seconds. No child outlives it."""
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    with tempfile.TemporaryFile() as output, subprocess.Popen(
            command, env=environment, stdin=subprocess.DEVNULL, stdout=output, stderr=output,
            start_new_session=True) as process:
        size, deadline = 0, time.monotonic() + patience
        try:
            while (status := process.poll()) is None and time.monotonic() < deadline:
                time.sleep(POLL_SECONDS)
                if size != (size := os.fstat(output.fileno()).st_size):
                    deadline = time.monotonic() + patience
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
        output.seek(0)
        return Ending(status, output.read().decode(errors="replace"))
