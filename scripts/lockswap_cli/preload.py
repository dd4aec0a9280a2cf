"""Adds the library to a program's environment."""

import re
from pathlib import Path

from .errors import Failure

# The loader expands these in any path, and nothing escapes them.
LOADER_TOKEN = re.compile(r"\$(?:(?:ORIGIN|LIB|PLATFORM)\b|\{(?:ORIGIN|LIB|PLATFORM)\})")


def with_entry(paths: str, entry: str, separators: str) -> str:
    """Appends, since some preloads (AddressSanitizer's) insist on being first."""
    if entry in re.split(f"[{separators}]", paths):
        return paths
    return f"{paths}:{entry}" if paths else entry


def preload_environment(environment: dict[str, str], library: Path) -> dict[str, str]:
    result = dict(environment)
    entry = str(library)

    token = LOADER_TOKEN.search(entry)
    if token or ":" in entry or (" " in entry and ";" in entry):
        culprit = token.group() if token else ":" if ":" in entry else ";"
        raise Failure(f"the dynamic loader cannot be given the path {entry}, because it has "
                      f"'{culprit}' in it. Move lockswap to a folder without that")
    if " " in entry:  # a separator in LD_PRELOAD, but not in the search path
        result["LD_LIBRARY_PATH"] = with_entry(result.get("LD_LIBRARY_PATH", ""),
                                               str(library.parent), ":;")
        entry = library.name
    result["LD_PRELOAD"] = with_entry(result.get("LD_PRELOAD", ""), entry, ": ")
    return result
