"""`make simulate`: runs every backend on virtual cores, and two of them beside real ones."""

import argparse
import csv
import json
import statistics
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "scripts"))

import figures  # noqa: E402
from figures import PAPERS_LOCKS, Outcome, Point  # noqa: E402
from lockswap_cli.errors import Failure  # noqa: E402
from lockswap_cli.experiments.reading import read_ini  # noqa: E402
from lockswap_cli.layout import BUILD, ROOT, built  # noqa: E402
from lockswap_cli.library import KINDS, PREFIX, Library  # noqa: E402
from lockswap_cli.measure.machine import usable_processors  # noqa: E402
from lockswap_cli.preload import preload_environment  # noqa: E402

CORES = [1, 2, 4, 8, 27, 64, 125]
READ_SHARES = [100, 99, 95, 75, 50, 0]
SPINNING_SHARES = (100, 99)  # for the claims of the paper, whose waiters never sleep
REAL_SHARES = (100, 95, 0)
REAL_RUNS = 3

# The least that a run simulates, in accesses. One that mostly waits covers more simulated time.
STEPS = 1_500_000
STEPS_PER_CORE = 100_000


def output_of(command: list[str], environment: dict[str, str] | None = None) -> dict[str, float]:
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    if done.returncode != 0:
        raise Failure(f"{' '.join(command[1:5])}: status {done.returncode}: {done.stderr.strip()}")
    return dict(json.loads(done.stdout))


def simulate(point: Point, hold: float, costs: list[str]) -> Outcome:
    found = output_of([str(built("simulator/simulator")), point.backend, point.policy,
                       *map(str, (point.cores, point.reads, hold,
                                  STEPS + STEPS_PER_CORE * point.cores)), *costs])
    return Outcome(found["operations"] / found["seconds"] / 1e6,
                   found["transfers"] / found["operations"])


def measure(points: list[Point], library: Library) -> dict[Point, float]:
    runs: dict[Point, list[float]] = {point: [] for point in points}
    for point in points * REAL_RUNS:
        kind, name = point.backend.split("=")
        found = output_of([str(built("bench/lock_bench")), kind, "threads=2", "seconds=0.1",
                           f"read_percent={point.reads}"],
                          preload_environment({PREFIX + kind.upper(): name}, library.path))
        runs[point].append(found["throughput"] / 1e6)
    return {point: statistics.median(throughputs) for point, throughputs in runs.items()}


def numbers(text: str) -> list[int]:
    return [int(word) for word in text.split(",")]


def parse_arguments(every: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("backends", nargs="*", metavar="KIND=NAME", help="default: all")
    parser.add_argument("--cores", type=numbers, default=CORES, help="counts, up to 128")
    parser.add_argument("--reads", type=numbers, default=READ_SHARES, help="percentages")
    parser.add_argument("--hold", type=float, default=0, help="nanoseconds in the lock")
    parser.add_argument("--costs", default=str(ROOT / "config" / "simulator.ini"), metavar="FILE")
    parser.add_argument("--out", type=Path, default=BUILD / "simulation", metavar="FOLDER")
    arguments = parser.parse_args()
    if unknown := set(arguments.backends) - set(every):
        parser.error(f"there is no backend {unknown.pop()}. There are: {', '.join(every)}")
    return arguments


def main() -> None:
    library = Library()
    every = [f"{kind}={name}" for kind in KINDS for name in library.own_backends(kind)]
    arguments = parse_arguments(every)
    sections = read_ini(arguments.costs, "a file of costs")
    costs = [f"{name}={value}" for section in sections.values() for name, value in section.items()]
    points = [Point(backend, policy, reads, cores) for policy in ("park", "spin")
              for backend in arguments.backends or every
              for reads in (arguments.reads if backend.startswith("rwlock") else [0])
              if policy == "park" or (backend in PAPERS_LOCKS and reads in SPINNING_SHARES)
              for cores in arguments.cores]

    print(f"Simulating {len(points)} points, with the costs in {arguments.costs}", flush=True)
    with ThreadPoolExecutor(usable_processors()) as pool:
        results = dict(zip(points, pool.map(lambda point: simulate(point, arguments.hold, costs),
                                            points)))
    figures.show_scaling(results)
    figures.show_claims(results)
    comparable = [point for point in points
                  if (point.policy, point.cores) == ("park", 2) and point.reads in REAL_SHARES]
    if comparable and arguments.hold == 0 and usable_processors() >= 2:
        figures.show_beside_real(results, measure(comparable, library))

    arguments.out.mkdir(parents=True, exist_ok=True)
    with open(arguments.out / "simulated.csv", "w", newline="") as file:
        csv.writer(file).writerows([
            ["backend", "policy", "read_percent", "simulated_cores", "simulated_mops",
             "simulated_transfers_per_operation"],
            *([*point, *outcome] for point, outcome in results.items())])
    figures.plot(results, arguments.out)
    print(f"The simulated figures and their plots are in {arguments.out}")


if __name__ == "__main__":
    try:
        main()
    except (Failure, OSError) as failure:
        sys.exit(f"simulate: {failure}")
