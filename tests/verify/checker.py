"""Calls the checker and SPIN, and shows every step of a schedule."""

import re
import subprocess
import tempfile
from pathlib import Path

from lockswap_cli.checking.checker import Effort, Lines, command_for, lines_in, steps_in
from lockswap_cli.layout import BUILD

CHECKER = BUILD / "checker" / "checker"


def call(checker: Path, subject: str, effort: Effort, *check: str) -> Lines:
    """Runs the checker. Every search is bounded in steps, so it needs no time limit."""
    done = subprocess.run(command_for(checker, subject, effort, *check), stdout=subprocess.PIPE,
                          text=True)
    if done.returncode not in (0, 1) or not done.stdout:
        raise SystemExit(f"the checker ended with status {done.returncode} on {subject}")
    return lines_in(done.stdout)


def places_of(checker: Path, sites: set[int]) -> dict[int, str]:
    ordered = sorted(sites - {0})
    lines = subprocess.run(["addr2line", "-e", checker], text=True, stdout=subprocess.PIPE,
                           input="".join(f"{site - 1:#x}\n" for site in ordered)).stdout
    return {site: re.sub(r".*algorithms/| \(.*", "", line)
            for site, line in zip(ordered, lines.splitlines())}


def trace_in(lines: Lines, checker: Path) -> str:
    steps = steps_in(lines)
    places = places_of(checker, {step.site for step in steps})
    return "\n".join(f"{thread} {'    ' * thread + text:72} {places.get(site, '')}".rstrip()
                     for thread, site, text in steps)


def check_hand_over(mutation: str) -> tuple[bool, int]:
    """Runs SPIN on its one model. Returns whether it found a fault, and how many states it
    visited."""
    with tempfile.TemporaryDirectory() as folder:
        for command in (["spin", *([f"-D{mutation}"] if mutation else []), "-a",
                         str(Path(__file__).with_name("hand_over.pml"))],
                        ["gcc", "-w", "-DSAFETY", "-o", "pan", "pan.c"], ["./pan", "-w16"]):
            output = subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, text=True,
                                    check=True).stdout
    return "errors: 0" not in output, int(re.findall(r"(\d+) states, stored", output)[0])
