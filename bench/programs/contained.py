"""Runs a command as a container would: under a seccomp filter, and perhaps a CPU quota."""

import argparse
import ctypes
import os
import signal
import struct
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

PR_SET_SECCOMP, PR_SET_NO_NEW_PRIVS, SECCOMP_MODE_FILTER = 22, 38, 2
ALLOW_EVERYTHING = struct.pack("HBBI", 0x06, 0, 0, 0x7FFF0000)  # BPF_RET, SECCOMP_RET_ALLOW
CGROUPS = Path("/sys/fs/cgroup")
USUAL_PERIOD = 100000  # microseconds, as in Docker and Kubernetes
SHORT_PERIOD = 20000  # so that a brief run has many


@contextmanager
def cpu_quota(processors: float, period: int = SHORT_PERIOD) -> Iterator[list[str]]:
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


def install_filter() -> None:
    prctl = ctypes.CDLL(None, use_errno=True).prctl
    prctl.argtypes = [ctypes.c_int, ctypes.c_ulong, ctypes.c_char_p, ctypes.c_ulong, ctypes.c_ulong]
    code = ctypes.create_string_buffer(ALLOW_EVERYTHING)
    program = struct.pack("HP", 1, ctypes.addressof(code))
    if (prctl(PR_SET_NO_NEW_PRIVS, 1, None, 0, 0) or
            prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, program, 0, 0)):
        raise OSError(ctypes.get_errno(), "the kernel refused a seccomp filter")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cpus", type=float, default=0, help="the quota, in processors")
    parser.add_argument("command", nargs="+")
    arguments = parser.parse_args()
    try:
        install_filter()
        with cpu_quota(arguments.cpus, USUAL_PERIOD) as launcher:
            child = subprocess.Popen([*launcher, *arguments.command])
            # lockswap signals every process of a server. This one stays to remove the quota.
            signal.signal(signal.SIGTERM, signal.SIG_IGN)
            status = child.wait()
    except OSError as error:
        print(f"{parser.prog}: {error}", file=sys.stderr)
        return 125
    if status < 0:  # so that a crash is seen as one
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        signal.raise_signal(-status)
    return status


if __name__ == "__main__":
    sys.exit(main())
