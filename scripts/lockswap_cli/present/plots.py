"""Draws results with matplotlib: a row of panels for each study, or a grid if it has many lines."""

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
from ..perf.transfers import TRANSFERS
from ..results import LOAD_P99, Study
from ..text import abbreviated, printable
from .column import Column
from .columns import latencies_of, score_column
from .counter_columns import Counted, divided
from .labels import Labels
from .summary import Row, rows_by_point

# Text is never read as mathematics, and stays text in SVG. A PDF embeds TrueType fonts, since
# publishers refuse the Type 3 fonts that are the default.
SETTINGS = {"text.parse_math": False, "text.usetex": False, "svg.fonttype": "none", "font.size": 9,
            "pdf.fonttype": 42}
MOST_LINES = 7  # in one panel, beside the baseline's
LINES_IN_A_SMALL_PANEL = 5
SMALL_PANEL_INCHES = 2.5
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


def column_panel(study: Study, column: Column, label: str, scale_by: float = 1,
                 may_be_logarithmic: bool = False) -> Panel:
    if cores := max(reading.only_on for reading in map(column.source, study.samples) if reading):
        label += f", {cores} alone"
    return Panel(printable(label) + BARS,
                 lambda row: span_of([one.value * scale_by for one in column.readings(row)]),
                 may_be_logarithmic)


def counter_panels(study: Study) -> list[Panel]:
    """Returns a panel for IPC, each cache's misses and the transfers, where they were counted."""
    counted, panels = Counted(study, []), []
    ratios = counted.ratios()
    for (name, _), column in ratios.items():
        if name in PLOTTED_RATIOS and any(map(column.source, study.samples)):
            panels.append(column_panel(study, column, column.heading) if name == "IPC" else
                          column_panel(study, column, f"{column.heading}, %", 100))
    unpaired = [RATIOS[name][0] for name in PLOTTED_RATIOS[1:]
                if all(name != ratio for ratio, _ in ratios)]
    for event, column in counted.counts():
        if event.lower() in (TRANSFERS, *unpaired) and any(map(column.source, study.samples)):
            if study.is_lock_bench or study.has_operations:
                column = divided(column, 1, " for each operation", "")
            panels.append(column_panel(study, column, column.heading))
    return panels


def panels_of(study: Study) -> list[Panel]:
    if study.is_lock_bench:
        panels = [Panel("operations a second" + BARS, spread_of("throughput")),
                  Panel("p99.9 time to get the lock, ns" + BARS, spread_of("latency_p999_ns")),
                  Panel("slowest thread's share; 1 is even" + BARS, spread_of("slowest_share"),
                        False)]
        if any("overflows" in sample.figures for sample in study.samples):
            panels.append(Panel("overflows in a run" + BARS, spread_of("overflows"), False))
        return panels + counter_panels(study)
    label = score_column(study).heading.replace("metric", "the program's metric")
    label = ", ".join(filter(None, [label, study.metric_unit if study.metric else "s"]))
    panels = [Panel(printable(label) + "; lower is better" * study.lower_is_better + BARS,
                    spread_of(study.score)),
              Panel(f"speed-up over {printable(study.baseline_name)}\n(median and 95% interval)",
                    speed_up)]
    to_ms = {LOAD_P99: 1e-6} | {one.key: 1e3 for one in study.printed if one.is_time}
    panels += [column_panel(study, column, column.heading + ", ms" * (column.key in to_ms),
                            to_ms.get(column.key, 1), may_be_logarithmic=True)
               for column in latencies_of(study) if any(map(column.source, study.samples))]
    return panels + counter_panels(study)


def look_of(row: Row, index: int) -> dict[str, Any]:
    """`index` counts the contenders of a panel, but for the baseline."""
    if row.is_baseline or not row.contender.excludes:
        return {"color": "black" if row.is_baseline else "darkgrey", "marker": "x",
                "linewidth": 1.8, "linestyle": "-" if row.is_baseline else ":"}
    return {"color": COLOURS[index % len(COLOURS)], "marker": MARKERS[index % len(MARKERS)],
            "linewidth": 1.2, "linestyle": "-" if row.contender.settings else "--"}


def looks_of(series: list[list[Row]]) -> list[dict[str, Any]]:
    return [look_of(rows[0], index - any(other[0].is_baseline for other in series[:index]))
            for index, rows in enumerate(series)]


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
        highest = max((high for _, _, high in spans), default=0)
        axes.set(**{direction + "lim": (0, 1.06 * highest or None)})
    axis.set_major_formatter(FuncFormatter(
        lambda value, _: abbreviated(value) if value >= 1e4 else f"{value:g}"))
    axes.grid(axis=direction, alpha=0.3)
    axes.set_axisbelow(True)


def draw_lines(axes: Any, study: Study, series: list[list[Row]], panel: Panel) -> list[Span]:
    """Draws a line for each contender, and returns its points. They are evenly spaced, and each
    line is shifted a little to keep the bars apart."""
    every = []
    for index, (rows, look) in enumerate(zip(series, looks_of(series))):
        spans = [panel.span(row) or (math.nan,) * 3 for row in rows]
        shift = 0.25 * ((index + 0.5) / len(series) - 0.5)
        axes.errorbar([place + shift for place in range(len(rows))], [span[0] for span in spans],
                      yerr=error_bars(spans), label=label_of(rows), markersize=5, elinewidth=0.6,
                      capsize=1.5, **look)
        every += [span for span in spans if not math.isnan(span[0])]
    axes.set_xticks(range(len(study.points)), list(map(printable, study.points)))
    return every


def draw_bars(axes: Any, series: list[list[Row]], panel: Panel) -> None:
    """Draws a bar for each contender. On a logarithmic axis it draws a dot, since a bar's length
    would mean nothing."""
    spans = {index: span for index, (row,) in enumerate(series) if (span := panel.span(row))}
    every = list(spans.values())
    for index, span in spans.items():
        colour = "grey" if series[index][0].is_baseline else looks_of(series)[index]["color"]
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


def groups_of(study: Study) -> int:
    """Returns the number of panels that the lines of each measure are dealt to."""
    lines = len(study.contenders) - 1
    is_crowded = len(study.points) > 1 and lines > MOST_LINES
    return math.ceil(lines / LINES_IN_A_SMALL_PANEL) if is_crowded else 1


def draw_grid(figure: Any, study: Study, series: list[list[Row]], panels: list[Panel],
              x_label: str) -> None:
    """Draws a row for each measure, and a column for each few contenders and the baseline."""
    baseline, *others = sorted(series, key=lambda rows: not rows[0].is_baseline)
    count = groups_of(study)
    groups = [[baseline, *others[len(others) * index // count:len(others) * (index + 1) // count]]
              for index in range(count)]
    grid = figure.subplots(len(panels), count, sharex=True, sharey="row", squeeze=False)
    for line, panel in zip(grid, panels):
        spans = [span for axes, group in zip(line, groups)
                 for span in draw_lines(axes, study, group, panel)]
        for axes in line:
            scale(axes, "y", panel._replace(label=panel.label if axes is line[0] else ""), spans)
    for top, bottom in zip(grid[0], grid[-1]):
        top.legend(loc="lower left", bbox_to_anchor=(0, 1), frameon=False, handlelength=3)
        bottom.set_xlabel(x_label)


def draw_study(figure: Any, study: Study, labels: Labels, is_alone: bool) -> None:
    series = [list(rows) for rows in zip(*rows_by_point(study).values())]
    panels, has_lines = panels_of(study), len(study.points) > 1
    x_label = printable(study.axis.replace("_", " ") if labels.x is None else labels.x)
    if (first_label := labels.y if has_lines else labels.x) is not None:
        panels[0] = panels[0]._replace(label=printable(first_label))
    if groups_of(study) > 1:
        draw_grid(figure, study, series, panels, x_label)
    elif has_lines:
        for axes, panel in zip(grid := figure.subplots(1, len(panels)), panels):
            scale(axes, "y", panel, draw_lines(axes, study, series, panel))
            axes.set_xlabel(x_label)
        grid[-1].legend(loc="upper left", bbox_to_anchor=(1.02, 1), frameon=False, handlelength=3)
    else:
        for axes, panel in zip(grid := figure.subplots(1, len(panels), sharey=True), panels):
            draw_bars(axes, series, panel)
        grid[0].set_ylabel(printable("locks" if labels.y is None else labels.y))
    title = study.title + (f", {study.axis}={study.points[0]}" if study.axis and not has_lines
                           else "")
    if labels.title is not None:
        title = labels.title if is_alone else ": ".join(filter(None, [labels.title, title]))
    if title:
        figure.suptitle(textwrap.fill(printable(title), 120, max_lines=2), fontweight="bold")


@contextlib.contextmanager
def picture(width: float, height: float, image: io.BytesIO, file_format: str) -> Iterator[Any]:
    """Yields a figure of that many inches to draw on, and then saves it in `image`."""
    with matplotlib.rc_context(SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(width, height), layout="constrained")
        yield figure
        figure.savefig(image, format=file_format, dpi=min(DOTS_PER_INCH, MOST_DOTS / height))


def size_of(study: Study) -> tuple[float, float]:
    panels = len(panels_of(study))
    if groups_of(study) > 1:
        return 1 + SMALL_PANEL_INCHES * max(groups_of(study), 3), 1.8 + SMALL_PANEL_INCHES * panels
    return (LEGEND_INCHES + min(PANEL_INCHES * panels, WIDEST_INCHES),
            3.6 if len(study.points) > 1 else max(1.3 + 0.21 * len(study.contenders), 2))


def draw(studies: list[Study], file_format: str, labels: Labels = Labels()) -> bytes:
    widths, heights = zip(*map(size_of, studies))
    image = io.BytesIO()
    with picture(max(widths), sum(heights), image, file_format) as figure:
        parts = figure.subfigures(len(studies), squeeze=False, height_ratios=heights)
        for (part,), study in zip(parts, studies):
            draw_study(part, study, labels, is_alone=len(studies) == 1)
    return image.getvalue()
