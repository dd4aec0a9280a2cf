"""Measures on this machine what `make simulate` plots: throughput over threads, for glibc, the
default locks and well-known ones."""

import argparse
import os

from lockswap_cli.errors import Failure
from lockswap_cli.layout import BUILD
from lockswap_cli.measure.machine import usable_processors
from lockswap_cli.present.terminal import show
from lockswap_cli.quota import cpu_quota
from lockswap_cli.simulating.contenders import real_forms, registered, usual_choice
from lockswap_cli.simulating.figures import save_plots
from lockswap_cli.simulating.flags import counts_up_to, make_folder, number, works_in
from lockswap_cli.simulating.points import GLIBC, PLOTTED_READS, Point, cases_of
from lockswap_cli.simulating.tables import MEASURED, save_csv, show_curves, show_key
from lockswap_cli.text import duration, plural

from .simulator import flags
from .simulator.hardware import as_benchmarked, measure, processor_name, warning_if_busy

MOST_THREADS = 1024  # the lock benchmark's limit
MOST_COUNTS = 7  # of threads; more would not fit a table

# Seconds: what starting and ending a run is taken to cost, and the shortest and longest run.
START_AND_END = 0.01
SHORTEST_RUN = 0.01
LONGEST_RUN = 3600


def thread_counts(processors: int) -> list[int]:
    """Returns 1, the number of processors, and the highest powers of two between them."""
    most = min(processors, MOST_THREADS)
    counts = sorted({most, *(1 << power for power in range(most.bit_length()))})
    return [1, *counts[1:][-(MOST_COUNTS - 1):]]


def length_of_a_run(minutes: float, runs: int) -> float:
    seconds = 60 * minutes / runs - START_AND_END
    if seconds < SHORTEST_RUN:
        raise Failure(f"{runs} runs do not fit in {minutes:g} minutes. Raise --minutes, or ask for "
                      "fewer --runs, --threads, --reads or backends")
    return min(seconds, LONGEST_RUN)


def parse_arguments() -> argparse.Namespace:
    parser = flags.common_parser("scaling", __doc__, BUILD / "scaling")
    parser.add_argument("--threads", type=counts_up_to(MOST_THREADS), metavar="COUNT,...",
                        default=thread_counts(usable_processors()),
                        help="default: from 1 to the number of usable processors")
    parser.add_argument("--minutes", type=number(0.001, 1e4), default=5,
                        help="for the whole; default: 5")
    parser.add_argument("--runs", type=number(1, 1000, is_whole=True), default=5,
                        help="of each point; default: 5")
    return parser.parse_intermixed_args()


def main() -> int:
    arguments = parse_arguments()
    known = {kind: [GLIBC, *names] for kind, names in registered().items()}
    names = flags.backends_in(arguments.backends, known) or usual_choice()
    cases = cases_of([processor_name()], list(map(as_benchmarked, works_in(arguments))),
                     list(names), arguments.reads or PLOTTED_READS, arguments.threads)
    points = [Point(case, contender) for case in cases
              for contender in real_forms(names[case.kind])]
    seconds = length_of_a_run(arguments.minutes, len(points) * arguments.runs)
    make_folder(arguments.out)

    show(f"Each figure will be the median of {plural(arguments.runs, 'run')} of "
         f"{duration(seconds)}. Keep the machine otherwise idle.")
    quota = cpu_quota(os.getpid())
    if quota is not None and quota < max(arguments.threads):
        show(f"A CPU quota of {quota:g} processors will hold back the runs with more threads.")
    with warning_if_busy():
        results = measure(points, arguments.runs, seconds)

    save_csv(arguments.out / "measured.csv", MEASURED, results)
    show_key(MEASURED)
    show_curves(MEASURED, results)
    show(f"The first plot is {save_plots(arguments.out, MEASURED, results)[0]}")
    show(f"The measured figures are in {arguments.out}")
    return 0


if __name__ == "__main__":
    flags.run_command("scaling", main)
