"""The options that say what to simulate."""

import argparse
import math
import os
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from ..errors import Failure
from .machines import COSTS_ALONE, LONGER, MOST_CORES, MOST_STEPS, USUAL_COSTS
from .points import WORKS, Work

Value = TypeVar("Value")


def number(least: float, most: float, is_whole: bool = False) -> Callable[[str], float]:
    def parse(text: str) -> float:
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not least <= value <= most or (is_whole and not value.is_integer()):
            raise argparse.ArgumentTypeError(f"'{text}' is not a {'whole ' if is_whole else ''}"
                                             f"number from {least:g} to {most:g}")
        return int(value) if is_whole else value
    return parse


def one_of(choices: dict[str, Value]) -> Callable[[str], Value]:
    def parse(text: str) -> Value:
        if text not in choices:
            raise argparse.ArgumentTypeError(f"'{text}' is not one of {', '.join(choices)}")
        return choices[text]
    return parse


def list_of(parse: Callable[[str], Value]) -> Callable[[str], list[Value]]:
    return lambda text: list(dict.fromkeys(parse(word.strip()) for word in text.split(",")))


def counts_up_to(most: int) -> Callable[[str], list[float]]:
    return lambda text: sorted(list_of(number(1, most, is_whole=True))(text))


def add_work_arguments(parser: argparse.ArgumentParser, usual: list[Work]) -> None:
    parser.add_argument("--reads", type=list_of(number(0, 100)), metavar="PERCENT,...",
                        help="the rwlock's shares of reads")
    parser.add_argument("--work", type=list_of(one_of(WORKS)), default=usual,
                        metavar="NAME,...", help=f"of {', '.join(WORKS)}; default: " +
                        ",".join(work.name for work in usual))
    parser.add_argument("--hold", type=number(0, 1e6), metavar="NS",
                        help="nanoseconds inside the lock, in place of each workload's")


def add_machine_arguments(parser: argparse.ArgumentParser, usual: list[str]) -> None:
    parser.add_argument("--cores", type=counts_up_to(MOST_CORES), metavar="COUNT,...",
                        help=f"up to {MOST_CORES}")
    parser.add_argument("--machines", type=list_of(str), default=usual,
                        metavar="NAME,...", help="those in config/machines/, files like them, or "
                        f"'{COSTS_ALONE}' for the costs alone; default: {','.join(usual)}")
    parser.add_argument("--costs", default=USUAL_COSTS, metavar="FILE",
                        help="in place of those in config/simulator.ini; a machine then replaces "
                        "the transfers and the shape")
    parser.add_argument("--steps", type=number(1e4, 1e12, is_whole=True), default=MOST_STEPS,
                        help=f"at which a run is cut short; default: {MOST_STEPS}; glibc and the "
                        f"default lock get {LONGER} times as many")
    parser.add_argument("--seed", type=number(0, 1e9, is_whole=True), default=1,
                        help="for the threads' order and choices")


def works_in(arguments: argparse.Namespace) -> list[Work]:
    return [work if arguments.hold is None else work._replace(inside=arguments.hold)
            for work in arguments.work]


def make_folder(folder: Path) -> None:
    """Fails before the runs, if their results could not be kept."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise Failure(f"cannot make the folder {folder}: {error.strerror}") from error
    if not os.access(folder, os.W_OK | os.X_OK):
        raise Failure(f"cannot write in the folder {folder}")
