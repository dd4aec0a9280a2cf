"""`make simulate` and `make scaling`: their verdicts on made-up outcomes, and short whole runs."""

import csv

import pytest

from bench.scaling import thread_counts
from bench.simulator import targets
from bench.simulator.hardware import alternated, environment_of, processor_name
from harness import ROOT, WITH_SOURCE, run
from lockswap_cli.errors import Failure
from lockswap_cli.simulating.contenders import real_forms, simulated_forms
from lockswap_cli.simulating.machines import read_costs
from lockswap_cli.simulating.points import REALISTIC, Contender, Outcome, Point, cases_of

pytestmark = pytest.mark.extended

PYTHON = "/usr/bin/python3"
SIMULATE = [PYTHON, "-m", "bench.simulator.run"]
SCALING = [PYTHON, "-m", "bench.scaling"]
SMALL = ["--machines", "xeon", "--work", "realistic", "--steps", "1e5"]

DEFAULT, GLIBC = Contender("adaptive"), Contender("glibc")
CASES = cases_of(["made-up"], [REALISTIC], ["rwlock"], [100, 99, 50], [64])
ONLY_READS, RARE_WRITES, HALF_WRITES = CASES


def outcome(throughput):
    return Outcome(throughput, 1.0, 1e-6, False)


@pytest.mark.parametrize("case, throughput, missed", [
    (HALF_WRITES, 9.51, None), (HALF_WRITES, 9.49, targets.NOT_BEHIND_GLIBC),
    (ONLY_READS, 577, None), (ONLY_READS, 575, targets.LINEAR_READS),
    (RARE_WRITES, 80.1, None), (RARE_WRITES, 79.9, targets.RARE_WRITES)])
def test_each_target_is_missed_just_beyond_its_limit(case, throughput, missed):
    results = {Point(each, lock): outcome(640 if lock == DEFAULT else 10)
               for each in CASES for lock in (DEFAULT, GLIBC)}
    results[Point(ONLY_READS._replace(cores=1), DEFAULT)] = outcome(10)
    results[Point(case, DEFAULT)] = outcome(throughput)
    assert [verdict.target for verdict in targets.judge(CASES, results) if not verdict.is_met] == (
        [missed] if missed else [])


def test_published_locks_are_also_run_as_their_authors_ran_them():
    names = ["glibc", "adaptive", "mcs", "malthusian"]
    shipped = list(map(Contender, names))
    assert simulated_forms(names) == [*shipped, ("mcs", "spin", True), ("malthusian", "park", True)]
    assert real_forms(names) == [*shipped, ("mcs", "spin", False)]


def test_real_glibc_runs_without_the_library_and_no_run_has_the_users_settings(monkeypatch):
    monkeypatch.setenv("LD_PRELOAD", "/lib/liblockswap.so")
    monkeypatch.setenv("LOCKSWAP_RWLOCK", "bravo")
    assert not {"LD_PRELOAD", "LOCKSWAP_RWLOCK"} & set(environment_of("mutex", GLIBC))
    ours = environment_of("mutex", Contender("mcs", "spin"))
    assert {name: value for name, value in ours.items() if name.startswith("LOCKSWAP_")} == {
        "LOCKSWAP_MUTEX": "mcs", "LOCKSWAP_WAIT": "spin"}
    assert ours["LD_PRELOAD"] == str(ROOT / "build" / "liblockswap.so")


def test_real_contenders_alternate():
    points = [Point(case, contender) for case in CASES for contender in (DEFAULT, GLIBC)]
    order = alternated(points, rounds=3)
    rounds = [order[start:start + len(points)] for start in range(0, len(order), len(points))]
    assert list(map(sorted, rounds)) == [sorted(points)] * 3
    assert all(first.case == second.case for first, second in zip(order[::2], order[1::2]))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_what_the_costs_program_prints_is_a_file_of_costs(tmp_path, encoding):
    path = tmp_path / "costs"
    path.write_text("hit = 0.90  # from 0.8 to 1\r\n[mine]\r\nsleep=1e4\r\n", encoding)
    assert read_costs(str(path)) == {"hit": 0.9, "sleep": 10_000}


@pytest.mark.parametrize("text, message", [
    ("", "has no costs in it"),
    ("[a]\ntranfser = 5", ":2: there is no cost 'tranfser'. Did you mean transfer?"),
    ("bare = 1", ":1: there is no cost 'bare'"),
    ("sleep = 10,600", ":1: sleep must be nanoseconds .* not '10,600'"),
    ("sleep = nan", ":1: sleep must be nanoseconds"),
    ("sockets = 1.5", ":1: sockets must be a whole number"),
    ("hit = 1\nhit = 2", ":2: hit already has another value"),
    ("hit: 1", ":1: expected KEY=value")])
def test_a_wrong_file_of_costs_is_refused_with_its_line(tmp_path, text, message):
    (tmp_path / "costs").write_text(text)
    with pytest.raises(Failure, match=message):
        read_costs(str(tmp_path / "costs"))


@pytest.mark.parametrize("command, message", [
    ([*SIMULATE, "mutex=none"], "there is no backend mutex=none. There are: adaptive"),
    ([*SIMULATE, "bravo"], "'bravo' must be rwlock=NAME or mutex=NAME"),
    ([*SIMULATE, "--cores", "8,129"], "--cores: '129' is not a whole number from 1 to 128"),
    ([*SIMULATE, "--part", "all"], "--part: 'all' is not one of scaling, targets, calibration"),
    ([*SIMULATE, "--machines", "vax"], "there is no machine or file 'vax'"),
    ([*SIMULATE, "--costs", "/no/such"], "cannot read /no/such"),
    ([*SIMULATE, "--out", "/dev/null/out"], "cannot make the folder /dev/null/out"),
    ([*SCALING, "--minutes", "0.001"], "runs do not fit in 0.001 minutes")])
def test_a_wrong_flag_is_named(command, message):
    errors = run(command, WITH_SOURCE, status=2).stderr
    assert message in errors and "Traceback" not in errors


def output_of(command, folder, status=0):
    output = run([*command, "--out", folder], WITH_SOURCE | {"COLUMNS": "200"},
                 status=status).stdout
    rows = [line for line in output.splitlines() if "  " in line]
    assert rows and max(map(len, rows)) <= 80
    return output


def rows_of(path):
    with open(path) as file:
        return list(csv.DictReader(file))


def test_scaling_is_labelled_as_simulated_and_follows_the_costs_and_the_hold(tmp_path):
    (tmp_path / "costs").write_text("call = 600\nhit = 0.01\natomic = 0.01\n")
    output = output_of([*SIMULATE, "rwlock=percpu", "--cores", "1,4", "--reads", "100", "--hold",
                        "400", "--costs", tmp_path / "costs", *SMALL, "--work", "empty"], tmp_path)
    assert "Simulated on xeon: rwlock, 100% reads, empty work (400 ns inside" in output
    rows = rows_of(tmp_path / "simulated.csv")
    assert [(row["origin"], row["policy"], row["bare"]) for row in rows] == [
        ("simulated", "park", "0"), ("simulated", "spin", "1")] * 2
    assert [float(row["simulated_mops"]) for row in rows] == pytest.approx([1, 1, 4, 4], rel=0.01)
    assert (tmp_path / "simulated-empty-rwlock-100-reads.png").exists()


def test_locks_as_published_can_be_given_the_pthread_layer_and_keep_their_policy(tmp_path):
    def published(*flags):
        output_of([*SIMULATE, "mutex=tas", "--cores", "1", *SMALL, "--work", "empty", *flags],
                  tmp_path)
        return rows_of(tmp_path / "simulated.csv")[-1]

    bare, layered = published(), published("--pthread-layer")
    assert [(row["policy"], row["bare"]) for row in (bare, layered)] == [("spin", "1"),
                                                                         ("spin", "0")]
    assert float(layered["simulated_mops"]) < 0.9 * float(bare["simulated_mops"])


def test_a_run_that_is_cut_short_or_stalls_is_marked_and_still_drawn(tmp_path):
    output = output_of([*SIMULATE, "mutex=filter", "--cores", "1,64", *SMALL, "--steps", "1e4"],
                       tmp_path)
    assert "0.00*" in output and "endless" in output
    assert [row["cut_short"] for row in rows_of(tmp_path / "simulated.csv")] == ["0", "0", "1", "1"]
    assert (tmp_path / "simulated.png").exists()


def test_the_check_fails_and_names_the_rival_when_the_default_is_behind(tmp_path):
    """A default that spins looks at the clock, and the glibc model never does."""
    (tmp_path / "costs").write_text("clock = 1e6\nsystem_call = 1\nsleep = 1\nwake = 1\n")
    output = output_of([*SIMULATE, "--part", "targets", "mutex=mcs", "--cores", "2,4", "--costs",
                        tmp_path / "costs", *SMALL], tmp_path, status=1)
    misses = output.partition("Simulated, missed: 0.95 of the glibc model")[2].split("\n\n")[0]
    assert "xeon, realistic, mutex  default on 4" in misses and "glibc" in misses


def test_the_check_passes_when_every_target_is_met(tmp_path):
    output = output_of([*SIMULATE, "--part", "targets", "rwlock=counter", "--cores", "2,8",
                        "--reads", "100", *SMALL], tmp_path)
    assert "miss 0 of 4 checks" in output


def test_published_figures_stand_beside_simulated_ones(tmp_path):
    output = output_of([*SIMULATE, "--part", "published,overheads", "--cores", "1,8", *SMALL],
                       tmp_path)
    words = " ".join(output.split())
    assert "CNA 16 4.17" in words and "142 (on 128) 3.88" in words
    assert "CNA at 72 / CNA at 16 0.95" in words and "with the holder's word" in words


def test_a_real_run_is_labelled_with_its_processor(tmp_path):
    output = output_of([*SCALING, "mutex=glibc", "mutex=mcs", "--threads", "1", "--work",
                        "realistic", "--runs", "3", "--minutes", "0.01"], tmp_path)
    assert f"Measured on {processor_name()}: mutex" in output and "imulated" not in output
    rows = rows_of(tmp_path / "measured.csv")
    assert [(row["origin"], row["backend"], row["policy"]) for row in rows] == [
        ("measured", "glibc", "park"), ("measured", "mcs", "park"), ("measured", "mcs", "spin")]
    assert all(0.09 < float(row["measured_mops"]) < 9 for row in rows)  # 0.9 if the work is right
    assert (tmp_path / "measured.png").exists()


def test_any_machine_gets_few_counts_of_threads_from_one_to_all():
    assert [thread_counts(processors) for processors in (1, 2, 12, 192)] == [
        [1], [1, 2], [1, 2, 4, 8, 12], [1, 8, 16, 32, 64, 128, 192]]
