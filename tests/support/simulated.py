"""Runs the simulator with round costs, whose results can be worked out by hand."""

import json

from harness import BUILD, run

SIMULATOR = BUILD / "simulator" / "simulator"
COSTS = {"hit": 0.01, "atomic": 0.01, "transfer": 100, "far_transfer": 300, "call": 0.01,
         "clock": 20, "system_call": 1000, "sleep": 10000, "wake": 2000, "fence": 20000,
         "fence_per_core": 1000, "interrupt": 5000, "cores_per_socket": 64}
FREE_TRANSFERS = {"transfer": 0.01, "far_transfer": 0.01}


def command_for(backend, cores, reads=0, hold=0, policy="spin", steps=100_000, **settings):
    settings = COSTS | {"bare": 1, "most_steps": 2_000_000} | settings
    return [SIMULATOR, backend, policy, cores, reads, hold, steps,
            *(f"{name}={value}" for name, value in settings.items() if value is not None)]


def simulate(*arguments, **settings):
    return json.loads(run(command_for(*arguments, **settings)).stdout)


def nanoseconds_each(found, count="operations"):
    return found["seconds"] * 1e9 / found[count]
