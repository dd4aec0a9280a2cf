"""What the command line asks of each part of `make simulate`."""

from pathlib import Path
from typing import NamedTuple

from contenders import Names
from machines import Costs
from points import Work
from simulation import Simulator


class Study(NamedTuple):
    simulator: Simulator
    costs: Costs  # before a machine replaces any
    works: list[Work]
    out: Path
    # Where one of these is empty, each part makes its own choice.
    backends: Names
    cores: list[int]
    reads: list[float]
