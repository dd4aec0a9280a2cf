"""Where results go. Everything is checked before the first run, so that none is wasted."""

import importlib.util
import os
import signal
import tempfile

from ..errors import Failure, report
from ..files import is_special, require_writable, write_whole
from ..results import Results, to_json
from .labels import Labels
from .spreadsheet import to_csv

PLOT_FORMATS = ("png", "svg", "pdf")


def require(module: str, purpose: str) -> None:
    """Fails with advice if a package is missing. Packages are imported late, so that `run` and
    `list` need only the standard library."""
    if importlib.util.find_spec(module) is None:
        raise Failure(f"{purpose} need the Python package {module}. On Debian, run: "
                      f"apt-get install python3-{module}")


def plot_format(path: str) -> str:
    return os.path.splitext(path)[1][1:].lower()


def save_json(path: str, results: Results) -> None:
    """Saves the results, in a temporary file if the given one fails. Measurements can take
    hours."""
    data = to_json(results).encode()
    try:
        write_whole(path, data)
    except Failure as failure:
        try:
            with tempfile.NamedTemporaryFile(prefix="lockswap-", suffix=".json",
                                             delete=False) as file:
                file.write(data)
        except OSError:
            raise failure from None
        raise Failure(f"{failure}. The results are in {file.name}") from failure


def require_plot(path: str) -> None:
    if plot_format(path) not in PLOT_FORMATS:
        raise Failure(f"--plot: the name {path} must end in .png, .svg or .pdf")
    require("matplotlib", "plots")


def require_apart(paths: list[str]) -> None:
    if len({os.path.realpath(path) for path in paths}) < len(paths):
        raise Failure("the outputs each need a file of their own")


class Outputs:
    def __init__(self, json: str | None, csv: str | None, plot: str | None,
                 markdown: str | None = None, shows_everything: bool = False) -> None:
        self.json, self.csv, self.plot, self.markdown = json, csv, plot, markdown
        self.shows_everything = shows_everything
        self.labels = Labels()
        self.paths = [path for path in (json, csv, markdown, plot) if path is not None]
        require("rich", "tables")
        if plot is not None:
            require_plot(plot)
        require_apart(self.paths)
        for path in self.paths:
            require_writable(path)

    def keep_earlier_files(self) -> None:
        self.paths = [path for path in self.paths if not os.path.isfile(path)]

    def save(self, path: str, every: list[Results]) -> None:
        studies = [study for results in every for study in results.studies]
        if path == self.json:
            save_json(path, every[0])
        elif path == self.csv:
            write_whole(path, to_csv(every).encode())
        elif path == self.markdown:
            from .tables import to_markdown

            write_whole(path, to_markdown(every).encode())
        elif not studies:
            raise Failure("there is nothing to plot")
        else:
            from .plots import draw

            write_whole(path, draw(studies, plot_format(path), self.labels))

    def deliver(self, every: list[Results]) -> None:
        """Saves the results and shows them. Files come first, since a closed pipe ends the
        process."""
        from .tables import show_results

        saved, failures = [], []
        for path in self.paths:
            try:
                self.save(path, every)
                if not is_special(path):
                    saved.append(path)
            except Failure as failure:
                failures.append(str(failure))
        signal.signal(signal.SIGPIPE, signal.SIG_DFL)
        if saved:
            report(f"saved {', '.join(saved)}")
        for results in every:
            show_results(results, self.shows_everything)
        if failures:
            raise Failure("; ".join(failures))
