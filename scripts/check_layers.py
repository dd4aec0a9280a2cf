"""Checks that includes and imports point one way. `make lint` runs it.

Each list below goes from the top down. A file may use its own layer and those below it, and no
files may use each other in a circle.
"""

import ast
import graphlib
import re
import sys
from collections.abc import Iterator
from pathlib import Path

LIBRARY_LAYERS = ["interpose/calls/", "interpose/process/", "interpose/profile/",
                  "interpose/routing/", "interpose/posix/", "interpose/settings/",
                  "interpose/origin/", "interpose/support/", "algorithms/registry",
                  "algorithms/published/", "algorithms/default/", "algorithms/backend",
                  "algorithms/waiting/", "algorithms/memory/", "algorithms/system/",
                  "algorithms/tuning", "include/"]

# The last has the modules that are in no package.
COMMAND_LAYERS = ["main", "commands/", "options/", "tuning/", "experiments/", "checking/",
                  "simulating/", "measure/", "outside/", "present/", "profiling/", "selection",
                  "results", "perf/", "live/", ""]

# Each file, and the files that it uses.
Uses = dict[str, set[str]]


def includes_in(root: Path) -> Uses:
    """Reads the library's includes. A source file and its header count as one, with no suffix."""
    uses: Uses = {}
    for path in sorted([*root.glob("interpose/**/*.[ch]"), *root.glob("algorithms/**/*.[ch]")]):
        name = str(path.relative_to(root).with_suffix(""))
        included = re.findall(r'^#\s*include "(.*)\.h"', path.read_text(), re.MULTILINE)
        uses.setdefault(name, set()).update(set(included) - {name})
    return uses


def imported_by(path: Path, package: Path) -> Iterator[Path]:
    """Yields, with no suffix, the paths of the package's modules that a file may be importing."""
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (package.parent / alias.name.replace(".", "/") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = path.parents[node.level - 1] if node.level else package.parent
            source = base / (node.module or "").replace(".", "/")
            yield source
            yield from (source / alias.name for alias in node.names)


def imports_in(package: Path) -> Uses:
    names = {path.with_suffix(""): str(path.relative_to(package).with_suffix(""))
             for path in sorted(package.glob("**/*.py"))}
    return {name: {names[used] for used in imported_by(path.with_suffix(".py"), package)
                   if used in names}
            for path, name in names.items()}


def layer_of(name: str, layers: list[str]) -> str | None:
    """Returns the longest layer that holds the file, or None if there is none."""
    folder = name[:name.rfind("/") + 1]
    holding = [layer for layer in layers
               if layer in (name, folder) or (layer.endswith("/") and name.startswith(layer))]
    return max(holding, key=len) if holding else None


def problems_in(uses: Uses, layers: list[str]) -> Iterator[str]:
    for name, used_names in uses.items():
        layer = layer_of(name, layers)
        if layer is None:
            yield f"{name} is in no layer"
            continue
        for used in sorted(used_names):
            used_layer = layer_of(used, layers)
            if used_layer is None or layers.index(used_layer) < layers.index(layer):
                yield f"{name} uses {used}, which is not in its layer or below it"
            elif (layer, used_layer) == ("algorithms/published/", "algorithms/default/"):
                yield f"{name} uses {used}, but a published lock must not use the defaults"
            elif layer == used_layer == "commands/":
                yield f"{name} uses {used}, another subcommand"
    try:
        graphlib.TopologicalSorter(uses).prepare()
    except graphlib.CycleError as error:
        yield f"these use each other in a circle: {' -> '.join(reversed(error.args[1]))}"


def main(root: Path) -> int:
    problems = [*problems_in(includes_in(root), LIBRARY_LAYERS),
                *problems_in(imports_in(root / "scripts" / "lockswap_cli"), COMMAND_LAYERS)]
    for problem in problems:
        print(problem, file=sys.stderr)
    return 1 if problems else 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parents[1]))
