"""Shows the simulator's results. Every table and plot says that they are simulated."""

import statistics
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure

from lockswap_cli.present.plots import look_of
from lockswap_cli.present.terminal import plain, show, show_table
from lockswap_cli.text import three_digits
from lockswap_cli.results import Contender

PAPERS_LOCKS = ["rwlock=hw-static", "rwlock=hw-dynamic", "rwlock=mcs", "rwlock=monitor"]


class Point(NamedTuple):
    backend: str  # such as "rwlock=bravo"
    policy: str
    reads: int  # per cent
    cores: int


class Outcome(NamedTuple):
    throughput: float  # millions of operations a simulated second
    transfers: float  # for each operation


Results = dict[Point, Outcome]


def groups_of(results: Results) -> dict[str, dict[str, dict[int, Outcome]]]:
    """Groups the outcomes by what they have in common, then by backend, then by cores."""
    groups: dict[str, dict[str, dict[int, Outcome]]] = {}
    for point, outcome in results.items():
        kind, name = point.backend.split("=")
        title = f"rwlocks, {point.reads}% reads" if kind == "rwlock" else "mutexes"
        series = groups.setdefault(f"{title}, {point.policy}", {})
        series.setdefault(name, {})[point.cores] = outcome
    return groups


def table(title: str, headings: list[str], rows: list[list[str]]) -> None:
    show(title, "bold")
    show_table(headings, [list(map(plain, row)) for row in rows])


def show_scaling(results: Results) -> None:
    for title, series in groups_of(results).items():
        counts = list(next(iter(series.values())))
        table(f"Simulated: {title}. Mops/s (cache-line transfers an operation)",
              ["cores", *map(str, counts)],
              [[name, *(f"{three_digits(one.throughput)} ({three_digits(round(one.transfers, 2))})"
                        for one in outcomes.values())] for name, outcomes in series.items()])


def show_claims(results: Results) -> None:
    static, dynamic, mcs, monitor = PAPERS_LOCKS
    claims = [
        *((f"100% reads: {lock[7:]} scales linearly", "125 cores over 1", "125",
           (lock, 100, 125), (lock, 100, 1)) for lock in (static, dynamic)),
        *((f"100% reads: {lock[7:]} stays flat", "125 cores over 4", "about 1",
           (lock, 100, 125), (lock, 100, 4)) for lock in (mcs, monitor)),
        *(("99% reads: hw-dynamic beats mcs", f"the two at {cores} cores", "about 10",
           (dynamic, 99, cores), (mcs, 99, cores)) for cores in (64, 125)),
        ("99% reads: hw-static stops scaling", "125 cores over 27", "1 or less",
         (static, 99, 125), (static, 99, 27)),
    ]
    rows = []
    for claim, ratio, paper, *sides in claims:
        pairs = [[results.get(Point(lock, policy, reads, cores)) for lock, reads, cores in sides]
                 for policy in ("spin", "park")]
        if all(map(all, pairs)):
            rows.append([claim, ratio, paper, *(three_digits(top.throughput / bottom.throughput)
                                                for top, bottom in pairs if top and bottom)])
    if rows:
        table("Hsieh and Weihl's claims, from a machine with no caches, beside this simulation",
              ["claim", "throughput of", "paper", "simulated, spin", "simulated, park"], rows)


def show_beside_real(results: Results, real: dict[Point, float]) -> None:
    shares = sorted({point.reads for point in real})
    cells = {(point.backend, point.reads):
             f"{three_digits(results[point].throughput)} / {three_digits(throughput)}"
             for point, throughput in real.items()}
    table("Two cores, simulated / real on this machine, in Mops/s",
          ["reads", *(f"{share}%" for share in shares)],
          [[backend, *(cells.get((backend, share), "") for share in shares)]
           for backend in dict.fromkeys(point.backend for point in real)])
    ratios = [results[point].throughput / throughput for point, throughput in real.items()]
    show(f"Simulated over real: median {statistics.median(ratios):.2f}, from {min(ratios):.2f} to "
         f"{max(ratios):.2f}. Within a factor of 2: {sum(0.5 <= one <= 2 for one in ratios)} of "
         f"{len(ratios)}.")


def plot(results: Results, folder: Path) -> None:
    labels = ("simulated throughput, Mops/s", "simulated cache-line transfers an operation")
    for title, series in groups_of(results).items():
        figure = Figure(figsize=(12, 4.8), layout="constrained")
        figure.suptitle(f"Simulated: {title}", fontweight="bold")
        for index, (axes, label) in enumerate(zip(figure.subplots(1, 2), labels)):
            for number, (name, outcomes) in enumerate(series.items(), start=1):
                axes.plot(list(outcomes), [one[index] for one in outcomes.values()], label=name,
                          markersize=4, **look_of(Contender(name), number) | {"linestyle": "-"})
            axes.set(xscale="log", xlabel="simulated cores", ylabel=label)
            axes.set_yscale(**{"value": "symlog", "linthresh": 0.1} if index else {"value": "log"})
            axes.set_xticks(list(outcomes), list(map(str, outcomes)), minor=False)
            axes.minorticks_off()
            axes.yaxis.set_major_formatter("{x:g}")
            axes.grid(alpha=0.3)
        axes.set_ylim(bottom=0)
        axes.legend(loc="upper left", bbox_to_anchor=(1.02, 1), frameon=False)
        name = title.replace("% ", "-").replace(", ", "-")
        figure.savefig(folder / f"simulated-{name}.png", dpi=110)
