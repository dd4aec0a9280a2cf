"""Shows simulated throughput over cores, as tables, plots and a CSV file."""

from pathlib import Path

from ..present.terminal import show
from .figures import save_plots
from .points import Results
from .tables import SIMULATED, save_csv, show_curves


def show_and_save(results: Results, folder: Path) -> None:
    show_curves(SIMULATED, results)
    save_csv(folder / "simulated.csv", SIMULATED, results)
    show(f"The first simulated plot is {save_plots(folder, SIMULATED, results)[0]}")
