"""`lockswap bench`, its C benchmark and the peers."""

import json
import os
import re
from pathlib import Path

import pytest

from harness import BUILD, CLEAN, LOCK_BENCH, ROOT, lockswap, run, table_row
from lockswap_cli.experiments import reading
from lockswap_cli.experiments.reading import PEERS, experiment_names, read_experiment, read_ini
from lockswap_cli.measure.output import RunFailed, bench_figures
from lockswap_cli.preload import preload_environment
from lockswap_cli.results import Contender

BRIEFLY = ("--runs", "1", "--seconds", "0.002", "--events", "time")
KNOWN_PEERS = read_ini(str(PEERS))
WORKLOADS = {"rwlock": ["rwlock", "pool"], "mutex": ["mutex"]}

pytestmark = pytest.mark.usefixtures("in_a_scratch_folder")


def under_peer(name):
    return preload_environment(CLEAN, BUILD / "bench" / "peers" / f"{name}.so")


def figures_of(*arguments, env=CLEAN):
    result = run([LOCK_BENCH, *arguments], env)
    assert result.stderr == ""
    return json.loads(result.stdout)


@pytest.mark.parametrize("mix, share", [("write_percent=20", 0.2), ("read_percent=95", 0.05),
                                        ("reads_per_write=3", 0.25), ("read_percent=100", 0),
                                        ("write_percent=100", 1)])
def test_the_benchmark_makes_the_mix_that_is_asked_for(mix, share):
    figures = figures_of("rwlock", mix, "threads=1", "seconds=0.05")
    five_deviations = 5 * (share * (1 - share) / figures["operations"]) ** 0.5
    assert abs(figures["writes"] / figures["operations"] - share) <= five_deviations
    assert figures["latency_p50_ns"] <= figures["latency_p99_ns"] <= figures["latency_p999_ns"]
    assert figures["slowest_share"] == 1


def test_the_benchmark_measures_only_once_every_thread_runs():
    late = preload_environment(CLEAN, BUILD / "tests" / "plugins" / "late_thread.so")
    assert figures_of("mutex", "threads=2", "seconds=0.3", env=late)["slowest_share"] > 0


@pytest.mark.extended
@pytest.mark.parametrize("workload", ["rwlock", "mutex", "pool", "lone-writer"])
def test_the_benchmark_notices_a_lock_that_does_not_exclude(workload):
    result = run([LOCK_BENCH, workload, "write_percent=50", "threads=8", "inside=200"],
                 under_peer("no-lock"), status=1)
    assert "the lock is broken" in result.stderr


@pytest.mark.extended
@pytest.mark.parametrize("name", sorted(set(KNOWN_PEERS.sections()) - {"no-lock"}))
def test_each_peer_takes_over_the_calls_and_keeps_the_invariant(name):
    for kind in KNOWN_PEERS[name]["locks"].split(", "):
        call = "init" if name.startswith("glibc") else "unlock"
        bindings = run([LOCK_BENCH, kind, "seconds=0.001"],
                       under_peer(name) | {"LD_DEBUG": "bindings", "LD_BIND_NOW": "1"}).stderr
        assert re.search(rf"lock_bench .* to \S*{name}.so .*`pthread_{kind}_{call}'", bindings)
        for workload in WORKLOADS[kind]:
            figures_of(workload, "write_percent=20", "threads=3", "inside=20", "seconds=0.03",
                       env=under_peer(name))


def test_every_adapter_is_a_known_peer():
    adapters = {path.stem for path in (ROOT / "bench" / "peers").glob("*.c*")}
    assert adapters == set(KNOWN_PEERS.sections())


@pytest.mark.extended
@pytest.mark.parametrize("name", [name for name in experiment_names()
                                  if not read_experiment(name).cases[0].command])
def test_each_experiment_runs(name):
    lockswap("bench", name, *BRIEFLY, "--threads", "2", "--rwlock", "bravo", "--mutex", "tas",
             "--peers", "no-lock", "--json", "results.json")
    studies = json.loads(Path("results.json").read_text())["studies"]
    assert len(studies) >= len(read_experiment(name).cases)
    for study in studies:
        assert len(study["samples"]) == len(study["contenders"]) * len(study["points"]) >= 2
        assert all(sample["figures"]["throughput"] > 0 for sample in study["samples"])


@pytest.mark.extended
def test_the_pool_shows_no_overflow_on_the_df_locks_and_everything_is_saved():
    output = lockswap("bench", "correia-ramalhete", "--runs", "1", "--seconds", "0.03", "--threads",
                      "2", "--peers", "none").stdout
    for name in ("df", "df-readerstate"):
        assert table_row(output, f"rwlock={name}")["all overflows"] == "0"
    assert {"ops/s", "p50", "p99", "p99.9", "slowest share"} <= table_row(output,
                                                                          "rwlock=c-rw-rp").keys()
    folder, = os.listdir()
    assert sorted(os.listdir(folder)) == [f"correia-ramalhete.{kind}" for kind in ("csv", "json",
                                                                                   "png")]


def test_an_overflow_fails_a_lock_that_promises_none():
    assert bench_figures(Contender("any"), '{"overflows": 2}', "") == {"overflows": 2}
    with pytest.raises(RunFailed, match="2 overflows"):
        bench_figures(Contender("df", may_overflow=False), '{"overflows": 2}', "")


def test_a_users_own_experiment_runs_programs_in_a_scratch_folder():
    Path("own.ini").write_bytes("""\ufeff[experiment]\r
        rwlock = df  # a comment\r
[present]\r
prepare = echo {threads}00 >figure\r
command = cat figure\r
threads = 3\r
metric = \\d+\r
[absent]\r
command = no-such-program\r
package = its-package\r
""".encode("utf-16-le"))
    output = lockswap("bench", "own.ini", *BRIEFLY, "--csv", "own.csv").stdout
    assert table_row(output, "rwlock=df mutex=adaptive")["metric"] == "300"
    assert "absent is left out: no-such-program is missing. It is in its-package." in output
    assert sorted(os.listdir()) == ["own.csv", "own.ini"]


def test_a_case_is_left_out_unless_what_it_needs_is_there_and_may_prepare_from_our_files():
    Path("own.ini").write_text("""
[present]
needs = true
prepare = cp {root}/config/peers.ini copy
command = grep -c onetbb copy
metric = \\d+
barrier = glibc
[absent]
needs = exit 3
command = true
package = its-package
""")
    output = lockswap("bench", "own.ini", *BRIEFLY, "--csv", "own.csv").stdout
    assert table_row(output, "rwlock=adaptive mutex=adaptive barrier=glibc")["metric"] == "1"
    assert "absent is left out: what it needs is missing" in output and "its-package" in output


def test_the_command_knows_every_workload_of_the_benchmark():
    usage = run([LOCK_BENCH], status=2).stderr
    assert set(re.search(r"workloads:(.*?)threads=", usage, re.DOTALL)[1].split()) == {
        *reading.WORKLOADS}


def test_the_list_has_every_experiment_with_its_cases():
    output = lockswap("bench", "--list").stdout
    assert re.findall(r"^(\S+):", output, re.MULTILINE) == experiment_names()
    assert "read_percent=0,50,75,95,99,100" in output and "kchashtest" in output


@pytest.mark.parametrize("lines, cause", [
    ("workload = rwlock\nthread = 2", "own.ini: [case]: unknown key 'thread'. Did you mean"),
    ("workload = spin", "the workload 'spin' is none of"),
    ("inside = 3", "either a workload or a command"),
    ("workload = pool\nthreads = 1.5", "threads takes whole numbers from 0 to 1024, not '1.5'"),
    ("workload = pool\nwrite_percent = 0,1", "write_percent = 0,1 is ambiguous"),
    ("workload = pool\nreads_per_write = 1,000", "no thousands separator"),
    ("workload = pool\nwrite_percent = 1\nread_percent = 1", "give only one of"),
    ("workload = pool\naxis = inside", "the axis 'inside'"),
    ("workload = pool\nrwlock = bravado", "own.ini: [case]: LOCKSWAP_RWLOCK has the unknown value"),
    ("workload = pool\npeers = folly", "there is no peer 'folly'"),
    ("command = 'open", "No closing quotation"),
    ("command = cat caf\xe9", "Save the file as UTF-8"),
    ("workload = pool\nwrite_percent = 0,5, 2,5", "is ambiguous"),
    ("workload = pool\nsame_output = yes", "is for a command"),
    ("command = echo {threads}", "needs the key threads"),
    ("workload", "[line 2]"),
])
def test_a_fault_in_an_experiment_is_named_before_anything_runs(lines, cause):
    Path("own.ini").write_text(f"[case]\n{lines}\n", "latin-1")
    assert cause in lockswap("bench", "own.ini", status=125).stderr
    assert os.listdir() == ["own.ini"]


def test_an_unknown_experiment_is_named():
    assert "one of: correia-ramalhete" in lockswap("bench", "pechkurow", status=125).stderr
