"""`make cliffs`: runs random workloads on glibc and on the defaults, and lists the worst.

Every ratio is glibc's cost over ours, so under 1 is a loss. A workload that seems to lose is run
again, and is judged by those later runs alone."""

import argparse
import json
import os
import statistics
import subprocess
import sys
import textwrap
from dataclasses import dataclass, field

from lockswap_cli.estimate import Estimate, estimate
from lockswap_cli.layout import built
from lockswap_cli.preload import preload_environment, without_lockswap

from ..programs.contained import cpu_quota, quota_can_be_set
from .workloads import GROUPS, Workload, draw

Figures = dict[str, float]

TIME_LIMIT = 60  # seconds; only a hang reaches it
FIRST_ROUNDS = 2
SECOND_ROUNDS = 3
USUAL_ROUNDS = 9
USUAL_SECONDS = 0.15
FLOOR = 0.9
# Waits shorter than this are the scheduler's doing, and count as this long.
TIME_SLICE_NS = 10e6


@dataclass(frozen=True)
class Measure:
    title: str
    suspect_below: float

    def cost(self, figures: Figures) -> float:
        if self is THROUGHPUT:
            return 1 / figures["throughput"]
        if self is CPU:
            return figures["cpu_ns_per_operation"]
        if self is MEAN_WAIT:
            return figures["latency_mean_ns"]
        if self is P99_WAIT:
            return figures["latency_p99_ns"]
        return max(figures["longest_pause_ns"], TIME_SLICE_NS)


THROUGHPUT = Measure("throughput", 0.93)
CPU = Measure("CPU time for each operation", 0.9)
WAIT = Measure("longest wait", 0.5)
MEAN_WAIT = Measure("mean wait", 0.5)
P99_WAIT = Measure("99th percentile of the waits", 0.5)
MEASURES = (THROUGHPUT, CPU, WAIT)


def measures_of(group: str) -> tuple[Measure, ...]:
    return (*MEASURES, MEAN_WAIT, P99_WAIT) if group == "bystanders" else MEASURES


@dataclass
class Outcome:
    workload: Workload
    pairs: list[tuple[Figures, Figures]] = field(default_factory=list)  # glibc's, then ours
    repeated: bool = False

    def ratio(self, measure: Measure) -> Estimate:
        return estimate([measure.cost(glibc) / measure.cost(ours) for glibc, ours in self.pairs])

    def is_loss(self, measure: Measure) -> bool:
        return self.repeated and self.ratio(measure).high < 1

    @property
    def is_suspect(self) -> bool:
        return any(self.ratio(measure).median < measure.suspect_below
                   for measure in measures_of(self.workload.group))


@dataclass
class Runner:
    seconds: float
    runs: int = 0
    operations: int = 0
    backstops: int = 0

    def run_once(self, workload: Workload, launcher: list[str], ours: bool) -> Figures:
        environment = {name: value for name, value in without_lockswap(dict(os.environ)).items()
                       if not name.startswith("LOCKSWAP_")}
        if ours:
            environment = preload_environment(environment, built("liblockswap.so"))
        command = [*launcher, str(built("bench/lock_bench")), *workload.arguments,
                   f"seconds={self.seconds}"]
        try:
            output = subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True,
                                    timeout=TIME_LIMIT).stdout
        except subprocess.SubprocessError as error:
            raise SystemExit(f"seed {workload.seed} of the group '{workload.group}' failed on "
                             f"{'the defaults' if ours else 'glibc'}: {error}") from error
        figures: Figures = json.loads(output)
        if ours:
            self.runs += 1
            self.operations += int(figures["operations"])
            self.backstops += int(figures["backstops"])
        return figures

    def measure(self, workload: Workload, rounds: int) -> Outcome:
        outcome = Outcome(workload, repeated=rounds > SECOND_ROUNDS)
        with cpu_quota(workload.quota) as launcher:
            for number in range(rounds):
                order = (False, True) if number % 2 == 0 else (True, False)
                figures = {ours: self.run_once(workload, launcher, ours) for ours in order}
                outcome.pairs.append((figures[False], figures[True]))
        return outcome

    def examine(self, workload: Workload, rounds: int) -> Outcome:
        """Spends more rounds on a workload only while it still seems to lose."""
        for count in (FIRST_ROUNDS, SECOND_ROUNDS, rounds):
            outcome = self.measure(workload, count)
            if not outcome.is_suspect:
                break
        return outcome


def describe(outcome: Outcome, measure: Measure) -> str:
    ratio = outcome.ratio(measure)
    text = f"{ratio.median:.2f} ({ratio.low:.2f} to {ratio.high:.2f})"
    if measure is WAIT:
        glibc, ours = (statistics.median(pair[side]["longest_pause_ns"] for pair in outcome.pairs)
                       for side in (0, 1))
        text += f", {ours / 1e6:.0f} ms against {glibc / 1e6:.0f}"
    return text


def print_worst(outcomes: list[Outcome], measure: Measure, top: int) -> None:
    median = statistics.median(outcome.ratio(measure).median for outcome in outcomes)
    losses = sorted((outcome for outcome in outcomes if outcome.is_loss(measure)),
                    key=lambda outcome: outcome.ratio(measure).median)
    under_floor = sum(outcome.ratio(measure).median < FLOOR for outcome in losses)
    print(f"\n{measure.title[0].upper()}{measure.title[1:]}: median {median:.2f}. "
          f"Confirmed losses: {len(losses)}, of which under {FLOOR}: {under_floor}.")
    for outcome in losses[:top]:
        print(f"\n  {describe(outcome, measure)}")
        print(textwrap.fill(str(outcome.workload), 80, initial_indent="  ", subsequent_indent="  "))
        print(f"  make cliffs CLIFFS_FLAGS='--group {outcome.workload.group} "
              f"--replay {outcome.workload.seed}'")


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="cliffs", description=__doc__)
    parser.add_argument("--seed", type=int, default=1, help="of the first workload; default: 1")
    parser.add_argument("--count", type=int, default=300, help="in each group; default: 300")
    parser.add_argument("--group", choices=GROUPS,
                        help="mutexes, rwlocks and condition variables; semaphores, barriers and "
                        "spin locks; or pollers, occasional users and trickles; default: all")
    parser.add_argument("--seconds", type=float, default=USUAL_SECONDS,
                        help="of each run; default: %(default)s")
    parser.add_argument("--rounds", type=int, default=USUAL_ROUNDS,
                        help="to confirm a loss; default: %(default)s")
    parser.add_argument("--top", type=int, default=5, help="losses to list; default: 5")
    parser.add_argument("--replay", type=int, nargs="+", metavar="SEED",
                        help="measure these workloads alone")
    arguments = parser.parse_args()
    if arguments.count < 1 or arguments.rounds <= SECOND_ROUNDS or arguments.seconds < 0.001:
        parser.error(f"--count starts at 1, --rounds at {SECOND_ROUNDS + 1} and --seconds at 0.001")
    return arguments


def search(group: str, runner: Runner, arguments: argparse.Namespace) -> None:
    seeds = arguments.replay or range(arguments.seed, arguments.seed + arguments.count)
    workloads = [draw(group, seed) for seed in seeds]
    if not quota_can_be_set():
        workloads = [workload for workload in workloads if not workload.quota]
        print(f"Left out {len(seeds) - len(workloads)} workloads: this user may set no CPU quota.")

    outcomes = []
    for workload in workloads:
        if arguments.replay:
            outcome = runner.measure(workload, arguments.rounds)
            print(f"{workload.seed}: {workload}")
            for measure in measures_of(group):
                print(f"  {measure.title:28} {describe(outcome, measure)}")
        else:
            outcomes.append(runner.examine(workload, arguments.rounds))
            if sys.stderr.isatty():
                print(f"{len(outcomes)} of {len(workloads)}", end="\r", file=sys.stderr)
    if outcomes:
        repeated = sum(outcome.repeated for outcome in outcomes)
        print(f"{len(outcomes)} workloads in the group '{group}', of which {repeated} were "
              f"repeated {arguments.rounds} times.")
        for measure in measures_of(group):
            print_worst(outcomes, measure, arguments.top)


def main() -> None:
    arguments = parse_arguments()
    runner = Runner(arguments.seconds)
    for group in [arguments.group] if arguments.group else GROUPS:
        search(group, runner, arguments)
        print(flush=True)
    print(f"The backstop fired {runner.backstops} times in {runner.runs} runs, "
          f"with {runner.operations:,} operations.")


if __name__ == "__main__":
    main()
