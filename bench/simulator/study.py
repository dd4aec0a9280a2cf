"""What the command line asks of each part of `make simulate`."""

from pathlib import Path
from typing import NamedTuple

from lockswap_cli.simulating.contenders import Names
from lockswap_cli.simulating.machines import Costs
from lockswap_cli.simulating.points import Work
from lockswap_cli.simulating.simulation import Simulator


class Study(NamedTuple):
    simulator: Simulator
    costs: Costs  # before a machine replaces any
    works: list[Work]
    out: Path
    # Where one of these is empty, each part makes its own choice.
    backends: Names
    cores: list[int]
    reads: list[float]
