"""The files in docs/results/, which hold what the manual's figures were made from."""

import csv
import io
import json
from collections.abc import Iterable, Sequence

from lockswap_cli.files import read_text
from lockswap_cli.layout import ROOT
from lockswap_cli.results import Results, from_json, to_json

FOLDER = ROOT / "docs" / "results"
LARGEST_MIB = 16

Record = dict[str, str]


def save_results(name: str, results: Results) -> None:
    """Saves them with paths from the top of the source, and with a line for each sample."""
    document = json.loads(to_json(results).replace(f"{ROOT}/", ""),
                          parse_float=lambda text: float(f"{float(text):.5g}"))
    text = json.dumps(document, separators=(",", ":"))
    (FOLDER / f"{name}.json").write_text(text.replace('{"contender":', '\n{"contender":') + "\n")


def load_results(name: str) -> Results:
    path = str(FOLDER / f"{name}.json")
    return from_json(read_text(path, "results", LARGEST_MIB), path)


def as_csv(rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


def save_table(name: str, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    (FOLDER / f"{name}.csv").write_text(as_csv([headings, *rows]), encoding="utf-8")


def load_table(name: str) -> list[Record]:
    with open(FOLDER / f"{name}.csv", encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))
