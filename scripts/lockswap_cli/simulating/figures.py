"""Plots outcomes over cores. Each plot says whether it is simulated or measured."""

import io
import math
import textwrap
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator

from ..present.plots import MARKERS, picture
from .points import (DEFAULT, FAIR_ENOUGH, GLIBC, REALISTIC, Case, Contender, Curve, Outcome,
                     Results, curves_of)
from .tables import SIMULATED

HEADLINE_LOCKS = ("mutex", "rwlock, 99% reads", "rwlock, 50% reads")
PANEL_WIDTH, PANEL_HEIGHT, MARGINS = 3.7, 2.9, 1.5  # inches
LETTERS_IN_AN_INCH = 10

# Red is kept for the mark of starvation.
COLOURS = ["tab:orange", "tab:green", "tab:purple", "tab:brown", "tab:pink", "tab:olive",
           "tab:cyan", "tab:gray"]
DASHES = (0, (3, 2))
STARVED = {"marker": "x", "color": "red", "markersize": 7, "linestyle": "none", "zorder": 5}

Curves = dict[Contender, Curve]


class Quantity(NamedTuple):
    label: str
    of: Callable[[Outcome], float]
    may_be_logarithmic: bool = True


THROUGHPUT = Quantity("million operations a second", lambda outcome: outcome.throughput)
HEADLINE_THROUGHPUT = THROUGHPUT._replace(may_be_logarithmic=False)
QUANTITIES = [THROUGHPUT,
              Quantity("least share; 1 is even", lambda outcome: outcome.least_share, False),
              Quantity("longest wait, microseconds", lambda outcome: outcome.longest_wait * 1e6)]


class Panel(NamedTuple):
    case: Case
    curves: Curves
    quantity: Quantity


def look_of(name: str, curves: Curves) -> dict[str, Any]:
    if name in (GLIBC, DEFAULT):
        return {"color": "black" if name == GLIBC else "tab:blue", "linewidth": 2.4, "marker": "o",
                "markersize": 5, "zorder": 3 if name == GLIBC else 4}
    others = [other for other in dict.fromkeys(contender.name for contender in curves)
              if other not in (GLIBC, DEFAULT)]
    index = others.index(name)
    return {"color": COLOURS[index % len(COLOURS)], "linewidth": 1.1, "markersize": 4,
            "marker": MARKERS[(index + 1) % len(MARKERS)]}


def draw_curve(axes: Any, panel: Panel, contender: Contender) -> None:
    curve, look = panel.curves[contender], look_of(contender.name, panel.curves)

    def plot(is_shown: Callable[[Outcome], bool], **style: Any) -> None:
        axes.plot(list(curve), [panel.quantity.of(outcome) if is_shown(outcome) else math.nan
                                for outcome in curve.values()], **style)

    plot(lambda _: True, linestyle="-" if contender.form == "as shipped" else DASHES, **look)
    plot(lambda outcome: outcome.is_cut_short, linestyle="none", markerfacecolor="white", **look)
    if panel.quantity in (THROUGHPUT, HEADLINE_THROUGHPUT):
        plot(lambda outcome: outcome.least_share < FAIR_ENOUGH, **STARVED)


def draw_panel(axes: Any, origin: str, panel: Panel) -> None:
    for contender in panel.curves:
        draw_curve(axes, panel, contender)
    counts = list(panel.curves[contender])
    axes.set(xscale="log", xlabel="simulated cores" if origin == SIMULATED else "threads",
             ylabel=panel.quantity.label)
    axes.set_title(f"{panel.case.lock}, on {panel.case.machine}" if origin == SIMULATED else
                   panel.case.lock, fontsize=10)
    axes.set_xticks(counts, list(map(str, counts)))
    values = [value for curve in panel.curves.values() for outcome in curve.values()
              if 0 < (value := panel.quantity.of(outcome)) < math.inf]
    if panel.quantity.may_be_logarithmic and values and max(values) > 10 * min(values):
        axes.set_yscale("log", nonpositive="mask")
        axes.yaxis.set_major_locator(
            LogLocator(subs=(1,) if max(values) > 1e3 * min(values) else (1, 3)))
    else:
        axes.set_ylim(bottom=0)
    axes.yaxis.set_major_formatter("{x:g}")
    axes.minorticks_off()
    axes.grid(alpha=0.3)


def add_names(axes: Any, curves: Curves) -> None:
    titles = {contender.name: contender.title for contender in curves}
    axes.legend([Line2D([], [], **look_of(name, curves)) for name in titles], titles.values(),
                loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=3, frameon=False,
                columnspacing=1, handlelength=1.6)


def add_key(figure: Any, origin: str, columns: int) -> None:
    key = {"as shipped": Line2D([], [], color="grey"),
           "as published" if origin == SIMULATED else "spinning, as published":
           Line2D([], [], color="grey", linestyle=DASHES),
           f"a thread got under {FAIR_ENOUGH:.0%} of an even share": Line2D([], [], **STARVED)}
    if origin == SIMULATED:
        key["run cut short"] = Line2D([], [], color="grey", marker="o", markerfacecolor="white",
                                      linestyle="none")
    figure.legend(key.values(), key, loc="lower center", ncols=len(key) if columns > 1 else 1,
                  frameon=False)


def draw(path: Path, origin: str, grid: list[list[Panel]]) -> None:
    """Saves a plot that has a row of panels for each machine."""
    case, columns = grid[0][0].case, len(grid[0])
    title = (f"Simulated, not measured: {case.work}" if origin == SIMULATED else
             f"Measured on {case.machine}: {case.work}")
    width, height = PANEL_WIDTH * columns, PANEL_HEIGHT * len(grid) + MARGINS
    key_part = (0.3 if columns > 1 else 0.9) / height
    image = io.BytesIO()
    with picture(width, height, image, "png") as figure:
        figure.get_layout_engine().set(rect=(0, key_part, 1, 1 - key_part))
        figure.suptitle(textwrap.fill(title, int(width * LETTERS_IN_AN_INCH)), fontweight="bold")
        every_axes = figure.subplots(len(grid), columns, squeeze=False)
        for row_of_axes, row in zip(every_axes, grid):
            for axes, panel in zip(row_of_axes, row):
                draw_panel(axes, origin, panel)
        for axes, panel in zip(every_axes[-1], grid[-1]):
            add_names(axes, panel.curves)
        add_key(figure, origin, columns)
    path.write_bytes(image.getvalue())


def save_plots(folder: Path, origin: str, results: Results) -> list[Path]:
    """Saves the headline, if the results have any part of it, and a plot with fairness for each
    lock and workload. Returns their paths, the headline's first."""
    headline: dict[str, list[Panel]] = {}
    details: dict[str, list[list[Panel]]] = {}
    for case, curves in curves_of(results).items():
        if case.work.name == REALISTIC.name and case.lock in HEADLINE_LOCKS:
            headline.setdefault(case.machine, []).append(Panel(case, curves, HEADLINE_THROUGHPUT))
        name = f"{origin}-{case.work.name}-{case.lock.replace(', ', '-').replace('% ', '-')}"
        details.setdefault(name, []).append([Panel(case, curves, one) for one in QUANTITIES])
    grids = ({origin: list(headline.values())} if headline else {}) | details
    for name, grid in grids.items():
        draw(folder / f"{name}.png", origin, grid)
    return [folder / f"{name}.png" for name in grids]
