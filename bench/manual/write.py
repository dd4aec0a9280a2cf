"""`make manual`: writes the manual's tables and plots, from docs/results/ and the registry.

In a page, the text between <!--NAME--> and <!--/NAME--> is replaced."""

import hashlib
import re
from collections.abc import Callable, Iterable
from pathlib import Path

from lockswap_cli.errors import Failure
from lockswap_cli.layout import ROOT

from ..simulator.flags import run_command
from . import backends, measured, simulated
from .store import FOLDER, as_csv

DOCS = ROOT / "docs"
BLOCKS: dict[str, Callable[[], str]] = {**measured.BLOCKS, **simulated.BLOCKS, **backends.BLOCKS}
# Each plot, and the results that it is drawn from.
PLOTS = {"web-service": ["web-services"],
         "programs": ["everyday", "programs", "quiet-programs", "newer-programs"],
         "simulated": ["simulated"]}


def pages() -> list[Path]:
    return [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]


def filled_in(page: Path) -> str:
    def block(found: re.Match[str]) -> str:
        if (name := found[1]) not in BLOCKS or not found[2]:
            raise Failure(f"{page.name}: <!--{name}--> must be one of {', '.join(BLOCKS)}, and be "
                          f"followed by <!--/{name}-->")
        return f"<!--{name}-->\n{BLOCKS[name]()}\n<!--/{name}-->"

    return re.sub(r"^<!--([\w-]+)-->(.*?<!--/\1-->)?", block, page.read_text(encoding="utf-8"),
                  flags=re.DOTALL | re.MULTILINE)


def digest(paths: Iterable[Path]) -> str:
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:16]


def plots_drawn() -> str:
    """A plot's bytes depend on matplotlib's version, so this shows whether it is up to date."""
    return as_csv([["Plot", "Its digest", "Its results' digest"], *(
        [name, digest([DOCS / f"{name}.png"]),
         digest(path for result in results for path in FOLDER.glob(f"{result}.*"))]
        for name, results in PLOTS.items())])


def texts() -> dict[Path, str]:
    """Returns what each text file should hold."""
    tables = measured.long_tables() | backends.long_tables()
    return {**{page: filled_in(page) for page in pages()},
            **{DOCS / "tables" / f"{name}.csv": text for name, text in tables.items()},
            FOLDER / "plots.csv": plots_drawn()}


def main() -> int:
    from .plots import DRAWERS  # here, so that checking the texts needs no matplotlib

    for name, results in PLOTS.items():
        DRAWERS[name](DOCS / f"{name}.png", results)
    for path, text in texts().items():
        path.write_text(text, encoding="utf-8")
    return 0


if __name__ == "__main__":
    run_command("manual", main)
