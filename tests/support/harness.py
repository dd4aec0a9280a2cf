"""Runs programs under chosen backends. The choices come from the library's registry."""

import itertools
import os
import re
import signal
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

import pytest

from lockswap_cli.library import Library
from lockswap_cli.preload import preload_environment

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / "build"
LIBRARY = BUILD / "liblockswap.so"
COMMAND = ROOT / "scripts" / "lockswap"
PROBES = BUILD / "tests" / "probes"
PLUGINS = BUILD / "tests" / "plugins"
LOCK_BENCH = BUILD / "bench" / "lock_bench"
SAMPLES = ROOT / "tests" / "support" / "samples"
STEPS_ASIDE = "lockswap: every lock is left to glibc, because "
PLUGIN_SOURCES = ROOT / "tests" / "support" / "plugins"
FIRST_HEADINGS = ("locks", "mutex", "rwlock", "figure", "interval", "processor", "thread",
                  "cgroup", "line")
TIME_LIMIT = 120  # seconds; only a hang reaches it

REGISTRY = Library().registry()
RWLOCKS = [backend["name"] for backend in REGISTRY["rwlock"]]
MUTEXES = [backend["name"] for backend in REGISTRY["mutex"]]
CLEAN = {name: value for name, value in os.environ.items()
         if name not in ("LD_PRELOAD", "COLUMNS") and not name.startswith("LOCKSWAP_")}
WITH_SOURCE = CLEAN | {"PYTHONPATH": f"{ROOT}/scripts:{ROOT}"}  # for the modules of bench/

criterion_tests_passed = []


def extended(*values):
    """Makes a parameter that `make test` leaves to `make test-all`."""
    return pytest.param(*values, marks=pytest.mark.extended)


@dataclass(frozen=True)
class Choice:
    rwlock: str
    mutex: str

    def __str__(self):
        return f"{self.rwlock}+{self.mutex}"

    def settings(self, **more):
        """Returns the environment for a program that has the library linked in. Made-up nodes reach
        cross-node paths. The scheduler is called even if the tests run in a container."""
        return CLEAN | {"LOCKSWAP_RWLOCK": self.rwlock, "LOCKSWAP_MUTEX": self.mutex,
                        "LOCKSWAP_NUMA_NODES": "2", "LOCKSWAP_SCHEDULER_CALLS": "on",
                        "EXPECTED_RWLOCK": self.rwlock, "EXPECTED_MUTEX": self.mutex} | more

    def preloaded(self, library=LIBRARY, **more):
        return preload_environment(self.settings(**more), library)

    def assignments(self):
        """Returns words for `env` that preload these backends, and leave the library to find out
        everything else about the machine."""
        return [f"LD_PRELOAD={LIBRARY}",
                f"LOCKSWAP_RWLOCK={self.rwlock}", f"EXPECTED_RWLOCK={self.rwlock}",
                f"LOCKSWAP_MUTEX={self.mutex}", f"EXPECTED_MUTEX={self.mutex}"]

    def banner(self):
        return f"rwlock={self.rwlock} mutex={self.mutex} "


def pair_up(rwlocks, mutexes):
    """Pairs rwlock backends with mutex backends. The two kinds are independent, so it is enough
    that each backend is in some pair."""
    pairs = zip(itertools.cycle(rwlocks), itertools.cycle(mutexes))
    return [Choice(*pair) for pair in itertools.islice(pairs, max(len(rwlocks), len(mutexes)))]


DEFAULTS = Choice(RWLOCKS[0], MUTEXES[0])
OURS = pair_up(*([name for name in names if name != "glibc"] for names in (RWLOCKS, MUTEXES)))
EVERY = [*OURS, Choice("glibc", MUTEXES[0]), Choice(RWLOCKS[0], "glibc")]
# For a slow test: `make test` runs it with the defaults and with glibc's locks alone.
EVERY_MOSTLY_EXTENDED = [extended(choice) if choice in OURS[1:] else choice for choice in EVERY]


def own_status_says(field):
    """Whether a switch in /proc/self/status is on, as a container may have left it."""
    return f"\n{field}:\t0\n" not in Path("/proc/self/status").read_text()


def run(command, env=CLEAN, input="", status=0, time_limit=TIME_LIMIT, **options):
    """Runs a command to its end, or ends it with all its children. `status=None` accepts any."""
    with subprocess.Popen([str(word) for word in command], env=env, stdin=subprocess.PIPE,
                          stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True,
                          errors="replace", start_new_session=True, **options) as process:
        try:
            output, errors = process.communicate(input, timeout=time_limit)
        except BaseException:
            os.killpg(process.pid, signal.SIGKILL)
            raise
    assert status in (None, process.returncode), f"{command}\n{output[-2000:]}\n{errors[-6000:]}"
    return subprocess.CompletedProcess(command, process.returncode, output, errors)


def compile_c(output, source, *flags):
    """Builds from a file, or from the text itself."""
    text = source.read_text() if isinstance(source, Path) else source
    run(["cc", "-g", "-w", "-D_GNU_SOURCE", f"-I{ROOT}", "-x", "c", "-", "-x", "none", *flags, "-o",
         output], input=text)
    return output


def lockswap(*arguments, **options):
    return run([COMMAND, *arguments], **options)


def await_true(condition):
    deadline = time.monotonic() + TIME_LIMIT
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def has_ended(process):
    try:
        return Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()[0] == "Z"
    except OSError:
        return True


def pretend(machine):
    """Returns an environment whose perf is that of another machine."""
    Path("bin").mkdir()
    Path("bin/perf").symlink_to(SAMPLES / "pretend_perf.py")
    return CLEAN | {"PATH": f"{Path.cwd()}/bin:{CLEAN['PATH']}", "PRETEND": machine,
                    "PRETEND_LOG": str(Path.cwd() / "perf.log")}


def table_row(output, name):
    """Returns the cells of the first row of that name, by their headings."""
    headings = []
    for line in output.splitlines():
        cells = re.split(r"\s{2,}", line.strip())
        if cells[0] in FIRST_HEADINGS:
            headings = cells
        elif cells[0] == name:
            return dict(zip(headings, cells))
    raise AssertionError(f"no row for {name} in:\n{output}")


def run_suite(command, env, jobs=1):
    options = [f"--jobs={jobs}", "--color=never", "--fail-fast"]
    check_suite_passed(run([*command, *options], env).stderr)


def check_suite_passed(errors):
    tested, passed = map(int, re.search(r"Tested: (\d+) \| Passing: (\d+)", errors).groups())
    assert passed == tested > 0, errors
    assert "Sanitizer" not in errors and "runtime error" not in errors, errors
    criterion_tests_passed.append(passed)
