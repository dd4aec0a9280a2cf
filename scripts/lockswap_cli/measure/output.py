"""Takes figures from what a program printed, and checks it."""

import json
import os
import re
from pathlib import Path

from ..files import MIB
from ..numerals import BadNumber, parse_number
from ..results import Contender, Study

SEARCHED_BYTES = 16 * MIB  # from the end of each stream
TAIL_BYTES = 2000
TAIL_LINES = 10


class RunFailed(Exception):
    pass


def end_of(path: Path, size: int = SEARCHED_BYTES) -> str:
    with open(path, "rb") as file:
        file.seek(max(0, os.fstat(file.fileno()).st_size - size))
        return file.read(size).decode(errors="replace")


def last_lines(path: Path) -> str:
    return "\n".join(end_of(path, TAIL_BYTES).rstrip().splitlines()[-TAIL_LINES:])


def find_metric(pattern: str, streams: list[str]) -> float:
    """Reads the throughput from the first stream that has a match. It takes the last match, since
    programs print their total at the end."""
    for stream in streams:
        if matches := list(re.finditer(pattern, stream, re.MULTILINE)):
            text = next((group for group in matches[-1].groups() if group), matches[-1][0]).strip()
            try:
                value = float(text)
            except ValueError:
                try:
                    value = parse_number(text, whole=True)
                except BadNumber as error:
                    raise RunFailed(f"the metric cannot be read: {error}") from error
            if not 1e-30 < value < 1e30:
                raise RunFailed(f"the metric is {text[:40]}, and a throughput must be above zero")
            return value
    raise RunFailed(f"its output has no match for the metric '{pattern}'")


def figures_from(study: Study, contender: Contender, stdout: Path,
                 stderr: Path) -> dict[str, float]:
    if not (study.expect or study.has_throughput):
        return {}
    streams = [end_of(stdout), end_of(stderr)]
    if study.expect and not any(re.search(study.expect, text, re.MULTILINE) for text in streams):
        raise RunFailed(f"its output has no match for '{study.expect}'")
    if not study.is_lock_bench:
        return {"throughput": find_metric(study.metric, streams)} if study.metric else {}

    if "cannot be preloaded" in streams[1]:  # the loader only warns
        raise RunFailed("the preload failed")
    figures: dict[str, float] = json.loads(streams[0])
    if figures.get("overflows") and not contender.may_overflow:
        raise RunFailed(f"{figures['overflows']} overflows, on a lock that promises none")
    return figures
