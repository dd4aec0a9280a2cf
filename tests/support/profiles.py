"""What the tests of profiles and of rules share."""

import json

from harness import CLEAN, LIBRARY, PROBES, lockswap, preload_environment

KNOWN_LOCKS = PROBES / "known_locks"


def preloaded(**variables):
    return preload_environment(
        CLEAN | {f"LOCKSWAP_{name}": str(value) for name, value in variables.items()}, LIBRARY)


def read(path):
    return json.loads(lockswap("profile", "--from", path, "--json", "/dev/stdout").stdout)


def profile(folder, *arguments, **options):
    """Profiles a program, and returns the report as it was shown and as it was saved."""
    shown = lockswap("profile", "--json", folder / "saved.json", *arguments, **options).stdout
    return shown, json.loads((folder / "saved.json").read_text())


def site(saved, part_of_name):
    found, = [site for site in saved["sites"] if part_of_name in site["name"]]
    return found
