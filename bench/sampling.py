"""`make sampling`: sets sampled profiles beside full ones.

For each program it prints the verdict's figure and the most expensive rows, first from
`lockswap profile` and then from `lockswap profile --pid`.
"""

import argparse
import shlex
import subprocess
import tempfile
from pathlib import Path

from lockswap_cli.layout import ROOT
from lockswap_cli.profiling.model import Profile, Site
from lockswap_cli.profiling.reading import read_profile
from lockswap_cli.profiling.verdict import outlook, share_of_the_run
from lockswap_cli.text import duration, percent

PROFILE = [str(ROOT / "scripts" / "lockswap"), "profile", "--json", "saved.json"]
PYTHON = f"/usr/bin/python3 {ROOT}/bench"
PROGRAMS = [
    f"{PYTHON}/programs/threads.py futures",
    f"{PYTHON}/openssl_contexts.py 60",
    f"ruby {ROOT}/bench/programs/queue.rb",
    f"java {ROOT}/bench/programs/Pool.java",
    "cache_bench --threads=2 --ops_per_thread=1500000 --num_shard_bits=0 --cache_size=8388608 "
    "--value_bytes=64",
    "xz -T2 -3 --block-size=1MiB --stdout numbers",
]
ROWS = 3
TIME_LIMIT_SECONDS = 120


def profiled(folder: str, *arguments: str) -> Profile:
    subprocess.run([*PROFILE, *arguments], cwd=folder, stdout=subprocess.DEVNULL, check=True,
                   stderr=subprocess.DEVNULL, timeout=TIME_LIMIT_SECONDS)
    return read_profile(f"{folder}/saved.json")


def sampled(folder: str, command: list[str]) -> Profile:
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL,
                          stderr=subprocess.DEVNULL) as program:
        try:
            return profiled(folder, "--pid", str(program.pid), "--seconds", "60")
        finally:
            program.kill()


def described(site: Site) -> str:
    """The two name a lock on the heap differently, so it is told by who waits for it."""
    waiter = max(site.waiters, key=lambda one: one.wait_seconds, default=None)
    name = site.symbol or (f"wanted in {waiter.frame.label}" if waiter else site.name)
    return f"{site.kind} {name}, {duration(site.cost_seconds)}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commands", nargs="*", default=PROGRAMS)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "numbers").write_text("\n".join(map(str, range(6_000_000))))
        for line in parser.parse_args().commands:
            print(line)
            command = shlex.split(line)
            for sort, profile in (("full", profiled(folder, "--", *command)),
                                  ("sampled", sampled(folder, command))):
                print(f"  {sort}: {percent(share_of_the_run(profile))}, {outlook(profile)}",
                      *map(described, profile.sites[:ROWS]), sep="\n    ", flush=True)


if __name__ == "__main__":
    main()
