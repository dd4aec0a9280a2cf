"""The check on the direction of includes and imports finds each kind of fault."""

import sys

import pytest

from harness import ROOT, run

CHECK = [sys.executable, ROOT / "scripts" / "check_layers.py"]
COMMAND = "scripts/lockswap_cli/"


def test_the_project_passes():
    assert run(CHECK).stderr == ""


@pytest.mark.parametrize("files, problem", [
    ({"interpose/posix/a.c": '#include "interpose/routing/b.h"'}, "not in its layer or below"),
    ({"algorithms/system/a.h": '#include "algorithms/waiting/b.h"'}, "not in its layer or below"),
    ({"algorithms/default/a.c": '#include "algorithms/published/b.h"'}, "not in its layer or"),
    ({"algorithms/published/a.c": '#include "algorithms/default/b.h"'}, "must not use the"),
    ({"algorithms/default/a.c": '#include "tests/b.h"'}, "not in its layer or below"),
    ({"interpose/a.c": ""}, "is in no layer"),
    ({"interpose/posix/a.c": '#include "interpose/posix/b.h"',
      "interpose/posix/b.c": '#include "interpose/posix/a.h"'}, "in a circle"),
    ({COMMAND + "commands/a.py": "from . import b", COMMAND + "commands/b.py": ""},
     "another subcommand"),
    ({COMMAND + "a.py": "def late():\n    from .measure.b import c", COMMAND + "measure/b.py": ""},
     "not in its layer or below"),
    ({COMMAND + "perf/a.py": "import lockswap_cli.results", COMMAND + "results.py": ""},
     "not in its layer or below"),
    ({COMMAND + "new/a.py": ""}, "is in no layer"),
])
def test_a_fault_is_named(files, problem, tmp_path):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert problem in run([*CHECK, tmp_path], status=1).stderr
