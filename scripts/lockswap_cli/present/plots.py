"""Draws results with matplotlib: a row of panels for each study."""

import contextlib
import io
import math
import statistics
import textwrap
import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import matplotlib
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from ..perf.events import RATIOS
from ..results import Contender, Study
from ..text import abbreviated, printable
from .columns import Column, counter, ratio_column
from .summary import Row, rows_by_point

# Text is never read as mathematics, and stays text in SVG.
SETTINGS = {"text.parse_math": False, "text.usetex": False, "svg.fonttype": "none", "font.size": 9}
PANEL_INCHES = 4.6
WIDEST_INCHES = 16  # of all the panels
LEGEND_INCHES = 2.2
DOTS_PER_INCH = 110
WIDE_RANGE = 25  # values further apart than this get a logarithmic axis; others start at zero
MOST_DOTS = 30_000  # along one side; matplotlib has a limit
BARS = "\n(median and range of the runs)"
PLOTTED_RATIOS = ("IPC", "L1 data miss rate", "L2 miss rate", "last-level miss rate",
                  "cache miss rate")

# Their lengths share no factor, so no two of the first 63 contenders look alike.
COLOURS = ["tab:blue", "tab:orange", "tab:green", "tab:red", "tab:purple", "tab:brown", "tab:pink",
           "tab:olive", "tab:cyan"]
MARKERS = "os^Dv<P"

Span = tuple[float, float, float]  # a value, and the ends of its error bar


class Panel(NamedTuple):
    label: str
    span: Callable[[Row], Span | None]
    may_be_logarithmic: bool = True


def speed_up(row: Row) -> Span | None:
    if row.is_baseline:
        return (1, 1, 1) if row.good else None
    if row.speed_up and math.isinf(row.speed_up.high):
        return (row.speed_up.median,) * 3
    return row.speed_up


def span_of(values: list[float]) -> Span | None:
    return (statistics.median(values), min(values), max(values)) if values else None


def spread_of(figure: str) -> Callable[[Row], Span | None]:
    return lambda row: span_of(row.values(figure))


def counter_panel(study: Study, column: Column, label: str, scale_by: float) -> Panel:
    if cores := max(reading.only_on for reading in map(column.source, study.samples) if reading):
        label += f", {cores} alone"
    return Panel(label + BARS, lambda row: span_of([reading.value * scale_by
                                                    for reading in column.readings(row)]), False)


def counter_panels(study: Study) -> list[Panel]:
    """Returns a panel for IPC and for each cache's misses, where they were counted."""
    panels = []
    for name in PLOTTED_RATIOS:
        ratio, misses = ratio_column(name), RATIOS[name][0]
        if any(map(ratio.source, study.samples)):
            panels.append(counter_panel(study, ratio, "IPC", 1) if name == "IPC" else
                          counter_panel(study, ratio, f"{ratio.heading}, %", 100))
        elif name != "IPC" and any(map(counter(misses), study.samples)):
            panels.append(counter_panel(study, ratio._replace(source=counter(misses)), misses, 1))
    return panels


def panels_of(study: Study) -> list[Panel]:
    if study.is_lock_bench:
        panels = [Panel("operations a second" + BARS, spread_of("throughput")),
                  Panel("p99.9 time to get the lock, ns" + BARS, spread_of("latency_p999_ns")),
                  Panel("slowest thread's share; 1 is even" + BARS, spread_of("slowest_share"),
                        False)]
        if any("overflows" in sample.figures for sample in study.samples):
            panels.append(Panel("overflows in a run" + BARS, spread_of("overflows"), False))
    else:
        label = "wall time, s"
        if study.metric:
            label = "latency; lower is better" if study.lower_is_better else "the program's metric"
        panels = [Panel(label + BARS, spread_of(study.score)),
                  Panel("speed-up over glibc\n(median and 95% interval)", speed_up)]
    return panels + counter_panels(study)


def look_of(contender: Contender, index: int) -> dict[str, Any]:
    if index == 0 or not contender.excludes:
        return {"color": "black" if index == 0 else "darkgrey", "marker": "x", "linewidth": 2,
                "linestyle": "-" if index == 0 else ":"}
    return {"color": COLOURS[(index - 1) % len(COLOURS)], "linewidth": 1.2,
            "marker": MARKERS[(index - 1) % len(MARKERS)],
            "linestyle": "-" if contender.settings else "--"}


def label_of(rows: list[Row]) -> str:
    name = printable(rows[0].contender.name)
    return f"{name} (failed)" if any(row.failed for row in rows) else name


def error_bars(spans: list[Span]) -> list[list[float]]:
    return [[max(0, value - low) for value, low, _ in spans],
            [max(0, high - value) for value, _, high in spans]]


def is_logarithmic(panel: Panel, spans: list[Span]) -> bool:
    values = [value for value, _, _ in spans]
    return panel.may_be_logarithmic and bool(values) and 0 < WIDE_RANGE * min(values) < max(values)


def scale(axes: Any, direction: str, panel: Panel, spans: list[Span]) -> None:
    axis, values = getattr(axes, direction + "axis"), [value for value, _, _ in spans]
    axes.set(**{direction + "label": panel.label})
    if is_logarithmic(panel, spans):
        axes.set(**{direction + "scale": "log"})
        axis.set_major_locator(LogLocator(subs=(1,) if max(values) > 1e3 * min(values)
                                          else (1, 3)))
        axis.set_minor_formatter(NullFormatter())
    else:
        axes.set(**{direction + "lim": (0, None)})
    axis.set_major_formatter(FuncFormatter(
        lambda value, _: abbreviated(value) if value >= 1e4 else f"{value:g}"))
    axes.grid(axis=direction, alpha=0.3)
    axes.set_axisbelow(True)


def draw_lines(axes: Any, study: Study, series: list[list[Row]], panel: Panel) -> None:
    """Draws a line for each contender. The points are evenly spaced, and each line is shifted a
    little to keep the bars apart."""
    every = []
    for index, rows in enumerate(series):
        spans = [panel.span(row) or (math.nan,) * 3 for row in rows]
        shift = 0.25 * ((index + 0.5) / len(series) - 0.5)
        axes.errorbar([place + shift for place in range(len(rows))], [span[0] for span in spans],
                      yerr=error_bars(spans), label=label_of(rows), markersize=4, elinewidth=0.6,
                      capsize=1.5, **look_of(rows[0].contender, index))
        every += [span for span in spans if not math.isnan(span[0])]
    axes.set_xticks(range(len(study.points)), list(map(printable, study.points)))
    axes.set_xlabel(printable(study.axis).replace("_", " "))
    scale(axes, "y", panel, every)


def draw_bars(axes: Any, series: list[list[Row]], panel: Panel) -> None:
    """Draws a bar for each contender. On a logarithmic axis it draws a dot, since a bar's length
    would mean nothing."""
    spans = {index: span for index, (row,) in enumerate(series) if (span := panel.span(row))}
    every = list(spans.values())
    for index, span in spans.items():
        colour = look_of(series[index][0].contender, index)["color"] if index else "grey"
        shared = {"xerr": error_bars([span]), "color": colour, "ecolor": "black", "capsize": 2}
        if is_logarithmic(panel, every):
            axes.errorbar(span[0], index, marker="o", markersize=7, **shared)
        else:
            axes.barh(index, span[0], height=0.7, **shared)
    if panel.span is speed_up:
        axes.axvline(1, color="black", linewidth=0.8)
    axes.set_yticks(range(len(series)), list(map(label_of, series)))
    axes.set_ylim(len(series) - 0.5, -0.5)
    scale(axes, "x", panel, every)


def draw_study(figure: Any, study: Study) -> None:
    series = [list(rows) for rows in zip(*rows_by_point(study).values())]
    panels = panels_of(study)
    has_lines = len(study.points) > 1
    grid = figure.subplots(1, len(panels), sharey=not has_lines)
    for axes, panel in zip(grid, panels):
        if has_lines:
            draw_lines(axes, study, series, panel)
        else:
            draw_bars(axes, series, panel)
    title = study.title + (f", {study.axis}={study.points[0]}" if study.axis and not has_lines
                           else "")
    figure.suptitle(textwrap.fill(printable(title), 120, max_lines=2), fontweight="bold")
    if has_lines:
        grid[-1].legend(loc="upper left", bbox_to_anchor=(1.02, 1), frameon=False, handlelength=3)
    else:
        grid[0].set_ylabel("locks")


@contextlib.contextmanager
def picture(width: float, height: float, image: io.BytesIO, file_format: str) -> Iterator[Any]:
    """Yields a figure of that many inches to draw on, and then saves it in `image`."""
    with matplotlib.rc_context(SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(width, height), layout="constrained")
        yield figure
        figure.savefig(image, format=file_format, dpi=min(DOTS_PER_INCH, MOST_DOTS / height))


def draw(studies: list[Study], file_format: str) -> bytes:
    heights = [max(3.6 if len(study.points) > 1 else 0, 1.3 + 0.21 * len(study.contenders))
               for study in studies]
    panels = max(len(panels_of(study)) for study in studies)
    image = io.BytesIO()
    with picture(LEGEND_INCHES + min(PANEL_INCHES * panels, WIDEST_INCHES), sum(heights), image,
                 file_format) as figure:
        parts = figure.subfigures(len(studies), squeeze=False, height_ratios=heights)
        for (part,), study in zip(parts, studies):
            draw_study(part, study)
    return image.getvalue()
