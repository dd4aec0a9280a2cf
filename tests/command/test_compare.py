"""`lockswap compare`, as a user calls it. Programs print their own made-up throughput, so that no
test depends on a timing."""

import csv
import json
import os
import shutil
import signal
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest

from harness import (CLEAN, COMMAND, LIBRARY, LOCK_BENCH, MUTEXES, TIME_LIMIT, await_true,
                     has_ended, lockswap, pretend, run, table_row)
from lockswap_cli.measure.metric import MetricReader
from lockswap_cli.results import Sample

LOCKS = f"{LOCK_BENCH} mutex threads=1 seconds=0.001 >/dev/null"
QUICK = ("--events", "time")

pytestmark = pytest.mark.usefixtures("in_a_scratch_folder")


def compare(script, *options, runs=1, mutex="mcs", **more):
    choice = ["--mutex", mutex] if mutex else []
    return lockswap("compare", "--json", "results.json", "--runs", str(runs), *choice, *options,
                    "--", "sh", "-c", script, **more)


def saved():
    return json.loads(Path("results.json").read_text())


def samples():
    return saved()["studies"][0]["samples"]


def lines_of(name):
    return Path(name).read_text().splitlines()


def test_it_names_the_fastest_and_saves_every_sample():
    result = compare(f'{LOCKS}; case $LOCKSWAP_MUTEX in mcs) n=3,000;; tas) n=500;; *) n=1000;; '
                     'esac; echo "rate 1"; echo "rate $n"', "--metric", r"rate (\S+)",
                     "--csv", "table.csv", mutex="MCS,tas,glibc", runs=2)
    rows = {name: table_row(result.stdout, f"mutex={name}") for name in ("mcs", "tas", "glibc")}
    assert [(row["speed-up"], row["verdict"]) for row in rows.values()] == [
        ("3.00x", "faster"), ("0.50x", "slower"), ("1.00x", "no clear difference")]
    assert "Fastest: mutex=mcs, at 3.00" in result.stdout
    assert "\x1b" not in result.stdout + result.stderr and "lock calls" not in result.stderr

    assert (saved()["format"], saved()["format_version"]) == ("lockswap-results", 1)
    assert saved()["versions"].keys() == {"lockswap", "perf", "glibc", "python"}
    assert saved()["machine"]["kernel"] == os.uname().release
    assert saved()["studies"][0]["command"][:2] == ["sh", "-c"]
    assert [sample["round"] for sample in samples()] == [0] * 4 + [1] * 4 + [2] * 4
    with open("table.csv") as table:
        assert [line["speed_up"] for line in csv.DictReader(table)] == ["", "3", "0.5", "1"]
    assert lockswap("report", "results.json").stdout == result.stdout


def test_the_times_are_the_programs_own():
    compare("sleep 0.2", *QUICK)
    for figures in (sample["figures"] for sample in samples()):
        assert figures["watched_seconds"] > figures["wall_seconds"] >= 0.2
        assert figures["context_switches"] >= 1


def test_rounds_are_shuffled_by_the_seed_and_the_other_kind_stays_on_glibc():
    for log in ("one", "two"):
        compare(f'echo "$LOCKSWAP_RWLOCK $LOCKSWAP_MUTEX" >> {log}', "--seed", "1", *QUICK,
                mutex="mcs,tas", runs=4)
    rounds = [tuple(lines_of("one")[start:start + 3]) for start in range(0, 15, 3)]
    assert {frozenset(order) for order in rounds} == {frozenset([" ", "glibc mcs", "glibc tas"])}
    assert len(set(rounds[1:])) > 1 and lines_of("one") == lines_of("two")


@pytest.mark.extended
@pytest.mark.parametrize("options, names", [
    ([], ["rwlock=adaptive mutex=adaptive", "rwlock=adaptive", "rwlock=bravo", "mutex=adaptive",
          "mutex=backoff"]),
    (["--mutex", "all"], [f"mutex={name}" for name in MUTEXES if name != "glibc"]),
    (["--rwlock", "df", "--mutex", "tas, clh", "--wait", "spin"],
     ["rwlock=df mutex=tas wait=spin", "rwlock=df mutex=clh wait=spin"]),
])
def test_the_contenders_that_options_choose(options, names):
    compare("true", *options, *QUICK, mutex=None)
    assert [entry["name"] for entry in saved()["studies"][0]["contenders"]] == ["glibc", *names]


def test_the_program_gets_its_arguments_and_environment_and_perf_gets_neither():
    given = pretend("metal") | {"LC_ALL": "POSIX", "ODD": "a=b\nc",
                                "LD_PRELOAD": f"libm.so.6 {LIBRARY}"}
    words = ["a  b", "$HOME;", "*", "", "--runs", "{other}"]
    lockswap("compare", "--runs", "1", "--mutex", "mcs", "--", "sh", "-c",
             'out=run$LOCKSWAP_MUTEX; printf "%s\\0" "$@" >$out.words; '
             'cat /proc/$$/environ >$out.env', "sh", *words, env=given)
    assert set(lines_of("perf.log")) == {"C None"}
    assert Path("runmcs.words").read_text().split("\0")[:-1] == words
    plain, swapped = (dict(entry.split("=", 1) for entry in Path(name).read_text().split("\0")[:-1])
                      for name in ("run.env", "runmcs.env"))
    assert plain == given | {"LD_PRELOAD": "libm.so.6"}
    assert swapped.pop("LOCKSWAP_WITNESS")
    assert swapped == given | {"LD_PRELOAD": f"libm.so.6:{LIBRARY}", "LOCKSWAP_MUTEX": "mcs",
                               "LOCKSWAP_RWLOCK": "glibc"}


def test_every_run_reads_an_input_file_afresh():
    Path("input").write_text("line\n")
    run(["sh", "-c", '"$0" compare --runs 1 --mutex mcs -- sh -c "cat >>seen" <input', COMMAND])
    assert lines_of("seen") == ["line"] * 4


@pytest.mark.extended
def test_threads_fill_the_command_and_the_preparation_which_has_no_preload():
    result = compare("echo run{threads} >>log; echo {threads}00", "--threads", "4,1", *QUICK,
                     "--prepare", "echo prepare{threads}$LD_PRELOAD >>log", "--metric", r"\d+",
                     "--plot", "scaling.svg")
    log = lines_of("log")
    assert sorted(zip(log[::2], log[1::2])) == ([("prepare1", "run1")] * 4 +
                                                [("prepare4", "run4")] * 4)
    assert list(table_row(result.stdout, "glibc").items())[1:] == [("1", "100"), ("4", "400")]
    details = lockswap("report", "--details", "results.json").stdout
    assert table_row(details.split("threads=4")[1], "glibc")["metric"] == "400"
    assert {"threads", "mutex=mcs", "1", "4"} <= {*ElementTree.parse("scaling.svg").getroot()
                                                  .itertext()}


@pytest.mark.extended
@pytest.mark.parametrize("fault, options, shown", [
    ("exit 3", [], "exit status 3"),
    ("kill -SEGV $$", [], "killed by SIGSEGV"),
    ("exit", ["--metric", r"\d+"], "no match for the metric"),
    ("echo 0; exit", ["--metric", r"\d+"], "must be above zero"),
    ("exit", ["--expect", "^5$"], "no match for '^5$'"),
    ("echo 6; exit", ["--same-output"], "differs from that of the first run on glibc"),
])
def test_a_run_that_fails_is_shown_with_its_stderr_and_is_not_averaged(fault, options, shown):
    result = compare(f'if [ "$LOCKSWAP_MUTEX" ]; then echo "[red]last words" >&2; {fault}; fi; '
                     "echo 5", *options, *QUICK, runs=4, status=1)
    row = table_row(result.stdout, "mutex=mcs")
    assert (row["verdict"], row["spread"], row["speed-up"]) == ("FAILED 3 of 3", "-", "-")
    assert shown in result.stdout and "    | [red]last words\n" in result.stdout


def test_one_failure_is_left_out_of_the_figures_and_bars_a_win():
    result = compare(f'{LOCKS}; [ "$LOCKSWAP_MUTEX" ] || exec echo 1; echo >>count; '
                     '[ $(wc -l <count) != 2 ] || { echo 900; exit 1; }; echo 2',
                     "--metric", r"\d+", *QUICK, runs=3, status=1)
    row = table_row(result.stdout, "mutex=mcs")
    assert (row["verdict"], row["95% interval"]) == ("FAILED 1 of 4", "2.00 to 2.00")
    assert "Fastest" not in result.stdout


def test_a_time_out_ends_the_program_and_its_children():
    result = compare('[ "$LOCKSWAP_MUTEX" ] || exit 0; timeout 900 sleep 900 & echo $! >>pids; '
                     "trap '' TERM; sleep 900 & echo $! >>pids; wait", "--timeout", "0.5", *QUICK,
                     status=1)
    assert "mutex=mcs: timed out after 0.5 s" in result.stdout and lines_of("pids")
    await_true(lambda: all(map(has_ended, lines_of("pids"))))


@pytest.mark.extended
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGQUIT, signal.SIGTERM])
def test_an_interruption_keeps_the_finished_runs_and_ends_the_current_one(number):
    script = "echo >>count; [ $(wc -l <count) -le 4 ] || { echo $$ >p; mv p pid; exec sleep 900; }"
    with subprocess.Popen([COMMAND, "compare", "--mutex", "mcs", "--json", "results.json", "--",
                           "sh", "-c", script], env=CLEAN, stdout=subprocess.PIPE,
                          stderr=subprocess.PIPE, text=True) as process:
        await_true(Path("pid").exists)
        process.send_signal(number)
        output, errors = process.communicate(timeout=TIME_LIMIT)
    assert process.returncode == 128 + number and f"interrupted by {number.name}" in errors
    assert [sample["failure"] for sample in samples()] == [""] * 4
    assert table_row(output, "mutex=mcs")["speed-up"].endswith("x")
    await_true(lambda: has_ended(lines_of("pid")[0]))


def test_a_preparation_that_fails_stops_it_and_keeps_the_finished_runs():
    result = compare("touch ran", "--prepare", "! ls ran", *QUICK, status=1)
    assert "the command to prepare a run failed, exit status 1" in result.stderr
    assert len(samples()) == 1

    Path("ran").unlink()
    Path("results.json").write_text("earlier, and worth more than a warm-up")
    compare("touch ran", "--prepare", "! ls ran", *QUICK, status=1)
    assert lines_of("results.json") == ["earlier, and worth more than a warm-up"]


@pytest.mark.extended
@pytest.mark.parametrize("streams, status", [(">/dev/full", 125), ("2>/dev/full", 0),
                                             ("2>&1 | true", 0)])
def test_results_are_saved_when_they_cannot_be_shown(streams, status):
    result = run(["sh", "-c", f'"$0" compare --runs 1 --mutex mcs --json results.json -- true '
                  f"{streams}", COMMAND], status=status)
    assert len(samples()) == 4 and "Traceback" not in result.stderr


@pytest.mark.parametrize("script, options, warning", [
    ("true", [], "made no lock calls through the library"),
    (LOCKS, ["--rwlock", "bravo"], "made no rwlock calls through the library"),
])
def test_a_program_that_does_not_use_the_swapped_locks_gets_a_warning(script, options, warning):
    result = compare(f'{script}; [ "$LOCKSWAP_MUTEX" ] && echo 2 || echo 1', "--metric", r"\d",
                     *options, *QUICK, mutex=None if options else "mcs", runs=2)
    assert warning in result.stderr and "Fastest" not in result.stdout


def test_a_static_program_never_loads_the_library():
    run(["cc", "-static", "-x", "c", "-", "-o", "static"], input="int main(void) { return 0; }")
    errors = lockswap("compare", "--runs", "1", "--mutex", "mcs", *QUICK, "--", "./static").stderr
    assert "statically linked" in errors and "never loaded the library" in errors


def test_hardware_counters_give_ipc_and_miss_rates_and_multiplexed_ones_are_marked():
    output = compare("true", "--events", "default,{cycles,branches}", env=pretend("metal")).stdout
    row = table_row(output, "glibc")
    assert [row[name] for name in ("IPC", "L1 miss rate", "LLC miss rate", "L1 misses",
                                   "LLC misses", "futex calls")] == [
        "1.50", "7.00%", "25.00%*", "70", "5*", "1"]
    assert "* multiplexed" in output and "n/a" not in output


@pytest.mark.extended
@pytest.mark.skipif(os.uname().machine != "x86_64", reason="Arm has other substitutes")
def test_a_processor_with_no_last_level_events_gets_others_unless_they_were_named():
    environment = pretend("zen")
    output = compare("true", env=environment).stdout
    assert table_row(output, "glibc")["cache miss rate"] == "20.00%" and "n/a" not in output
    assert "does not count LLC-load-misses, so cache-misses" in output
    output = compare("true", "--events", "LLC-load-misses", env=environment).stdout
    assert "n/a for LLC-load-misses" in output and "cache-misses" not in output


@pytest.mark.extended
def test_time_on_each_kind_of_core_is_not_taken_for_multiplexing():
    result = compare("true", env=pretend("hybrid"))
    row = table_row(result.stdout, "glibc")
    assert (row["IPC"], row["L1 misses"], row["LLC misses"]) == ("1.50", "70", "5")
    assert "L1 misses: counted on the P-cores alone" in result.stdout and "*" not in result.stdout
    assert lockswap("report", "results.json").stdout == result.stdout


@pytest.mark.extended
def test_the_plot_has_the_counters_that_were_counted():
    for machine, has_them in (("metal", True), ("virtual", False)):
        compare("true", "--plot", "plot.svg", env=pretend(machine))
        shutil.rmtree("bin")
        texts = {*ElementTree.parse("plot.svg").getroot().itertext()}
        assert {label in texts for label in ("IPC", "L1 miss rate, %", "LLC miss rate, %")} == {
            has_them}


@pytest.mark.extended
@pytest.mark.parametrize("machine, ipc, futex, advice", [
    ("virtual", None, "1", "no hardware counters"),
    ("restricted", None, None, "paranoid is 4). Run 'sysctl kernel.perf_event_paranoid=1'"),
    ("user", "1.50", None, "user space only"),
    ("none", None, None, "linux-perf"),
])
def test_what_perf_cannot_count_is_explained_and_the_rest_works(machine, ipc, futex, advice):
    environment = pretend(machine)
    if machine == "none":
        Path("bin/perf").unlink()
        Path("bin/sh").symlink_to(shutil.which("sh"))
        environment["PATH"] = str(Path.cwd() / "bin")
    output = compare("true", env=environment).stdout
    row = table_row(output, "mutex=mcs")
    assert (row.get("IPC"), row.get("futex calls")) == (ipc, futex) and output.count(advice) == 1
    assert ("tracefs" in output) == (machine == "user")
    assert row["wall time"].endswith("s") and row["CPU time"].endswith("s")


@pytest.mark.extended
def test_the_refusal_of_the_real_perf_is_not_blamed_on_tracefs():
    """strace refuses the system call as a restricted kernel does."""
    output = run(["strace", "-fo", "/dev/null", "-e", "inject=perf_event_open:error=EACCES",
                  COMMAND, "compare", "--runs", "1", "--mutex", "mcs", "--", "true"]).stdout
    assert "perf is restricted" in output and "tracefs" not in output


@pytest.mark.extended
def test_the_real_perf_counts_the_events_that_are_asked_for(real_perf):
    output = compare("ls /proc/self/fd >files", "--events", "{minor-faults,major-faults}").stdout
    assert lines_of("files") == ["0", "1", "2", "3"]  # none of perf's; the last is that of ls
    assert float(table_row(output, "glibc")["minor-faults"]) > 10 and "IPC" not in output
    assert "does not know 'cyclez'" in compare("true", "--events", "cyclez", status=125).stderr


@pytest.mark.parametrize("options, status, cause", [
    (["--rwlock", "adaptive,bravado"], 125, "Did you mean 'bravo'?"),
    (["--mutex", "mcs,"], 125, "a name in the list is empty"),
    (["--runs", "0"], 2, "not a whole number"),
    (["--timeout", "nan"], 2, "not a number of seconds"),
    (["--metric", "("], 2, "not a regular expression"),
    (["--lower-is-better"], 125, "needs --metric"),
    (["--ready", "true"], 125, "needs --load"),
    (["--threads", "1,2"], 125, "needs {threads} in the command"),
    (["--json", "nowhere/results.json"], 125, "cannot write nowhere/results.json"),
    (["--csv", "."], 125, "names a folder"),
    (["--json", "same", "--csv", "./same"], 125, "a file of their own"),
    (["--plot", "plot.doc"], 125, "must end in .png"),
    (["--", "no-such-program"], 127, "no such program"),
    (["--", "/etc/passwd"], 126, "Permission denied"),
])
def test_a_mistake_is_named_before_anything_runs(options, status, cause):
    assert cause in lockswap("compare", *options, "--", "touch", "ran", status=status).stderr
    assert not os.listdir()


def test_a_file_that_is_no_program_is_not_given_to_a_shell():
    Path("text").write_text("touch ran\n")
    Path("text").chmod(0o755)
    Path("results.json").write_text("earlier")
    result = lockswap("compare", "--json", "results.json", *QUICK, "--", "./text", status=126)
    assert "Exec format error" in result.stderr and not Path("ran").exists()
    assert lines_of("results.json") == ["earlier"]


def test_results_go_elsewhere_if_their_folder_has_gone(tmp_path):
    Path("out").mkdir()
    result = compare("rm -rf out", "--json", "out/results.json", *QUICK, status=125,
                     env=CLEAN | {"TMPDIR": str(tmp_path)})
    assert lockswap("report", result.stderr.split()[-1]).stdout == result.stdout


def test_another_kind_can_be_compared_alone_and_is_seen_to_be_used():
    script = f"env | grep ^LOCKSWAP_ >>seen; {LOCK_BENCH} semaphore-token seconds=0.001"
    result = compare(script, *QUICK, "--semaphore", "all", mutex=None)
    assert table_row(result.stdout, "semaphore=adaptive") and "made no" not in result.stderr
    assert {line for line in lines_of("seen") if "WITNESS" not in line} == {
        "LOCKSWAP_RWLOCK=glibc", "LOCKSWAP_MUTEX=glibc", "LOCKSWAP_SEMAPHORE=adaptive"}
    assert "made no spinlock calls" in compare(script, *QUICK, "--spinlock", "adaptive",
                                               mutex=None).stderr


@pytest.mark.extended
def test_a_latency_is_better_when_it_is_lower():
    result = compare(f'{LOCKS}; case $LOCKSWAP_MUTEX in mcs) echo 900;; tas) echo 50;; '
                     '*) echo 100;; esac', "--metric", r"\d+", "--lower-is-better", *QUICK,
                     mutex="mcs,tas", runs=2)
    row = table_row(result.stdout, "mutex=mcs")
    assert (row["latency"], row["speed-up"], row["verdict"]) == ("900", "0.11x", "slower")
    assert "Fastest: mutex=tas, at 0.50 times glibc's latency" in result.stdout
    assert saved()["format_version"] == 2
    assert lockswap("report", "results.json").stdout == result.stdout


@pytest.mark.parametrize("texts, values, is_noted", [
    (["1.050", "950"], [1050, 950], True), (["950", "1.050"], [950, 1050], True),
    (["1.050", "1200"], [1050, 1200], True), (["999.000", "1.050.000"], [999e3, 1050e3], True),
    (["1,050", "0,950"], [1.05, 0.95], True), (["1.050", "0.950"], [1.05, 0.95], False),
    (["950.000", "45000.125"], [950, 45000.125], False), (["1.125", "2"], [1.125, 2], False),
    (["950.5", "1.050"], [950.5, 1.05], True),
    (["1,050", "950"], [1050, 950], False), (["1.050", "2.100"], [1.05, 2.1], False)])
def test_a_metric_that_can_be_read_two_ways_is_read_like_the_others(texts, values, is_noted):
    reader, runs = MetricReader("score"), [Sample("", "", 1) for _ in texts]
    for text, sample in zip(texts, runs):
        reader.add(text, " ops", sample)
    assert [sample.figures["score"] for sample in runs] == values
    assert bool(reader.notes()) == is_noted


@pytest.mark.extended
def test_the_reading_of_such_a_metric_is_shown():
    output = compare('[ "$LOCKSWAP_MUTEX" ] && echo 950 || echo 1.050', "--metric", r"\S+",
                     *QUICK).stdout
    assert table_row(output, "mutex=mcs")["speed-up"] == "0.90x"
    assert "The metric '1.050' is read as 1050" in output


@pytest.mark.extended
def test_a_metric_whose_unit_changes_is_converted():
    output = compare('[ "$LOCKSWAP_MUTEX" ] && echo 1.90ms || echo 950.00us', "--metric",
                     r"([\d.]+)", "--lower-is-better", *QUICK).stdout
    assert table_row(output, "mutex=mcs")["speed-up"] == "0.50x" and "'us' and 'ms'" in output
