"""The CPU quota that a process's control groups give it."""

import contextlib
from pathlib import Path, PurePosixPath

CGROUPS = Path("/sys/fs/cgroup")


def quota_in(folder: Path) -> float | None:
    """Returns a group's own quota in processors, in either version of control groups."""
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        with contextlib.suppress(OSError, ValueError):
            quota, period = " ".join((folder / name).read_text() for name in names).split()
            return int(quota) / int(period) if int(quota) > 0 else None
    return None


def cpu_quota(pid: int) -> float | None:
    try:
        lines = Path(f"/proc/{pid}/cgroup").read_text(errors="replace").splitlines()
    except OSError:
        return None
    quotas = []
    for _, controllers, path in (line.split(":", 2) for line in lines):
        if controllers == "" or "cpu" in controllers.split(","):
            group = PurePosixPath(path.lstrip("/"))
            quotas += [quota_in(CGROUPS / controllers / part) for part in [group, *group.parents]]
    return min(filter(None, quotas), default=None)
