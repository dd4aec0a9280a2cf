"""Draws the manual's plots."""

import io
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from lockswap_cli.present.plots import picture
from lockswap_cli.results import LOAD_P99
from lockswap_cli.simulating.figures import save_plots
from lockswap_cli.simulating.tables import SIMULATED

from .cases import cases_in, median
from .simulated import load_outcomes

TICKS = [0.5, 0.75, 1, 1.5, 2, 3, 4, 6, 8, 12, 16]
COLOURS = {"glibc": "tab:gray", "lockswap": "tab:blue"}


@contextmanager
def drawing(path: Path, height: float) -> Iterator[Any]:
    image = io.BytesIO()
    with picture(8.5, height, image, "png") as figure:
        yield figure
    path.write_bytes(image.getvalue())


def web_service(path: Path, experiments: list[str]) -> None:
    case = cases_in(*experiments)[0]
    panels = [("Requests a second (more is better)", "throughput", 1),
              ("99th percentile of latency, ms (less is better)", LOAD_P99, 1e6)]
    with drawing(path, 2.2) as figure:
        figure.suptitle(f"Flask on gunicorn, 8 threads: {len(case.ours.good)} runs of each, and "
                        "their median", fontsize=11)
        for axes, (label, key, unit) in zip(figure.subplots(1, 2, sharey=True), panels):
            for (name, colour), row in zip(COLOURS.items(), case.rows):
                values = [value / unit for value in row.values(key)]
                axes.barh(name, median(row, key) / unit, color=colour, alpha=0.45)
                axes.plot(values, [name] * len(values), "|", color=colour, markersize=14)
            axes.set(xlabel=label, ylim=(1.6, -0.6))


def programs(path: Path, experiments: list[str]) -> None:
    cases = cases_in(*experiments)
    with drawing(path, 1 + 0.2 * len(cases)) as figure:
        axes = figure.subplots()
        for place, gain in enumerate(case.speed_up for case in cases):
            axes.errorbar(gain.median, place, marker="o", capsize=2,
                          xerr=[[gain.median - gain.low], [gain.high - gain.median]],
                          color=COLOURS["lockswap" if gain.is_clear else "glibc"])
        axes.axvline(1, color="black", linewidth=0.8)
        axes.set(xscale="log", ylim=(len(cases) - 0.5, -0.5),
                 xlabel="speed-up over glibc: median and 95% interval, grey if that includes 1")
        lowest, highest = axes.get_xlim()
        ticks = [tick for tick in TICKS if lowest <= tick <= highest]
        axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        axes.minorticks_off()
        axes.set_yticks(range(len(cases)), [case.title for case in cases], fontsize=8)
        axes.grid(alpha=0.3)


def simulated(path: Path, names: list[str]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        shutil.copy(save_plots(Path(folder), SIMULATED, load_outcomes(*names))[0], path)


DRAWERS = {"web-service": web_service, "programs": programs, "simulated": simulated}
