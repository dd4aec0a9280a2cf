"""Draws a profile: a bar for each lock, in a panel for each sort of time."""

import io
import textwrap

from ..profiling.model import Profile
from ..screen import shortened
from ..text import printable
from .plots import picture
from .profile_tables import title_of

PANELS = {"cpu_seconds": ("CPU in lock calls", "tab:red"),
          "short_sleep_seconds": ("short sleeps", "tab:orange"),
          "blocked_seconds": ("blocked on the lock", "tab:blue"),
          "idle_seconds": ("idle waits", "tab:grey")}
WIDEST_NAME = 60
MOST_BARS = 200


def draw_profile(profile: Profile, rows: int, file_format: str) -> bytes:
    sites = profile.sites[:min(rows, MOST_BARS)]
    times = {name: [getattr(site, name) for site in sites] for name in PANELS}
    panels = [name for name in PANELS if any(times[name]) or name == "cpu_seconds"]
    # Idle waits can be far longer than the rest, and so have a scale of their own.
    longest = max((time for name in panels if name != "idle_seconds" for time in times[name]),
                  default=0)
    image = io.BytesIO()
    with picture(4 + 2.6 * len(panels), 1.6 + 0.28 * len(sites), image, file_format) as figure:
        grid = figure.subplots(1, len(panels), sharey=True, squeeze=False)[0]
        for axes, name in zip(grid, panels):
            label, colour = PANELS[name]
            axes.barh(range(len(sites)), times[name], color=colour)
            axes.set(xlabel=f"{label}, s\n(over all threads)", axisbelow=True,
                     xlim=(0, 1.05 * longest if longest and name != "idle_seconds" else None))
            axes.locator_params(axis="x", nbins=4)
            axes.grid(axis="x", alpha=0.3)
        grid[0].set_yticks(range(len(sites)), [
            f"{shortened(printable(site.name), WIDEST_NAME)} ({printable(site.kind)})"
            for site in sites])
        grid[0].invert_yaxis()
        title = printable(": ".join(filter(None, title_of(profile))))
        figure.suptitle(textwrap.fill(title, 45 + 25 * len(panels), max_lines=2), weight="bold")
    return image.getvalue()
