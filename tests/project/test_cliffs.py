"""The search for workloads on which the defaults lose."""

import sys

import pytest

from bench.cliffs import search
from bench.cliffs.workloads import GROUPS, draw
from harness import WITH_SOURCE, run


def test_a_seed_always_gives_the_same_workload_and_the_seeds_reach_every_option():
    workloads = [draw(group, seed) for group in GROUPS for seed in range(300)]
    assert workloads == [draw(group, seed) for group in GROUPS for seed in range(300)]
    assert {workload.pattern for workload in workloads} == set().union(*GROUPS.values())
    assert {name for workload in workloads for name in workload.options} == {
        "threads", "inside", "outside", "locks", "write_percent", "try_percent", "timed_percent",
        "blocked", "signal_hz", "cpus", "widen_ms", "rivals", "capacity", "period_us", "filtered"}
    assert any(workload.quota for workload in workloads)


@pytest.mark.extended
@pytest.mark.parametrize("group", GROUPS)
def test_the_drawn_workloads_keep_their_invariants_on_glibc_and_on_the_defaults(group):
    runner = search.Runner(seconds=0.01)
    for seed in range(60):
        for ours in (False, True):
            figures = runner.run_once(draw(group, seed), [], ours)
            assert ("backstops" in figures) == ours and figures["operations"] > 0


class MadeUpRunner(search.Runner):
    """Our throughput follows the list, one entry for each time that a workload is measured."""

    def __init__(self, ratios):
        super().__init__(seconds=0)
        self.ratios = iter(ratios)

    def measure(self, workload, rounds):
        glibc = {"throughput": 1, "cpu_ns_per_operation": 1, "longest_pause_ns": 1}
        ours = glibc | {"throughput": next(self.ratios)}
        return search.Outcome(workload, [(glibc, ours)] * rounds, rounds > search.SECOND_ROUNDS)


@pytest.mark.parametrize("ratios, is_listed", [([1.1], False), ([0.5, 1.0], False),
                                               ([0.5, 0.5, 1.0], False), ([0.5, 0.5, 0.6], True)])
def test_a_loss_is_listed_only_if_it_repeats(ratios, is_listed, capsys):
    outcome = MadeUpRunner(ratios).examine(draw("locks", 7), 9)
    search.print_worst([outcome], search.THROUGHPUT, top=5)
    output = capsys.readouterr().out
    assert ("0.60 (0.60 to 0.60)" in output) == ("--group locks --replay 7" in output) == is_listed


def test_a_replay_prints_each_ratio_and_the_count_of_backstops():
    seed = next(seed for seed in range(100) if not draw("locks", seed).quota)
    output = run([sys.executable, "-m", "bench.cliffs.search", "--replay", seed, "--group", "locks",
                  "--seconds", "0.01", "--rounds", "4"], WITH_SOURCE).stdout
    assert all(measure.title in output for measure in search.MEASURES)
    assert "The backstop fired" in output and "in 4 runs" in output
