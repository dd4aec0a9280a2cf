"""What `compare` shows beside the speed: counters, latencies and other figures, against any
baseline. As in test_compare.py, programs print made-up figures."""

import csv
import json
from pathlib import Path

import pytest

from harness import LOCK_BENCH, extended, lockswap, pretend, table_row
from lockswap_cli.measure.figures import FigureReader
from lockswap_cli.results import Contender, Printed, Sample, Study
from lockswap_cli.selection import named

LOCKS = f"{LOCK_BENCH} mutex threads=1 seconds=0.001 >/dev/null"
BY_BACKEND = (f'{LOCKS}; case $LOCKSWAP_MUTEX in mcs) echo "rate 300 p99 1.5ms p50 10us";; '
              'tas) echo "rate 600 p99 250 us p50 10us errors 4";; '
              '*) echo "rate 100 p99 500us p50 20us";; esac')
RATE = ("--metric", r"rate (\d+)", "--events", "time", "--runs", "2")

pytestmark = pytest.mark.usefixtures("in_a_scratch_folder")


def compare(script, *options, **more):
    return lockswap("compare", "--json", "results.json", "--csv", "table.csv", *options, "--", "sh",
                    "-c", script, **more)


def counted(machine, *options, script="true"):
    return compare(script, "--mutex", "mcs", "--runs", "1", *options, env=pretend(machine)).stdout


def saved_rows():
    with open("table.csv") as table:
        return {row["contender"]: row for row in csv.DictReader(table)}


@pytest.mark.extended
@pytest.mark.parametrize("machine, events, transfers", [
    ("xeon", "default", "123"), ("neoverse", "default", "8"), ("skylake", "ipc,transfers", "130"),
    ("epyc", "transfers", "120"), ("epyc", "default", None)])
def test_transfers_are_one_column_and_on_by_default_where_they_fit(machine, events, transfers):
    shown = counted(machine, "--events", events)
    assert table_row(shown, "glibc").get("transfers") == transfers and "*" not in shown
    assert ("transfers: the sum of" if transfers else "use --events ipc,transfers") in shown
    assert lockswap("report", "results.json").stdout == shown


@pytest.mark.extended
def test_a_machine_without_transfers_or_energy_says_so_if_they_are_asked_for():
    shown = counted("metal", "--events", "transfers,energy")
    assert "n/a for transfers: perf has none" in shown and "n/a for power/energy-pkg/" in shown


@pytest.mark.extended
def test_counts_and_energy_are_divided_by_the_operations():
    row = table_row(counted("xeon", "--operations", r"did (\S+)", script="echo did 1,000,000; "
                            "echo did 10"), "glibc")
    assert [row[name] for name in ("cycles /op", "instructions /op", "L1 misses /op",
                                   "transfers /op", "energy /op", "energy", "operations")] == [
        "200", "300", "7", "12.3", "250 mJ", "2.50 J", "10"]
    assert saved_rows()["glibc"]["cycles_per_operation"] == "200"


@pytest.mark.extended
def test_the_lock_benchmark_has_them_for_each_operation_and_keeps_its_older_columns():
    shown = lockswap("bench", "scherer", "--case", "empty", "--threads", "1", "--mutex", "mcs",
                     "--peers", "none", "--runs", "1", "--seconds", "0.01", "--csv", "table.csv",
                     env=pretend("xeon")).stdout
    row = saved_rows()["glibc"]
    assert "instructions /op" in shown and "L1 misses /Mop" not in shown
    assert float(row["l1_misses_per_million_operations"]) == pytest.approx(
        1e6 * float(row["l1_misses_per_operation"]))


@pytest.mark.parametrize("events, cells", [
    ("cycles:u,instructions:u,cycles:k,instructions:k", {"IPC (:u)": "1.50", "IPC (:k)": "0.75"}),
    extended("cycles,instructions:u", {"cycles": "2000", "instructions:u": "3000"}),
    extended("cycles,instructions", {"IPC": "1.50", "cycles": "2000", "instructions": "3000"})])
def test_no_event_that_was_asked_for_vanishes(events, cells):
    row = table_row(counted("xeon", "--events", events), "glibc")
    assert row.items() >= cells.items() and ("IPC" in row) == ("IPC" in cells)


@pytest.mark.extended
def test_an_event_with_a_name_of_its_own_has_that_heading(real_perf):
    shown = compare("true", "--mutex", "mcs", "--runs", "1", "--events",
                    "software/config=2,name=faults2/,software/config=6,name=major/").stdout
    assert float(table_row(shown, "glibc")["faults2"]) > 10 and "n/a" not in shown
    assert float(saved_rows()["glibc"]["faults2"]) > 10 and "major" in table_row(shown, "glibc")


@pytest.mark.extended
def test_a_perf_that_fails_if_it_can_count_nothing_gives_our_own_note():
    shown = counted("new-virtual", "--events", "cache")
    assert shown.count("n/a for") == 1 and "no hardware counters" in shown and "FAILED" not in shown


@pytest.mark.extended
def test_an_event_that_never_counts_is_no_measured_zero():
    shown = counted("emulated")
    assert "n/a for L1-dcache-loads, L1-dcache-load-misses: zero in every run" in shown
    assert "L1 miss" not in shown and saved_rows()["glibc"]["l1_misses"] == ""


def test_latencies_get_ratios_and_other_figures_are_shown():
    shown = compare(BY_BACKEND, "--mutex", "mcs,tas", *RATE, "--latency", r"p99 (?<p99>[\d.]+)",
                    "--latency", r"p50 (\S+)", "--show", r"errors (?P<errors>\d+)").stdout
    assert [[table_row(shown, name)[heading] for heading in (
        "p99", "p99 ratio", "p99 interval", "latency 2 ratio", "errors")]
        for name in ("glibc", "mutex=mcs", "mutex=tas")] == [
        ["500 us", "-", "-", "-", "n/a"], ["1.50 ms", "3.00x", "3.00 to 3.00", "0.50x", "n/a"],
        ["250 us", "0.50x", "0.50 to 0.50", "0.50x", "4"]]
    assert saved_rows()["mutex=mcs"].items() >= {"latency:p99": "0.0015",
                                                 "latency:p99:ratio": "3"}.items()
    assert lockswap("report", "results.json").stdout == shown
    assert "But the p99 of mutex=mcs is 3.00 times glibc's" in lockswap(
        "report", "--contenders", "mcs", "results.json").stdout


@pytest.mark.parametrize("pattern, text, seconds", [
    (r"p99 ([\d.]+)", "p99 1.20m", 72), (r"p99 (\S+)", "p99 15\u03bcs", 15e-6),
    (r"p99 (\S+)", "p99 3 milliseconds", 0.003), (r"p99 (.*)", "p99 2 msec", 0.002),
    (r"p99 \((?P<unit>\w+)\): (\d+)", "p99 (us): 40", 40e-6), (r"p99 (\S+)", "p99 0.00ms", 0)])
def test_a_latency_is_kept_in_seconds(pattern, text, seconds):
    sample = Sample("", "", 1)
    FigureReader(Study("", [], [], printed=[Printed("latency", "p", pattern)])).read([text], sample)
    assert sample.figures == {"latency:p": pytest.approx(seconds)}


@pytest.mark.extended
def test_a_run_without_its_latency_fails_and_a_second_metric_gets_a_warning():
    result = compare(BY_BACKEND, "--mutex", "mcs", "--metric", "x", *RATE, "--latency", "p90 (.*)",
                     status=1)
    assert "no match for the latency 'p90 (.*)'" in result.stdout
    assert "only the last --metric is used" in result.stderr


def test_any_contender_can_be_the_baseline_and_a_file_can_be_a_contender():
    Path("new.env").write_text("LOCKSWAP_MUTEX=tas\n")
    shown = compare(f"echo $LOCKSWAP_RWLOCK >$LOCKSWAP_MUTEX.seen; {BY_BACKEND}", "--mutex", "mcs",
                    "--config", "new.env", "--baseline", "mcs", *RATE).stdout
    assert [(row["speed-up"], row["verdict"]) for row in (
        table_row(shown, name) for name in ("glibc", "mutex=mcs", "config=new.env"))] == [
        ("0.33x", "slower"), ("-", "baseline"), ("2.00x", "faster")]
    assert "Fastest: config=new.env, at 2.00 times mutex=mcs's speed" in shown
    assert Path("tas.seen").read_text() == "adaptive\n"  # as it would be deployed
    assert lockswap("report", "results.json").stdout == shown
    again = lockswap("report", "--baseline", "glibc", "results.json").stdout
    assert table_row(again, "config=new.env")["speed-up"] == "6.00x"


@pytest.mark.parametrize("given, found", [
    ("MCS", ["mutex=mcs"]), ("mutex=mcs", ["mutex=mcs"]), ("ck-mcs", ["ck-mcs"]), ("", []),
    ("glibc", ["glibc"]), ("defaults", ["rwlock=adaptive mutex=adaptive"]), ("mc", []),
    ("adaptive", ["rwlock=adaptive mutex=adaptive", "rwlock=adaptive"]),
    ("my file.env", ["config=my file.env"])])
def test_a_contender_is_found_by_its_name_or_its_backend(given, found):
    names = ["glibc", "mutex=glibc", "mutex=mcs", "ck-mcs", "rwlock=adaptive mutex=adaptive",
             "rwlock=adaptive", "config=my file.env"]
    assert [one.name for one in named(list(map(Contender, names)), given)] == found


@pytest.mark.extended
@pytest.mark.parametrize("options, cause", [
    (["--baseline", "clh"], "no contender 'clh'. They are: glibc; "),
    (["--baseline", "adaptive"], "could be any of"), (["--config", "none.env"], "cannot read"),
    (["--latency", "(?P<a>1)", "--show", "(?P<a>2)"], "two figures are called 'a'")])
def test_a_mistake_is_named_before_anything_runs(options, cause):
    assert cause in compare("touch ran", *options, status=125).stderr and not Path("ran").exists()


@pytest.mark.extended
def test_a_file_alone_is_the_only_contender_and_is_not_overwritten():
    Path("new.env").write_text("LOCKSWAP_RULES=mutex:symbol:x=mcs\n")
    compare("true", "--config", "new.env", "--runs", "1", "--events", "time")
    contenders = json.loads(Path("results.json").read_text())["studies"][0]["contenders"]
    assert [one["name"] for one in contenders] == ["glibc", "config=new.env"]
    assert "would be lost" in compare("true", "--config", "new.env", "--markdown", "new.env",
                                      status=125).stderr
