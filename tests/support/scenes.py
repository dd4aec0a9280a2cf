"""Runs the probe `stuck`, for the tests that look into a running process."""

import contextlib
import json
import subprocess
from pathlib import Path

from harness import CLEAN, PROBES, await_true, lockswap

STUCK = PROBES / "stuck"
BUSY_SCENES = ("busy", "slow")


def is_at_rest(pid):
    """Whether every thread is asleep, and has not run since a moment ago."""
    def states():
        return [(task / "status").read_bytes() for task in Path(f"/proc/{pid}/task").iterdir()]

    with contextlib.suppress(OSError):
        before = states()
        return all(b"State:\tS" in state for state in before) and before == states()
    return False


@contextlib.contextmanager
def scene(name, environment=CLEAN, launcher=(), program=STUCK):
    """Yields the process that was started, with the probe's id as `probe`, once its threads are
    all where the scene has them."""
    with subprocess.Popen([*launcher, program, name], env=environment, stdin=subprocess.PIPE,
                          stdout=subprocess.PIPE, bufsize=0) as process:
        process.probe = int(process.stdout.readline().split()[1])
        if name not in BUSY_SCENES and not launcher:
            await_true(lambda: is_at_rest(process.probe))
        yield process


def waits_of(pid, *options, status=0):
    found = json.loads(lockswap("waits", "--json", *options, pid, status=status).stdout)
    return found | {"named": {thread["name"]: thread for thread in found["threads"]}}


def awaited(found):
    """Returns each waiting thread's lock by kind and name, its access, and the holder's name."""
    names = {thread["id"]: thread["name"] for thread in found["threads"]}
    return {one["name"]: (lock["kind"], lock["name"], one["access"], names.get(lock["holder"]))
            for one in found["threads"] if one["waits_for"] is not None
            for lock in [found["locks"][one["waits_for"]]]}


EVERY_KIND = {
    "robust": ("mutex", "", "", "stuck"), "inheriting": ("mutex", "", "", "stuck"),
    "plain": ("mutex", "accounts", "", "stuck"), "timed": ("mutex", "accounts", "", "stuck"),
    "reader": ("rwlock", "catalogue", "read", "stuck"),
    "writer": ("rwlock", "catalogue", "write", "stuck"),
    "behind readers": ("rwlock", "prices", "write", None),
    "\x1b[31m)\n\ufffd": ("condvar", "work_arrived", "", None),
    "semaphore": ("semaphore", "tickets", "", None), "barrier": ("barrier", "phase", "", None),
    "futex": ("futex", "own_futex", "", None),
}
