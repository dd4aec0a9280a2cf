"""Reads the experiments and peers that config/ defines. docs/reference.md has the format."""

import configparser
import difflib
import math
import re
import shlex
from dataclasses import dataclass
from pathlib import Path

from ..errors import Failure
from ..files import read_text, split_lines
from ..layout import ROOT
from ..library import ALL_KINDS
from ..measure.machine import usable_processors

EXPERIMENTS = ROOT / "config" / "experiments"
PEERS = ROOT / "config" / "peers.ini"

# And the kinds of lock that each uses. Only the first three can be given to a peer.
WORKLOADS = {"rwlock": ["rwlock"], "mutex": ["mutex"], "pool": ["rwlock"],
             "lone-writer": ["rwlock"], "lock-churn": ["rwlock", "mutex"],
             "thread-churn": ["rwlock"], "ping-pong": ["mutex"], "queue": ["mutex"],
             "broadcast": ["mutex"], "token": ["mutex"], "batch": ["mutex"],
             "mutex-polling": ["mutex"], "rwlock-polling": ["rwlock"],
             **dict.fromkeys(("occasional-user", "expired-waits", "trickle"), ["mutex"]),
             "occasional-reader": ["rwlock"],
             **dict.fromkeys(("try-read", "own-write", "own-try-write"), ["rwlock"]),
             **dict.fromkeys(("own-normal", "own-recursive", "own-error-checking", "own-try",
                              "own-timed", "own-c11", "nested", "idle-signal"), ["mutex"]),
             **dict.fromkeys(("semaphore-token", "semaphore-lock", "semaphore-queue"),
                             ["semaphore"]),
             "phases": ["barrier"], "spinlock": ["spinlock"]}
FOR_PEERS = list(WORKLOADS)[:3]
PARAMETERS = {"threads": (0, 1024), "seconds": (0.001, 3600), "write_percent": (0, 100),
              "read_percent": (0, 100), "reads_per_write": (0, 1e9), "inside": (0, 1e9),
              "outside": (0, 1e9), "locks": (1, 20000), "idle_readers": (0, 1e5),
              "flip_ms": (0, 1e6), "capacity": (1, 1e6), "period_us": (1, 1e6)}
WHOLE_PARAMETERS = ("threads", "inside", "outside", "locks", "idle_readers", "capacity",
                    "period_us")
MIXES = ("write_percent", "read_percent", "reads_per_write")
COMMAND_KEYS = ("command", "prepare", "metric", "expect", "same_output", "package", "needs",
                "load", "ready", "lower_is_better")
SHELL_KEYS = ("prepare", "load", "ready")
YES_OR_NO = ("same_output", "lower_is_better")
KEYS = [*PARAMETERS, *COMMAND_KEYS, "summary", "workload", "axis", *ALL_KINDS, "peers"]


@dataclass
class Case:
    title: str
    place: str  # for messages
    keys: dict[str, str]
    parameters: dict[str, list[str]]
    command: list[str]  # empty for the lock benchmark


@dataclass
class Experiment:
    name: str
    summary: str
    cases: list[Case]


def read_ini(path: str, kind: str = "an experiment") -> configparser.ConfigParser:
    parser = configparser.ConfigParser(default_section="experiment", interpolation=None,
                                       delimiters=("=",), inline_comment_prefixes=("#",))
    lines = [line.lstrip("\ufeff") for line in split_lines(read_text(path, kind))]
    try:
        parser.read_file(lines, path)
    except configparser.Error as error:
        raise Failure(" ".join(str(error).split())[:300]) from error
    return parser


def numbers_in(key: str, text: str) -> list[str]:
    least, most = PARAMETERS[key]
    numbers = []
    for word in map(str.strip, text.split(",")):
        if re.fullmatch(r"0\d+", word):  # of "1,000"
            raise ValueError(f"{key} is a list, so write its numbers with no thousands separator")
        try:
            number = float(usable_processors() if (key, word) == ("threads", "cpus") else word)
        except ValueError:
            number = math.nan
        if not least <= number <= most or (key in WHOLE_PARAMETERS and number % 1):
            whole = "whole " if key in WHOLE_PARAMETERS else ""
            raise ValueError(f"{key} takes {whole}numbers from {least:g} to {most:g}, not '{word}'")
        numbers.append(number)
    if re.search(r"\d,\d", text) and key not in WHOLE_PARAMETERS:
        raise ValueError(f"{key} = {text} is ambiguous. Use a decimal point, or a blank after the "
                         "comma of a list")
    return [f"{number:.10g}" for number in sorted(set(numbers))]


def read_case(title: str, place: str, keys: dict[str, str]) -> Case:
    if unknown := [key for key in keys if key not in KEYS]:
        nearest = difflib.get_close_matches(unknown[0], KEYS, 1, 0)[0]
        raise ValueError(f"unknown key '{unknown[0]}'. Did you mean '{nearest}'?")
    if any("\ufffd" in text or "\0" in text for text in [title, *keys.values()]):
        raise ValueError("there are bytes here that are not text. Save the file as UTF-8")
    keys |= {key: keys[key].lower() for key in ("workload", "axis", *YES_OR_NO) if key in keys}
    if ("command" in keys) == ("workload" in keys):
        raise ValueError("a case needs either a workload or a command")
    if keys.get("workload", "rwlock") not in WORKLOADS:
        raise ValueError(f"the workload '{keys['workload']}' is none of {', '.join(WORKLOADS)}")
    for key in YES_OR_NO:
        if keys.get(key, "no") not in ("yes", "no"):
            raise ValueError(f"{key} is yes or no")
    for key, needed in (("ready", "load"), ("lower_is_better", "metric")):
        if keys.get(key, "no") != "no" and not keys.get(needed):
            raise ValueError(f"{key} needs the key {needed}")
    if len([key for key in MIXES if key in keys]) > 1:
        raise ValueError(f"give only one of {', '.join(MIXES)}")
    if "workload" in keys and (misplaced := [key for key in keys if key in COMMAND_KEYS]):
        raise ValueError(f"{misplaced[0]} is for a command, and not a workload")
    has_place = any("{threads}" in keys.get(key, "") for key in ("command", *SHELL_KEYS))
    if "command" in keys and has_place != ("threads" in keys):
        raise ValueError("a command with {threads} needs the key threads, and the other way round")
    for key in ("metric", "expect"):
        re.compile(keys.get(key, ""))

    parameters = {key: numbers_in(key, keys[key]) for key in PARAMETERS if key in keys}
    if "axis" in keys and keys["axis"] not in parameters:
        raise ValueError(f"the axis '{keys['axis']}' is not one of this case's numbers")
    keys |= {key: keys[key].replace("{root}", shlex.quote(str(ROOT)))
             for key in (*SHELL_KEYS, "needs") if key in keys}
    command = [word.replace("{root}", str(ROOT)) for word in shlex.split(keys.get("command", ""))]
    if "command" in keys and not command:
        raise ValueError("the command is empty")
    if command and "/" in command[0] and Path(command[0]).exists():  # it runs in another folder
        command[0] = str(Path(command[0]).absolute())
    return Case(title, place, keys, parameters, command)


def experiment_names() -> list[str]:
    return sorted(path.stem for path in EXPERIMENTS.glob("*.ini"))


def read_experiment(name: str) -> Experiment:
    """Reads an experiment, given the name of one of ours or a file's path."""
    path = str(EXPERIMENTS / f"{name}.ini") if name in experiment_names() else name
    if path == name and not ("/" in name or "." in name):
        raise Failure(f"there is no experiment '{name}'. Give a file's path, or one of: "
                      f"{', '.join(experiment_names())}")
    parser = read_ini(path)
    cases = []
    for title in parser.sections():
        place = f"{path}: [{title}]"
        try:
            cases.append(read_case(title, place, dict(parser[title])))
        except (ValueError, re.error) as error:
            raise Failure(f"{place}: {error}") from error
    if not cases:
        raise Failure(f"{path} has no case. Each is a section other than [experiment]")
    return Experiment(Path(path).stem, " ".join(parser.defaults().get("summary", "").split()),
                      cases)
