"""`make start-up`: times a shell loop that starts 500 programs, with the library preloaded.

Preloading anything has a cost, so the speed is given beside an empty library's as well as beside
none."""

import argparse
import os
import random
import subprocess
import time

from lockswap_cli.estimate import Estimate, estimate
from lockswap_cli.layout import built
from lockswap_cli.preload import preload_environment, without_lockswap

LOOP = 'i=0; while [ $i -lt 500 ]; do "$@" || exit; i=$((i + 1)); done'
PROGRAMS = {"that have no locks": ["/bin/true"],
            "that could load a plug-in": ["/bin/ls", "-d", "/"]}
LIBRARIES = {"lockswap": "liblockswap.so", "an empty library": "bench/empty.so", "no preload": ""}


def time_loop(command: list[str], library: str) -> float:
    environment = without_lockswap(dict(os.environ))
    if library:
        environment = preload_environment(environment, built(library))
    began = time.perf_counter()
    subprocess.run(["/bin/sh", "-c", LOOP, "sh", *command], env=environment, check=True,
                   stdout=subprocess.DEVNULL)
    return time.perf_counter() - began


def speeds(command: list[str], rounds: int) -> dict[str, Estimate]:
    """Returns the loop's speed with lockswap, over its speed with each of the others."""
    times = [{name: time_loop(command, LIBRARIES[name])
              for name in random.sample(list(LIBRARIES), len(LIBRARIES))} for _ in range(rounds)]
    return {name: estimate([each[name] / each["lockswap"] for each in times])
            for name in list(LIBRARIES)[1:]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=21, help="default: 21")
    rounds = parser.parse_args().rounds
    if rounds < 1:
        parser.error("--rounds starts at 1")
    for kind, command in PROGRAMS.items():
        print(f"Programs {kind} ({' '.join(command)}):")
        for name, speed in speeds(command, rounds).items():
            print(f"  {speed.median:.2f} ({speed.low:.2f} to {speed.high:.2f}) times the speed "
                  f"with {name}")


if __name__ == "__main__":
    main()
