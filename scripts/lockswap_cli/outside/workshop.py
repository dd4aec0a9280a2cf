"""A copy of our source in the cache, in which make builds whatever a lock's file needs.

There is one for each source and compiler. Nothing that goes into a target can therefore change, and
one that exists is up to date."""

import contextlib
import fcntl
import functools
import hashlib
import os
import shlex
import shutil
import signal
import subprocess
from collections.abc import Iterator
from pathlib import Path

from ..errors import Failure, report
from ..layout import ROOT
from .cache import cache_folder

# Seconds. The longest build takes about one minute on a slow processor.
BUILD_LIMIT = 900


class BuildFailure(Failure):
    def __init__(self, output: str) -> None:
        super().__init__(f"the build failed:\n{output}")
        self.output = output


def tool_environment() -> dict[str, str]:
    """Leaves out CFLAGS and the like, which would change a result but not its key."""
    return {"LC_ALL": "C"} | {name: os.environ[name] for name in ("PATH", "TMPDIR")
                              if name in os.environ}


def run_tool(*command: str | Path, folder: Path | None = None,
             text: str = "") -> subprocess.CompletedProcess[str]:
    """Runs a compiler or its like, with both of its streams in `stdout`."""
    with subprocess.Popen(command, cwd=folder, env=tool_environment(), stdin=subprocess.PIPE,
                          stdout=subprocess.PIPE, stderr=subprocess.STDOUT, errors="replace",
                          start_new_session=True, umask=0o022) as process:
        try:
            output = process.communicate(text, BUILD_LIMIT)[0]
        except BaseException as error:
            os.killpg(process.pid, signal.SIGTERM)  # make then removes what is half written
            if isinstance(error, subprocess.TimeoutExpired):
                raise Failure(f"{command[0]} has not ended after {BUILD_LIMIT} s") from error
            raise
    return subprocess.CompletedProcess(command, process.returncode, output)


def require_tools(packages: dict[str, str], purpose: str) -> None:
    """Takes each program's Debian package, by the program's name."""
    if missing := [program for program in packages if shutil.which(program) is None]:
        raise Failure(f"{purpose} needs {' and '.join(missing)}. On Debian, run: apt-get install " +
                      " ".join(packages[program] for program in missing))


def compiler() -> list[str]:
    try:
        name, *flags = shlex.split(os.environ.get("CC", "")) or ["cc"]
    except ValueError as error:
        raise Failure(f"CC cannot be read: {error}") from error
    if "CC" in os.environ and shutil.which(name) is None:
        raise Failure(f"CC names the compiler {name}, and there is no such program")
    require_tools({name: "gcc libc6-dev", "make": "make", "nm": "binutils"}, "compiling a lock")
    return [os.path.abspath(shutil.which(name) or name), *flags]


def source_files() -> dict[Path, bytes]:
    patterns = (ROOT / "scripts" / "sources.txt").read_text().split()
    return {path.relative_to(ROOT): path.read_bytes() for pattern in patterns
            for path in sorted(ROOT.glob(pattern))}


class Workshop:
    def __init__(self) -> None:
        self.compiler, files = compiler(), source_files()
        version = run_tool(*self.compiler, "--version").stdout
        key = hashlib.sha256(repr((self.compiler, version, files)).encode()).hexdigest()
        self.folder = cache_folder() / key[:20]
        with self.alone():
            if not (self.folder / "build").exists():  # it is made last
                for name, data in files.items():
                    (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
                    (self.folder / name).write_bytes(data)
                (self.folder / "build").mkdir()

    @contextlib.contextmanager
    def alone(self) -> Iterator[None]:
        """Keeps other commands out meanwhile."""
        self.folder.mkdir(0o700, exist_ok=True)
        with open(self.folder / "in-use", "w") as file:
            fcntl.flock(file, fcntl.LOCK_EX)
            yield

    def has(self, target: str) -> bool:
        return (self.folder / target).exists()

    def make(self, targets: list[str], *variables: str, notice: str = "") -> str:
        """Builds those targets that do not exist yet, and returns what the compiler said."""
        with self.alone():
            if all(map(self.has, targets)):
                return ""
            if notice:
                report(notice)
            done = run_tool("make", "-s", f"-j{len(os.sched_getaffinity(0))}",
                            f"CC={shlex.join(self.compiler)}", *variables, *targets,
                            folder=self.folder)
        output = "\n".join(line for line in done.stdout.splitlines()
                           if not line.startswith("make: *** "))
        if done.returncode != 0:
            raise BuildFailure(output or done.stdout)
        return output


@functools.cache
def workshop() -> Workshop:
    return Workshop()
