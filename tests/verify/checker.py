"""Calls the checker, and reads what it prints."""

import re
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
CHECKER = ROOT / "build" / "checker" / "checker"


@dataclass(frozen=True)
class Effort:
    bounded: int  # schedules, for each check
    random: int
    seed: int


@dataclass(frozen=True)
class Result:
    outcome: str  # "passed", "failed" or "caught"
    check: str
    search: str  # "exhaustive", "bounded" or "random"
    number: int  # the bound on preemptions, or the last seed
    schedules: int
    failure: str


def call(checker: Path, subject: str, effort: Effort, *check: str) -> list[list[str]]:
    """Runs the checker. Every search is bounded in steps, so it needs no time limit."""
    done = subprocess.run([checker, subject, *map(str, (effort.bounded, effort.random,
                                                        effort.seed)), *check],
                          stdout=subprocess.PIPE, text=True)
    if done.returncode not in (0, 1) or not done.stdout:
        raise SystemExit(f"the checker ended with status {done.returncode} on {subject}")
    return [line.split("\t") for line in done.stdout.splitlines()]


def results_in(lines: list[list[str]]) -> list[Result]:
    return [Result(fields[0], fields[1], fields[2], int(fields[3]), int(fields[4]), fields[5])
            for fields in lines if fields[0] != "step"]


def places_of(checker: Path, sites: set[str]) -> dict[str, str]:
    """Looks up the source line of each site. A site is a return address, so the call is just before
    it."""
    ordered = sorted(sites - {"0"})
    lines = subprocess.run(["addr2line", "-e", checker], text=True, stdout=subprocess.PIPE,
                           input="".join(f"{int(site, 16) - 1:#x}\n" for site in ordered)).stdout
    return {site: re.sub(r".*algorithms/| \(.*", "", line)
            for site, line in zip(ordered, lines.splitlines())}


def trace_in(lines: list[list[str]], checker: Path) -> str:
    steps = [fields[1:] for fields in lines if fields[0] == "step"]
    places = places_of(checker, {site for _, site, _ in steps})
    return "\n".join(f"{thread} {'    ' * int(thread) + text:72} {places.get(site, '')}".rstrip()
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
