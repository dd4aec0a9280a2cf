"""`lockswap report` on saved results. The sample is a file of format 1, with made-up figures: every
later release must read it."""

import csv
import json
import os
import pty
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest

from harness import CLEAN, COMMAND, SAMPLES, TIME_LIMIT, lockswap, table_row

FORMAT_1 = SAMPLES / "results-format-1.json"

pytestmark = pytest.mark.usefixtures("in_a_scratch_folder")


def changed(change):
    document = json.loads(FORMAT_1.read_text())
    change(document)
    Path("changed.json").write_text(json.dumps(document))
    return "changed.json"


def each_sample(change):
    return changed(lambda document: list(map(change, document["studies"][0]["samples"])))


@pytest.mark.extended
def test_format_1_is_read_whole():
    result = lockswap("report", FORMAT_1, "--plot", "plot.png")
    assert table_row(result.stdout, "rwlock=bravo") == {
        "locks": "rwlock=bravo", "wall time": "1 s", "speed-up": "2.00x",
        "95% interval": "1.76 to 2.26", "verdict": "faster", "CPU time": "1.50 s", "IPC": "1.50*",
        "context switches": "40"}
    assert "rwlock=mcs: exit status 3, in 1 of 1 runs\n    | out of disk" in result.stdout
    assert "A note." in result.stdout and "warning" not in result.stderr
    assert Path("plot.png").read_bytes().startswith(b"\x89PNG")


def test_two_that_beat_glibc_but_not_each_other_are_not_ranked():
    def add_a_twin(document):
        study = document["studies"][0]
        study["contenders"].append(study["contenders"][1] | {"name": "twin"})
        study["samples"] += [sample | {"contender": "twin"} for sample in study["samples"]
                             if sample["contender"] == "rwlock=bravo"]

    output = lockswap("report", changed(add_a_twin)).stdout
    assert "too close to rank: rwlock=bravo; twin" in output and "Fastest" not in output


def test_noise_gets_a_warning():
    busy = each_sample(lambda sample: sample["figures"].update(foreign_seconds=1))
    assert "the machine is noisy: other work took 0.5 of its 2" in lockswap("report", busy).stderr
    uneven = each_sample(lambda sample: sample["figures"].update(wall_seconds=1 + sample["round"]))
    assert "glibc's runs vary by 37%" in lockswap("report", uneven).stderr


@pytest.mark.extended
def test_text_stays_text_in_tables_cells_and_plots():
    title = '=SUM(A1) $x^$ [bold] <b>&, "q"\x1b[2J'
    shown = title.replace("\x1b", "?")
    path = changed(lambda document: document["studies"][0].update(title=title))
    assert shown in lockswap("report", path, "--csv", "table.csv", "--plot", "plot.svg").stdout
    with open("table.csv") as table:
        assert {line["study"] for line in csv.DictReader(table)} == {"'" + shown}
    assert {shown, "rwlock=mcs (failed)", "wall time, s"} <= {
        *ElementTree.parse("plot.svg").getroot().itertext()}


@pytest.mark.parametrize("no_color", ["", "1"])
def test_a_terminal_gets_colour_unless_it_is_declined_and_tables_that_fit(no_color):
    ours, theirs = pty.openpty()
    subprocess.run([COMMAND, "report", FORMAT_1], stdout=theirs, timeout=TIME_LIMIT, check=True,
                   env=CLEAN | {"TERM": "xterm", "COLUMNS": "60", "NO_COLOR": no_color})
    os.close(theirs)
    with open(ours) as terminal:
        output = "".join(iter(terminal.readline, "A note.\n"))
    assert ("\x1b[" in output) == (not no_color)
    assert output.count("locks") > 1 and "1.76 to 2.26" in output


@pytest.mark.parametrize("change, cause", [
    (lambda document: document.update(format_version=2), "has format version 2"),
    (lambda document: document.update(format="other"), "neither lockswap's results"),
    (lambda document: document.pop("studies"), ".studies is missing"),
    (lambda document: document["studies"][0].update(contenders=[]), "needs points, and contenders"),
    (lambda document: document["studies"][0]["samples"][1].update(round="x"),
     '.studies[0].samples[1].round cannot be "x"'),
    (lambda document: document["studies"][0]["samples"][1].update(figures={}),
     "has no usable wall_seconds"),
    (lambda document: document["studies"][0]["samples"][1].update(contender="x"),
     "unknown contender"),
])
def test_damage_is_named(change, cause):
    assert cause in lockswap("report", changed(change), status=125).stderr


def test_a_file_that_is_cut_short_is_named_and_an_input_is_never_overwritten():
    Path("cut.json").write_text(FORMAT_1.read_text()[:-200])
    assert "cut.json is cut short" in lockswap("report", "cut.json", status=125).stderr
    assert "would be lost" in lockswap("report", "cut.json", "--csv", "./cut.json",
                                       status=125).stderr
