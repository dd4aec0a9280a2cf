"""Runs a command as a container would: under a seccomp filter, and perhaps a CPU quota."""

import argparse
import ctypes
import signal
import struct
import subprocess
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "cliffs"))

from quota import cpu_quota  # noqa: E402

PR_SET_SECCOMP, PR_SET_NO_NEW_PRIVS, SECCOMP_MODE_FILTER = 22, 38, 2
ALLOW_EVERYTHING = struct.pack("HBBI", 0x06, 0, 0, 0x7FFF0000)  # BPF_RET, SECCOMP_RET_ALLOW
USUAL_PERIOD = 100000  # microseconds, as in Docker and Kubernetes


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
