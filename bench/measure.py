"""Measures lockswap beside glibc in one run, alternating the two, and prints median ratios."""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(ROOT / "scripts"))

from lockswap_cli.errors import Failure  # noqa: E402
from lockswap_cli.library import Library  # noqa: E402
from lockswap_cli.preload import preload_environment  # noqa: E402

PROGRAMS = ROOT / "build" / "bench"
LOOP_SECONDS = 0.3
TIME_LIMIT_SECONDS = 120

Environment = dict[str, str]


@dataclass(frozen=True)
class Case:
    name: str
    command: Sequence[str]
    settings: Environment = field(default_factory=dict)
    prepare: Sequence[str] = ()
    last_line: str = ""  # what the output must end with; if empty, it must equal glibc's


def lock_loop(kind: str, threads: int, writes: float, inside: int, outside: int,
              backend: str = "adaptive") -> Case:
    mix = f"{writes:g}% writes" if kind == "rwlock" else "mutex"
    numbers = (threads, writes, inside, outside, LOOP_SECONDS)
    return Case(f"{mix}, {threads} thr, {inside}/{outside}, {backend}",
                [str(PROGRAMS / "lock_loop"), kind, *map(str, numbers)],
                {f"LOCKSWAP_{kind.upper()}": backend})


def all_cases(library: Library) -> list[Case]:
    def backends(kind: str) -> list[str]:
        return [str(entry["name"]) for entry in library.backends(kind) if entry["name"] != "glibc"]

    return [
        *(lock_loop("rwlock", 2, 0, 0, 0, backend) for backend in backends("rwlock")),
        lock_loop("rwlock", 1, 0, 0, 0),
        *(lock_loop("rwlock", 2, writes, 20, 20) for writes in (0.1, 2, 20, 100)),
        lock_loop("rwlock", 16, 0.1, 20, 20),
        *(lock_loop("rwlock", 16, 20, 20, 20, backend) for backend in backends("rwlock")),
        *(lock_loop("mutex", 1, 100, 0, 0, backend) for backend in backends("mutex")),
        lock_loop("mutex", 2, 100, 0, 0),
        lock_loop("mutex", 2, 100, 20, 100),
        *(lock_loop("mutex", 16, 100, 20, 100, backend) for backend in backends("mutex")),
        Case("OpenSSL", ["/usr/bin/python3", str(ROOT / "bench" / "openssl_contexts.py")]),
        Case("kchashtest", "kchashtest order -th 2 -get -rnd s.kch 3000000".split(),
             prepare="kchashtest order -th 1 -set -bnum 2000 s.kch 1000".split(), last_line="ok"),
        Case("kccachetest", "kccachetest order -th 2 -rnd -bnum 4000 -capcnt 2000 800000".split(),
             last_line="ok"),
    ]


def run(command: Sequence[str], environment: Environment) -> tuple[float, str]:
    """Returns the seconds that the command took, and its output."""
    began = time.perf_counter()
    try:
        result = subprocess.run(command, env=environment, capture_output=True, text=True,
                                timeout=TIME_LIMIT_SECONDS)
    except (OSError, subprocess.TimeoutExpired) as error:
        raise Failure(f"cannot run {command[0]}: {error}") from error
    if result.returncode != 0 or result.stderr:  # the loader only warns of a preload that failed
        raise Failure(f"{command[0]} ended with status {result.returncode}: {result.stderr}")
    return time.perf_counter() - began, result.stdout.strip()


def speed(case: Case, environment: Environment, outputs: set[str]) -> float:
    """Runs the case once and checks what it printed against all earlier runs."""
    seconds, output = run(case.command, environment)
    if output.startswith("{"):
        return float(json.loads(output)["operations_per_second"])
    outputs.add(output.rpartition("\n")[2] if case.last_line else output)
    if len(outputs) > 1:
        raise Failure(f"{case.name} gave different results: {sorted(outputs)}")
    return 1 / seconds


def describe(speeds: list[float]) -> str:
    median = statistics.median(speeds)
    return f"{median / 1e6:.3f} Mops/s" if median > 1000 else f"{1 / median:.2f} s"


def compare(case: Case, plain: Environment, preloaded: Environment, pairs: int) -> None:
    glibc: list[float] = []
    lockswap: list[float] = []
    contenders = [(glibc, plain), (lockswap, preloaded | case.settings)]
    outputs = {case.last_line} if case.last_line else set()

    if case.prepare:
        run(case.prepare, plain)
    speed(case, plain, outputs)  # warms the caches
    for _ in range(pairs):
        for speeds, environment in contenders:
            speeds.append(speed(case, environment, outputs))
        contenders.reverse()
    ratios = [ours / theirs for ours, theirs in zip(lockswap, glibc)]
    print(f"{case.name:44}{describe(glibc):>15}{describe(lockswap):>15}"
          f"{statistics.median(ratios):9.2f}x  {min(ratios):.2f} to {max(ratios):.2f}", flush=True)
    if outputs:
        print(f"  every run printed: {outputs.pop()}", flush=True)


def footprint(plain: Environment, preloaded: Environment) -> None:
    glibc, lockswap = (json.loads(run([str(PROGRAMS / "footprint")], environment)[1])
                       for environment in (plain, preloaded))
    print("memory added with a million mutexes and a million rwlocks: "
          f"{lockswap['resident_kib'] - glibc['resident_kib']} KiB")
    print(f"a waiter blocked for a second uses {lockswap['blocked_cpu_percent']:.3f}% of a core "
          f"(glibc: {glibc['blocked_cpu_percent']:.3f}%)")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pairs", type=int, default=7, help="runs of each contender (default 7)")
    parser.add_argument("only", nargs="?", default="", help="run the cases with this in their name")
    arguments = parser.parse_args()

    library = Library()
    cases = [case for case in all_cases(library) if arguments.only in case.name]
    if arguments.pairs < 1:
        parser.error("--pairs must be at least 1")
    if not cases and arguments.only not in "footprint":
        parser.error(f"no case has '{arguments.only}' in its name")
    plain = {name: value for name, value in os.environ.items()
             if name != "LD_PRELOAD" and not name.startswith("LOCKSWAP_")}
    preloaded = preload_environment(plain, library.path)

    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        if cases:
            print(f"{f'median of {arguments.pairs} alternating pairs':44}{'glibc':>15}"
                  f"{'lockswap':>15}{'speed-up':>10}  range", flush=True)
        for case in cases:
            compare(case, plain, preloaded, arguments.pairs)
        if arguments.only in "footprint":
            footprint(plain, preloaded)


if __name__ == "__main__":
    try:
        main()
    except Failure as failure:
        sys.exit(f"measure: {failure}")
