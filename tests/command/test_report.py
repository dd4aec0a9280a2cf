"""`lockswap report` on saved results. The sample is a file of format 1, with made-up figures: every
later release must read it."""

import csv
import json
from pathlib import Path
from xml.etree import ElementTree

import pytest

from harness import SAMPLES, lockswap, table_row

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
        "locks": "rwlock=bravo", "wall time": "1 s", "spread": "0.0%", "speed-up": "2.00x",
        "95% interval": "1.76 to 2.26", "verdict": "faster", "CPU time": "1.50 s", "IPC": "1.50*",
        "cycles": "200*", "instructions": "300", "context switches": "40", "min": "1 s",
        "max": "1 s"}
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
    result = lockswap("report", uneven)
    assert "the spread of glibc is 33.3%" in result.stderr
    row = table_row(result.stdout, "glibc")
    assert (row["min"], row["max"], row["spread"]) == ("2 s", "4 s", "33.3%")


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


def with_a_rival(seconds, failure="", **traits):
    """Adds a contender with these times. In the sample, bravo's are about 1, and glibc's 2."""
    def add(document):
        study = document["studies"][0]
        study["contenders"].insert(1, study["contenders"][1] | {"name": "rival"} | traits)
        own = [sample for sample in study["samples"] if sample["contender"] == "rwlock=bravo"]
        study["samples"] += [
            sample | {"contender": "rival", "figures": {"wall_seconds": time}}
            for sample, time in zip([one for one in own if one["round"]], seconds)]
        study["samples"].append(own[0] | {"contender": "rival", "round": 0, "failure": failure})

    return changed(add)


@pytest.mark.parametrize("rival, why", [
    (dict(seconds=[0.1, 0.5, 9]), "its runs vary too much to tell it from glibc"),
    (dict(seconds=[0.5] * 3, failure="crashed"), "some of its runs failed"),
    (dict(seconds=[0.5] * 3, excludes=False), "its calls do not lock")])
def test_a_higher_figure_than_the_fastests_is_explained(rival, why):
    assert lockswap("report", with_a_rival(**rival)).stdout.splitlines()[-2:] == [
        f"A better speed-up is shown for rival, but {why}.",
        "Fastest: rwlock=bravo, at 2.00 times glibc's speed."]


def test_markdown_has_the_table_and_the_answer_and_text_stays_text():
    path = changed(lambda document: document["studies"][0].update(title="a|b *c* <i>"))
    lockswap("report", path, "--markdown", "table.md")
    lines = Path("table.md").read_text().splitlines()
    assert lines[0] == r"**a\|b \*c\* \<i\> (medians of 3 runs)**"
    assert lines[2].startswith("| locks | wall time | spread | speed-up | 95% interval | verdict |")
    assert lines[5].startswith("| rwlock=bravo | 1 s | 0.0% | 2.00x | 1.76 to 2.26 | faster |")
    assert len({line.count("|") for line in lines[2:7]}) == 1
    assert "Fastest: rwlock=bravo, at 2.00 times glibc's speed." in lines


@pytest.mark.parametrize("change, cause", [
    (lambda document: document.update(format_version=3), "has format version 3"),
    (lambda document: document.update(format="other"), "not lockswap's results"),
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


@pytest.mark.parametrize("before", ["# my results\n", "// one\n// two {\n", "/* a note */ "])
def test_results_with_a_comment_before_them_are_read(before):
    document = json.loads(FORMAT_1.read_text())
    document["machine"]["perf_event_paranoid"] = "2"
    Path("noted.json").write_text(before + json.dumps(document, indent=1))
    result = lockswap("report", "noted.json")
    assert result.stdout == lockswap("report", FORMAT_1).stdout
    assert "has text before its JSON" in result.stderr


@pytest.mark.parametrize("arguments", [
    ["report", "no\x1b[31mfile"], ["report", "--no\x1b[31m", "file"], ["bench", "bad.ini"],
    ["bench", "--list", "good.ini"], ["report", "--baseline", "\x1b[31m", FORMAT_1]])
def test_no_escape_code_in_a_name_reaches_the_terminal(arguments):
    Path("bad.ini").write_text("[a\x1b[31m case]\nworkload = none\n")
    Path("good.ini").write_text("[a\x1b[31m case]\nworkload = mutex\n")
    result = lockswap(*arguments, status=None)
    assert "?[31m" in result.stdout + result.stderr and "\x1b" not in result.stdout + result.stderr


def made_up(seconds, points=("",), title="a case"):
    """`seconds` has each contender's times, by round."""
    def change(document):
        document["invocation"] = ["lockswap", "bench"]
        document["studies"] = [{
            "title": title, "command": ["x"], "axis": "threads" * (len(points) > 1),
            "points": points, "contenders": [{"name": name} for name in seconds],
            "samples": [{"contender": name, "point": point, "round": number,
                         "figures": {"wall_seconds": time * (index + 1)}}
                        for name, times in seconds.items() for index, point in enumerate(points)
                        for number, time in enumerate(times, start=1)]}]

    return changed(change)


def test_a_speed_up_that_its_medians_contradict_is_explained_and_the_noisy_case_named():
    result = lockswap("report", made_up({"glibc": [1, 2, 9], "other": [0.9, 3, 8]}))
    assert table_row(result.stdout, "other")["speed-up"] == "1.11x"
    assert "The medians alone would give 0.67x for other" in result.stdout
    assert f"is {table_row(result.stdout, 'glibc')['spread']} in a case." in result.stderr


SWEEP = {"glibc": [2, 2], "same": [1.9, 2.1], **{f"lock{number}": [1 + number / 100] * 2
                                                 for number in range(20)}}


def test_a_sweep_is_one_table_with_the_points_across():
    path = made_up(SWEEP, ["1", "2", "8"])
    shown = lockswap("report", path).stdout
    assert len(shown.splitlines()) < len(SWEEP) + 10
    assert [list(table_row(shown, name).values())[1:] for name in ("glibc", "lock0", "same")] == [
        ["2 s", "4 s", "6 s"], ["2.00x"] * 3, ["(1.00x)"] * 3]
    assert shown.endswith("Fastest: lock0 at threads=1,2,8.\n")
    assert lockswap("report", "--details", path).stdout.count("95% interval") == 3


@pytest.mark.extended
def test_a_plot_has_few_lines_in_a_panel_and_the_contenders_and_words_that_are_chosen():
    def texts(*options):
        lockswap("report", path, "--plot", "plot.svg", *options)
        return [text.strip() for text in ElementTree.parse("plot.svg").getroot().itertext()]

    path = made_up(SWEEP, ["1", "2", "8"])
    assert texts().count("glibc") == 5  # a legend for each column of panels
    chosen = texts("--contenders", "lock3,same", "--title", "Mine", "--x-label", "cores",
                   "--y-label", "seconds")
    assert {"Mine", "cores", "seconds", "lock3", "same", "glibc"} <= {*chosen}
    assert not {"a case", "threads", "lock4"} & {*chosen}
    lockswap("report", path, "--plot", "plot.pdf")
    assert b"/FontFile2" in Path("plot.pdf").read_bytes()
    assert b"/Type3" not in Path("plot.pdf").read_bytes()
    for options, cause in [(["--contenders", "x"], "no contender 'x'"),
                           (["--case", "x"], "no case"), (["--title", "x"], "need --plot")]:
        assert cause in lockswap("report", path, *options, status=125).stderr
