"""Makes the tables and plots of docs/performance.md: summarize.py RESULTS.json... [--plot FILE]."""

import argparse
import re
import statistics
from collections.abc import Iterator

from matplotlib.figure import Figure

from lockswap_cli.files import read_text
from lockswap_cli.present.summary import Row, rows_by_point
from lockswap_cli.results import from_json
from lockswap_cli.text import factor, three_digits

Case = tuple[str, list[Row]]  # its rows are glibc's, the defaults', and any peers'

TICKS = [0.25, 0.5, 0.75, 1, 1.5, 2, 3, 4, 8, 16, 32]


def cases_in(path: str) -> Iterator[Case]:
    for study in from_json(read_text(path, "results", 256), path).studies:
        for point, rows in rows_by_point(study).items():
            title = study.title
            if len(study.points) > 1:
                title += f", {study.axis}={point}"
            title = title.replace(", 0/0 steps inside/outside", ", no work")
            title = re.sub(r"(\d+)/(\d+) steps inside/outside", r"\1 steps in and \2 out", title)
            title = re.sub(r"write_percent=([\d.]+)", r"\1% writes", title)
            title = re.sub(r"threads=(\d+)", r"\1 threads", title)
            yield title.replace(" 1 threads", " 1 thread"), rows


def speed_up(row: Row) -> float:
    return row.speed_up.median if row.speed_up and not row.failed else 0


def median(row: Row, *figures: str) -> float:
    return statistics.median(map(sum, zip(*map(row.values, figures))))


def best_peer(rows: list[Row]) -> Row | None:
    peers = [row for row in rows[2:] if row.contender.excludes]
    return max(peers, key=speed_up) if peers else None


def cells(title: str, rows: list[Row]) -> list[str]:
    glibc, ours = rows[:2]
    if ours.speed_up is None or ours.failed:
        return [title, "failed"]
    pace = f"{median(glibc, 'wall_seconds'):.2f} s"
    if glibc.values("operations"):
        pace = three_digits(median(glibc, "throughput") / 1e6)
    elif glibc.values("throughput"):
        pace = f"{median(glibc, 'throughput'):,.0f} a second"
    found = [title, pace,
             "{} ({} to {})".format(*map(factor, ours.speed_up)),
             factor(median(ours, "user_seconds", "system_seconds") /
                    median(glibc, "user_seconds", "system_seconds"))]
    if glibc.values("latency_p99_ns") and not glibc.values("operations"):
        found += [f"{median(row, 'latency_p99_ns') / 1e6:.1f} ms" for row in (glibc, ours)]
    if peer := best_peer(rows):
        shares = [f"{median(row, 'slowest_share'):.2f}" for row in (ours, glibc)]
        tails = [f"{median(row, 'latency_p999_ns') / 1e3:.2g}" for row in (ours, glibc)]
        found += [f"`{peer.contender.name}` {factor(speed_up(peer))}", factor(speed_up(rows[-1])),
                  "{} (glibc {})".format(*shares), "{} (glibc {})".format(*tails)]
    return found


def plot(cases: list[Case], path: str) -> None:
    figure = Figure(figsize=(8.5, 1.1 + 0.22 * len(cases)), layout="constrained")
    axes = figure.subplots()
    for place, (_, rows) in enumerate(cases):
        if (gain := rows[1].speed_up) is not None:
            axes.errorbar(gain.median, place, marker="o", color="tab:blue", capsize=2,
                          xerr=[[gain.median - gain.low], [gain.high - gain.median]],
                          label="the defaults")
        if peer := best_peer(rows):
            axes.plot(speed_up(peer), place, "D", color="tab:orange", ms=5, label="best peer")
            axes.plot(speed_up(rows[-1]), place, "x", color="grey", label="no lock at all")
    axes.axvline(1, color="black", linewidth=0.8)
    axes.set(xscale="log", xlabel="speed-up over glibc (median and 95% interval)")
    lowest, highest = axes.get_xlim()
    ticks = [tick for tick in TICKS if lowest <= tick <= highest]
    axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.minorticks_off()
    axes.set_yticks(range(len(cases)), [title for title, _ in cases], fontsize=8)
    axes.set_ylim(len(cases) - 0.5, -0.5)
    axes.grid(alpha=0.3)
    legend = {label: handle for handle, label in zip(*axes.get_legend_handles_labels())}
    if len(legend) > 1:
        axes.legend(legend.values(), legend.keys(), loc="lower right")
    figure.savefig(path, dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", nargs="+")
    parser.add_argument("--plot", metavar="FILE")
    arguments = parser.parse_args()
    cases = [case for path in arguments.results for case in cases_in(path)]
    for case in cases:
        print("|", " | ".join(cells(*case)), "|")
    if arguments.plot:
        plot(cases, arguments.plot)


if __name__ == "__main__":
    main()
