"""A control group that limits CPU time, as a container's does."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

CGROUPS = Path("/sys/fs/cgroup")
PERIOD = 20000  # microseconds; short, so that a brief run has many


@contextmanager
def cpu_quota(processors: float, period: int = PERIOD) -> Iterator[list[str]]:
    """Yields the words that start a command under the limit. Raises OSError if that is refused."""
    if not processors:
        yield []
        return
    is_version_2 = (CGROUPS / "cgroup.controllers").exists()
    group = (CGROUPS if is_version_2 else CGROUPS / "cpu") / f"lockswap-bench-{os.getpid()}"
    allowed = round(processors * period)
    group.mkdir()
    try:
        if is_version_2:
            (group / "cpu.max").write_text(f"{allowed} {period}")
        else:
            (group / "cpu.cfs_period_us").write_text(str(period))
            (group / "cpu.cfs_quota_us").write_text(str(allowed))
        yield ["sh", "-c", 'echo $$ >"$0" && exec "$@"', str(group / "cgroup.procs")]
    finally:
        group.rmdir()


def quota_can_be_set() -> bool:
    try:
        with cpu_quota(1):
            return True
    except OSError:
        return False
