"""What the machine is, and how busy."""

import os
import platform
import re
from pathlib import Path

from ..perf.tool import paranoia


def contents(path: str) -> str:
    try:
        return Path(path).read_text(errors="replace")
    except OSError:
        return ""


def field_of(path: str, pattern: str) -> str:
    found = re.search(pattern, contents(path), re.MULTILINE)
    return found[1].strip() if found else "unknown"


def usable_processors() -> int:
    return len(os.sched_getaffinity(0))


def describe_machine() -> dict[str, str]:
    return {
        "processor": field_of("/proc/cpuinfo", r"^(?:model name|CPU part)\s*:(.*)"),
        "architecture": platform.machine(),
        "processors": str(os.cpu_count()),
        "usable_processors": str(usable_processors()),
        "memory": field_of("/proc/meminfo", r"^MemTotal:(.*)"),
        "governor": field_of("/sys/devices/system/cpu/cpu0/cpufreq/scaling_governor", "(.+)"),
        "system": field_of("/etc/os-release", r'^PRETTY_NAME="?([^"\n]*)'),
        "kernel": platform.release(),
        "perf_event_paranoid": paranoia(),
    }


def processor_seconds() -> tuple[float, float]:
    """Returns the time for which our processors have so far been used, and the time that the host
    has stolen from them."""
    ours = {f"cpu{number}" for number in os.sched_getaffinity(0)}
    used = stolen = 0
    for line in contents("/proc/stat").splitlines():
        name, *times = line.split()
        if name in ours:
            user, nice, system, _idle, _waiting, _hard, _soft, steal = map(int, times[:8])
            used += user + nice + system
            stolen += steal
    return used / os.sysconf("SC_CLK_TCK"), stolen / os.sysconf("SC_CLK_TCK")


def foreign_seconds() -> float:
    """Returns the time that our processors have so far given to others. That is all that was used
    or was stolen by the host, less that of our finished children. Only its differences mean
    anything."""
    given = sum(processor_seconds())
    own = os.times()
    return given - (own.user + own.system + own.children_user + own.children_system)
