"""Draws a workload for the lock benchmark from a seed."""

import random
from dataclasses import dataclass

# The patterns of each group, with their weights. A seed draws one workload from each group.
GROUPS = {
    "locks": {"mutex": 3, "rwlock": 5, "lone-writer": 1, "ping-pong": 1, "queue": 1,
              "broadcast": 1, "token": 1, "batch": 1},
    "others": {"semaphore-token": 1, "semaphore-lock": 1, "semaphore-queue": 1, "phases": 2,
               "spinlock": 2},
    "bystanders": {"mutex-polling": 2, "rwlock-polling": 1, "occasional-user": 3,
                   "occasional-reader": 1, "expired-waits": 1, "trickle": 2},
}
LOCKS = (1, 1, 1, 2, 8, 64, 5000)
THREADS = (2, 2, 3, 4, 4, 8, 8, 16, 32, 64)
STEPS = (0, 20, 100, 300, 1000, 3000, 10000, 30000, 300000)


@dataclass(frozen=True)
class Workload:
    group: str
    seed: int
    pattern: str
    options: dict[str, float]
    quota: float  # processors' worth of CPU time; zero for no limit

    @property
    def arguments(self) -> list[str]:
        return [self.pattern, *(f"{name}={value:g}" for name, value in self.options.items())]

    def __str__(self) -> str:
        quota = [f"(quota {self.quota:g})"] if self.quota else []
        return " ".join(self.arguments + quota)


def draw_lock_options(dice: random.Random, pattern: str) -> dict[str, float]:
    options: dict[str, float] = {"locks": dice.choice(LOCKS)}
    if pattern == "rwlock":
        options["write_percent"] = dice.choice((0, 0.1, 1, 5, 10, 20, 50, 100))
    for call in ("try_percent", "timed_percent"):
        if dice.random() < 0.25:
            options[call] = dice.choice((10, 50))
    return options


def draw_surroundings(dice: random.Random) -> dict[str, float]:
    options: dict[str, float] = {}
    if dice.random() < 0.2:
        options["blocked"] = dice.choice((3, 60))
    if dice.random() < 0.15:
        options["signal_hz"] = dice.choice((100, 1000))
    if dice.random() < 0.25:
        options["cpus"] = 1
        if dice.random() < 0.4:
            options["widen_ms"] = 30
    return options


def draw_bystander_options(dice: random.Random, pattern: str) -> dict[str, float]:
    """A poller that is preempted holds up its partner for a time slice on any lock, so they are
    few."""
    options: dict[str, float] = {"inside": dice.choice(STEPS[:6]),
                                 "outside": dice.choice(STEPS[:6])}
    if pattern.endswith("polling"):
        options |= {"threads": dice.choice((2, 2, 2, 4)), "capacity": dice.choice((1, 4, 64))}
    elif pattern == "trickle":
        options |= {"threads": dice.choice((2, 3, 5, 9)), "inside": 0,
                    "period_us": dice.choice((5, 10, 20, 50, 100, 500))}
    else:
        options |= {"threads": 2 if pattern == "expired-waits" else dice.choice((2, 3, 5, 9, 31)),
                    "period_us": dice.choice((100, 200, 500))}
    return options


def draw(group: str, seed: int) -> Workload:
    dice = random.Random(seed)
    pattern = dice.choices(list(GROUPS[group]), list(GROUPS[group].values()))[0]
    if group == "bystanders":
        is_filtered = dice.choice((0, 1))
        return Workload(group, seed, pattern,
                        draw_bystander_options(dice, pattern) | {"filtered": is_filtered},
                        quota=dice.choice((0, 0.5, 1)) if is_filtered else 0)
    options: dict[str, float] = {"threads": dice.choice(THREADS), "inside": dice.choice(STEPS),
                                 "outside": dice.choice(STEPS)}
    if pattern in ("mutex", "rwlock"):
        options |= draw_lock_options(dice, pattern)
    if pattern == "spinlock":
        options["locks"] = dice.choice(LOCKS)
    options |= draw_surroundings(dice)

    # Not both, since the rival would use up the quota.
    scarcity = dice.choice(("none", "none", "none", "quota", "rival"))
    if scarcity == "rival":
        options["rivals"] = dice.choice((1, 2))
    quota = dice.choice((0.5, 1)) if scarcity == "quota" else 0
    return Workload(group, seed, pattern, options, quota)
