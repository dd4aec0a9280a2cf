"""Adds the library to a program's environment."""

import re
from pathlib import Path

from .errors import Failure

# The loader expands these in any path, and nothing escapes them.
LOADER_TOKEN = r"\$(?:(?:ORIGIN|LIB|PLATFORM)\b|\{(?:ORIGIN|LIB|PLATFORM)\})"


def refuse_path_with(pattern: str, library: Path) -> None:
    if culprit := re.search(pattern, str(library)):
        raise Failure(f"the dynamic loader cannot be given the path {library}, because it has "
                      f"'{culprit.group()}' in it. Move lockswap to a folder without that")


def with_entry(paths: str, entry: str, separators: str) -> str:
    """Adds an entry to a list of paths, unless it is there. It goes last, since some preloads
    (AddressSanitizer's) insist on being first."""
    if entry in re.split(f"[{separators}]", paths):
        return paths
    return f"{paths}:{entry}" if paths else entry


def preload_environment(environment: dict[str, str], library: Path) -> dict[str, str]:
    result = dict(environment)
    entry = str(library)

    refuse_path_with(":", library)
    if " " in entry:  # a separator in LD_PRELOAD, but not in the search path
        refuse_path_with(";", library)
        result["LD_LIBRARY_PATH"] = with_entry(result.get("LD_LIBRARY_PATH", ""),
                                               str(library.parent), ":;")
        entry = library.name
    result["LD_PRELOAD"] = with_entry(result.get("LD_PRELOAD", ""), entry, ": ")
    return result


def without_lockswap(environment: dict[str, str]) -> dict[str, str]:
    """Takes the library out of LD_PRELOAD. Other preloads stay, so that they are under every
    contender alike."""
    result = dict(environment)
    entries = re.split("[: ]+", result.pop("LD_PRELOAD", ""))
    if others := [entry for entry in entries if entry and "liblockswap.so" not in Path(entry).name]:
        result["LD_PRELOAD"] = ":".join(others)
    return result
