"""`make mechanisms`: measures what each mechanism of the default locks is for.

It builds the library once without each, and once as a plain fixed spin, and prints a table in
Markdown. Every figure is glibc's cost over that build's, so under 1 is a loss."""

import argparse
import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from lockswap_cli.layout import BUILD, ROOT, built
from lockswap_cli.preload import preload_environment, without_lockswap

from .programs.contained import cpu_quota, quota_can_be_set

TIME_LIMIT = 120  # seconds; only a hang reaches it
HEADINGS = ["Mechanism", "Case", "Measure", "The defaults", "Without it", "A fixed spin"]

# A file in algorithms/, some text in it, and what replaces that.
Edit = tuple[str, str, str]

WITHOUT: dict[str, list[Edit]] = {
    "watches": [("default/mutex.h", "unlikely(watch & WATCH_ON)", "true")],
    "bias": [("default/rwlock/slots.c", "if (state & RW_HANDED_OVER)", "if (true)")],
    "spin accounts": [("waiting/spin.c", "savings == IN_DEBT", "savings < IN_DEBT")],
    "longer spin after waking": [("tuning.h", "WAKING SLEEP_COST", "WAKING USUAL_SPIN")],
    "rationing": [("waiting/spin.c", "if (is_rationed)", "if (is_rationed && false)")],
    "no spin beside a sleeper": [
        ("waiting/wait.c", "waiter->expects_to_sleep ?", "false ?"),
        ("default/condvar.c", "!waiter->others_sleep &&", "")],
    "wanted mark": [("default/mutex.c", "if (word == MUTEX_HELD)", "if (false)")],
    "first pause": [("tuning.h", "FIRST_PAUSE (MICROSECOND / 10)", "FIRST_PAUSE 0")],
    "turns": [("default/rwlock/readers.c", "== RW_WRITERS_TURN;", "== RW_WRITER;"),
              ("default/rwlock/readers.c", "attempt->waiter.phase != PHASE_FRESH", "false"),
              ("default/rwlock/readers.c", "BLOCKED | RW_READERS_TURN", "BLOCKED")],
    "yield": [("default/spinlock.c", "if (scheduling_allows_yield())", "if (false)")],
}
FIXED_SPIN = [edit for edits in WITHOUT.values() for edit in edits]


class Case(NamedTuple):
    mechanism: str
    title: str
    measure: str  # "speed", "CPU time" or "mean wait"
    command: str
    quota: float = 0


PYTHON = f"/usr/bin/python3 {ROOT}/bench/programs/threads.py"
SYSBENCH = "sysbench mutex --threads=2 --mutex-num=1 --mutex-locks=4000000 --mutex-loops=0 run"
CASES = [
    Case("watches", "kccachetest, 1 thread", "speed",
         "kccachetest order -th 1 -rnd -bnum 4000 -capcnt 2000 800000"),
    Case("watches", "mutexes that nobody else uses", "speed", "lock_bench own-normal threads=1"),
    Case("bias", "OpenSSL", "speed", f"/usr/bin/python3 {ROOT}/bench/openssl_contexts.py 12"),
    Case("bias", "reads, 2 threads", "speed", "lock_bench rwlock inside=20 outside=20"),
    Case("spin accounts", "Python's futures, on one processor", "speed",
         f"taskset -c 0 {PYTHON} futures"),
    Case("spin accounts", "a task every 20 µs", "CPU time", "lock_bench trickle period_us=20"),
    Case("longer spin after waking", "Java's thread pool", "speed",
         f"java {ROOT}/bench/programs/Pool.java"),
    Case("rationing", "mutex held for 4,000 steps, under a quota", "speed",
         "lock_bench mutex threads=2 inside=4000 outside=100 seconds=0.6", quota=0.5),
    Case("no spin beside a sleeper", "an occasional user beside 30 threads", "mean wait",
         "lock_bench occasional-user threads=31 inside=200 outside=200 period_us=200 seconds=0.6"),
    Case("no spin beside a sleeper", "mutex held for 2,000 steps, 8 threads", "CPU time",
         "lock_bench mutex threads=8 inside=2000 outside=100"),
    Case("wanted mark", "an occasional user beside a tight loop", "mean wait",
         "lock_bench occasional-user inside=60"),
    Case("first pause", "sysbench mutex", "speed", SYSBENCH),
    Case("turns", "an occasional reader beside a tight loop of writes", "mean wait",
         "lock_bench occasional-reader inside=60"),
    Case("turns", "an occasional writer beside one reader's long holds", "mean wait",
         "lock_bench lone-writer inside=30000"),
    Case("yield", "spin lock, 8 threads", "speed",
         "lock_bench spinlock threads=8 inside=200 outside=100"),
]


def build_with(name: str, edits: list[Edit]) -> Path:
    """Copies the source, keeping its times, so that a second run builds only what has changed."""
    tree = BUILD / "mechanisms" / name.replace(" ", "-")
    for folder in ("algorithms", "interpose", "include", "bench", "scripts", "tests", "packaging"):
        shutil.copytree(ROOT / folder, tree / folder, dirs_exist_ok=True)
    shutil.copy2(ROOT / "Makefile", tree)
    for file, old, new in edits:
        path = tree / "algorithms" / file
        if old not in (text := path.read_text()):
            raise SystemExit(f"the build without '{name}' is out of date: {file} has no '{old}'")
        path.write_text(text.replace(old, new))
        shutil.copystat(ROOT / "algorithms" / file, path)
    subprocess.run(["make", "-s", "-C", tree, f"-j{os.cpu_count()}", "CPPFLAGS=-w",
                    "build/liblockswap.so"], check=True)
    return tree / "build" / "liblockswap.so"


def cost(case: Case, launcher: list[str], library: Path | None) -> float:
    environment = without_lockswap(dict(os.environ))
    if library:
        environment = preload_environment(environment, library)
    program, *arguments = case.command.split()
    is_loop = program == "lock_bench"
    began = time.monotonic()
    with tempfile.TemporaryDirectory() as folder:
        output = subprocess.run(
            [*launcher, str(built("bench/lock_bench")) if is_loop else program, *arguments],
            env=environment, cwd=folder, stdout=subprocess.PIPE, check=True,
            timeout=TIME_LIMIT).stdout
    if not is_loop:
        return time.monotonic() - began
    figures: dict[str, float] = json.loads(output)
    return {"speed": 1 / figures["throughput"], "CPU time": figures["cpu_ns_per_operation"],
            "mean wait": figures["latency_mean_ns"]}[case.measure]


def measure(case: Case, libraries: list[Path], rounds: int) -> list[float]:
    contenders = [None, *libraries]
    costs: dict[Path | None, list[float]] = {library: [] for library in contenders}
    with cpu_quota(case.quota) as launcher:
        for number in range(rounds):
            first = number % len(contenders)
            for library in contenders[first:] + contenders[:first]:
                costs[library].append(cost(case, launcher, library))
    return [statistics.median(glibc / own for glibc, own in zip(costs[None], costs[library]))
            for library in libraries]


def rows(rounds: int) -> Iterator[list[str]]:
    builds = {name: build_with(name, edits)
              for name, edits in {**WITHOUT, "fixed spin": FIXED_SPIN}.items()}
    for case in CASES if rounds > 0 else []:
        if case.quota and not quota_can_be_set():
            print(f"Left out, since this user may set no CPU quota: {case.title}", file=sys.stderr)
            continue
        ratios = measure(case, [built("liblockswap.so"), builds[case.mechanism],
                                builds["fixed spin"]], rounds)
        yield [*case[:3], *(f"{ratio:.2f}" for ratio in ratios)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=7, help="0 only builds; default: 7")
    rounds = parser.parse_args().rounds
    print("|", " | ".join(HEADINGS), "|\n" + "|---" * len(HEADINGS) + "|")
    for row in rows(rounds):
        print("|", " | ".join(row), "|", flush=True)


if __name__ == "__main__":
    main()
