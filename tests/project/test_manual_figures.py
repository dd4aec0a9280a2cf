"""The manual's tables and plots are those of the saved results and of the registry."""

import csv
import random
import shutil

import pytest

from bench.manual import measured, rounds, store, write
from bench.manual.measure import STEPS
from harness import MUTEXES, ROOT, RWLOCKS
from lockswap_cli.errors import Failure
from lockswap_cli.results import Contender, Sample, Study


def test_nothing_is_out_of_date():
    stale = [path.name for path, text in write.texts().items() if path.read_text() != text]
    assert stale == [], "run 'make manual'"


def test_every_table_is_on_a_page_and_every_step_has_been_measured():
    text = "".join(page.read_text() for page in write.pages())
    assert [name for name in write.BLOCKS if text.count(f"<!--{name}-->") != 1] == []
    assert [record["Step"] for record in store.load_table("steps")] == list(STEPS)


def test_every_published_backend_says_how_it_differs_from_its_paper():
    with open(ROOT / "docs/tables/differences.csv") as file:
        described = [(row["kind"], row["name"]) for row in csv.DictReader(file)]
    assert sorted(described) == sorted(
        (kind, name) for kind, names in (("rwlock", RWLOCKS), ("mutex", MUTEXES))
        for name in set(names) - {"adaptive", "glibc"})


@pytest.mark.parametrize("text", ["<!--no-such-->\n<!--/no-such-->", "<!--traits-->\nThe rest."])
def test_a_wrong_marker_is_named(tmp_path, text):
    (tmp_path / "page.md").write_text(text)
    with pytest.raises(Failure, match=f"page.md: {text.split()[0]}"):
        write.filled_in(tmp_path / "page.md")


def test_results_of_two_commits_are_refused(tmp_path, monkeypatch):
    steps = store.load_table("steps")
    monkeypatch.setattr(store, "FOLDER", shutil.copytree(store.FOLDER, tmp_path / "results"))
    steps[-1]["Commit"] = "another"
    store.save_table("steps", list(steps[0]), (step.values() for step in steps))
    with pytest.raises(Failure, match="several machines or commits"):
        measured.machine()


class NumberedRuns:
    def __init__(self):
        self.count = 0

    def run(self, study, contender, point, number):
        self.count += 1
        return Sample(contender.name, point, number, figures={"run": self.count})


def test_a_round_with_stolen_time_is_repeated_and_the_least_disturbed_is_kept(monkeypatch):
    shares = iter([0.9, 0.01, 0.2, 0.02, 0.3, 0.1, 0.2])  # the warm-up, then three rounds
    monkeypatch.setattr(rounds, "with_stolen_share", lambda work: (work(), next(shares)))
    study = Study("made up", [], [Contender("glibc")])
    rounds.run_study(study, 3, NumberedRuns(), random.Random(1))
    assert [(sample.round, *sample.figures.values()) for sample in study.samples] == [
        (1, 2, 0.01), (2, 4, 0.02), (3, 6, 0.1)]
