"""What a profile says of holders and of waits that do not end, and the profile of --pid."""

import gzip
import json
import re
import subprocess
from pathlib import Path

import pytest

from harness import (CLEAN, COMMAND, PROBES, SAMPLES, TIME_LIMIT, await_true, extended, lockswap,
                     run)
from lockswap_cli.perf.attached import REGISTERS, CpuSample, cpu_samples_in
from lockswap_cli.profiling.model import Profile, Site, Unfinished
from lockswap_cli.profiling.reading import read_profile
from lockswap_cli.profiling.sampler import short_sleep
from lockswap_cli.profiling.verdict import outlook, verdict
from profiles import preloaded, profile, read, site
from scenes import STUCK, is_at_rest, scene

LONG_HOLD = 0.025  # the probe's are twice that
REASSURANCES = re.compile("too little to matter|will not help|negligible|mostly idle")

pytestmark = pytest.mark.usefixtures("in_a_scratch_folder")


def profiled(backend="adaptive"):
    return preloaded(PROFILE=Path.cwd() / "profile", MUTEX=backend, RWLOCK=backend)


def flowing(text):
    return " ".join(text.split())


@pytest.mark.parametrize("backend", ["glibc", "adaptive", extended("mcs")])
@pytest.mark.parametrize("name, lock, function", [
    ("slow-and-hot", "accounts", "flush_to_disk"), ("slow-then-wait", "accounts", "hold_then_wait"),
    extended("slow-writer", "prices", "hold_prices"),
    extended("slow-reader", "prices", "hold_prices"),
])
def test_one_long_hold_is_charged_to_the_code_that_held_the_lock(backend, name, lock, function):
    run([STUCK, name], profiled(backend))
    sites = {row.name: row for row in read_profile("profile").sites}
    holder, = (one for one in sites[lock].holders if one.frame.function == function)
    assert LONG_HOLD < holder.hold_max_seconds <= sites[lock].hold_max_seconds
    assert LONG_HOLD < holder.wait_seconds < 4 * holder.hold_max_seconds  # there are three waiters
    assert all(one.hold_max_seconds < LONG_HOLD for one in sites[lock].holders
               if one.frame.function == "read_twice")
    assert "ledger" not in sites or sites["ledger"].holders == []


def test_the_verdict_names_a_slow_holder_and_every_file_has_it():
    with scene("slow", profiled("glibc")):
        await_true(lambda: len(site(read("profile"), "accounts")["events"]) > 12)
    shown = lockswap("profile", "--from", "profile", "--json", "saved.json", "--folded", "stacks",
                     "--timeline", "trace.json").stdout
    assert shown.startswith("Long holds are the trouble: flush_to_disk holds accounts for up to")
    assert re.search(r"held by +flush_to_disk \(stuck.c:\d+\)", shown) and "longest hold" in shown
    assert re.search(r"^lock holders;.*;flush_to_disk;accounts \(mutex\) \d{5}",
                     Path("stacks").read_text(), re.MULTILINE)

    trace = json.loads(Path("trace.json").read_text())["traceEvents"]
    names = {event["tid"]: event["args"]["name"] for event in trace if event["ph"] == "M"}
    long = [event for event in trace if event.get("dur", 0) > LONG_HOLD * 1e6]
    assert {(event["name"], event["args"]["function"], names[event["tid"]]) for event in long} >= {
        ("hold: accounts", "flush_to_disk", "flush"), ("wait: accounts", "quick_lookup", "lookup")}

    again = lockswap("profile", "--from", "saved.json", "--timeline", "again.json").stdout
    assert again == shown and Path("again.json").read_text() == Path("trace.json").read_text()


@pytest.mark.parametrize("backend", ["glibc", "adaptive"])
def test_a_deadlocked_program_is_never_called_well(backend):
    def shown(*options):
        return flowing(lockswap("profile", "--from", "profile", *options).stdout)

    with scene("deadlock", profiled(backend)) as process:
        await_true(lambda: "2 waits for a lock have not ended" in shown())
        reports = [shown(), shown("--seconds", "0.05")]
        row = site(read("profile"), "ledger")
        process.kill()
    assert all(text.startswith("The program may be stuck") for text in reports)
    assert f"lockswap waits {process.pid}" in reports[0]
    assert row["unfinished_seconds"] >= 0.1 and row["unfinished"][0]["goes_on"]
    reports.append(shown())
    assert reports[-1].startswith("The program may have been stuck") and "not known" in reports[-1]
    assert not any(map(REASSURANCES.search, reports))


@pytest.mark.extended
@pytest.mark.parametrize("ending", ["a signal", "exit()"])
def test_a_program_that_ends_while_deadlocked_has_the_length_of_its_waits(ending):
    with subprocess.Popen([COMMAND, "profile", "--", STUCK, "deadlock"], text=True, env=CLEAN,
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE) as command:
        pid = command.stdout.readline().split()[1]
        await_true(lambda: is_at_rest(pid))
        lockswap("waits", pid, status=3)  # whose two looks are long enough apart
        if ending == "a signal":
            command.terminate()
            command.wait(TIME_LIMIT)
        shown = flowing(command.communicate(timeout=TIME_LIMIT)[0])
    assert re.match(r"The program may have been stuck: 2 waits .* The longest is \d", shown)


@pytest.mark.extended
def test_waits_of_every_kind_are_listed_until_they_end():
    with scene("kinds", profiled()):
        sites = read("profile")["sites"]
    waiting = {row["name"]: len(row["unfinished"]) for row in sites}
    assert waiting.items() >= {"accounts": 2, "catalogue": 2, "prices": 1, "work_arrived": 1,
                               "tickets": 1, "phase": 1, "queue": 0}.items()
    assert sum(len(row["unfinished"]) for row in sites) == 10  # with the robust mutexes
    Path("profile").unlink()
    run([PROBES / "known_waits"], profiled())
    for backend in ("glibc", "adaptive"):
        run([STUCK, "cancelled"], profiled(backend))
    assert not any(row["unfinished"] for row in read("profile")["sites"])


@pytest.mark.parametrize("kind, seconds, longest_ended, cpu, start", [
    ("mutex", 0.01, 0, 5, "Lock time is negligible"), ("mutex", 0.3, 0, 5, "The program may be"),
    ("mutex", 0.3, 0.2, 5, "Lock time is negligible"), ("mutex", 2, 9, 5, "The program may be"),
    ("condvar", 4, 0, 5, "Lock time is negligible"),
    ("condvar", 4, 0, 0.1, "The program is idle or"),
])
def test_which_unfinished_waits_are_worth_a_warning(kind, seconds, longest_ended, cpu, start):
    row = Site(kind, backend="glibc", wait_max_seconds=longest_ended,
               unfinished=[Unfinished(1, 2, 0, seconds, goes_on=True)])
    assert verdict(Profile([row], elapsed_seconds=5, cpu_seconds=cpu,
                           has_every_kind=True)).startswith(start)


def test_short_sleeps_among_many_long_ones_promise_little():
    row = Site("semaphore", backend="glibc", bound_by="setting", threads=2, wait_seconds=1.2,
               short_sleeps=7000, short_sleep_seconds=0.3)
    whole = Profile([row], elapsed_seconds=0.9, cpu_seconds=1, has_every_kind=True)
    assert outlook(whole) == "likely"
    row.long_waits = 13000
    assert outlook(whole) == "small"
    whole.elapsed_seconds = 1.1  # so that at times every thread slept
    assert outlook(whole) == "likely"


def test_both_forms_of_version_2_open_whole_and_the_raw_one_can_be_added_to():
    Path("profile").touch(0o600)
    Path("profile").write_bytes(gzip.decompress((SAMPLES / "profile-format-2.gz").read_bytes()))
    report = SAMPLES / "profile-report-format-2.json"
    stored = json.loads(report.read_text())
    for path in (report, "profile"):
        for old, new in zip(stored["sites"], read(path)["sites"], strict=True):
            for key in old.keys() - {"suggestion", "reason"} if path == "profile" else old:
                assert new[key] == old[key], key
        assert "earlier release" in lockswap("profile", "--from", path, "--timeline", "trace",
                                             status=125).stderr
    assert run([STUCK, "slow-writer"], profiled()).stderr == ""
    after = read("profile")
    assert site(after, "prices")["holders"] and site(after, "ping")["acquisitions"] == 2000


def test_a_process_that_cannot_write_the_profile_is_named():
    result = run(["sh", "-c", "echo $$"], preloaded(PROFILE="/no/such"))
    assert f"for process {result.stdout.strip()} (sh) of user " in result.stderr


@pytest.mark.extended
@pytest.mark.parametrize("backend, environment", [("glibc", CLEAN), ("adaptive", preloaded())])
def test_a_running_process_is_sampled_and_its_slow_holder_named(backend, environment, tmp_path):
    with scene("slow", environment) as process:
        shown, saved = profile(tmp_path, "--pid", process.pid, "--seconds", "0.7", "--details")
    top = saved["sites"][0]
    assert (top["name"], top["kind"], top["backend"]) == ("accounts", "mutex", backend)
    assert top["waiters"][0]["frame"]["function"] == "quick_lookup" and saved["is_sampled"]
    assert shown.startswith("Long holds are the trouble: flush_to_disk holds accounts")
    assert "Sampled for" in shown and not re.search("acquisitions|contended|p99|used ", shown)
    assert lockswap("report", "--details", "saved.json").stdout == shown


@pytest.mark.extended
def test_perf_adds_the_time_in_calls_and_its_lack_is_noted(real_perf, tmp_path):
    with scene("busy") as process:
        _, saved = profile(tmp_path, "--pid", process.pid, "--seconds", "0.5")
        shown, without = profile(tmp_path, "--pid", process.pid, "--seconds", "0.1",
                                 env=CLEAN | {"PATH": "/nonexistent"})
    assert saved["sites"][0]["name"] == "accounts" and saved["sites"][0]["call_seconds"] > 0
    assert not without["has_call_times"] and "perf is not installed" in shown
    assert not REASSURANCES.search(shown.partition("\n")[0]) and " CPU  " not in shown


@pytest.mark.extended
def test_sampling_sees_a_deadlock_and_outlives_the_process(real_perf, tmp_path):
    with scene("deadlock") as process:
        shown, saved = profile(tmp_path, "--pid", process.pid, "--seconds", "0.2")
        sampling = subprocess.Popen([COMMAND, "profile", "--pid", str(process.pid), "--seconds",
                                     "1000"], stderr=subprocess.PIPE, text=True)
        assert "sampling process" in sampling.stderr.readline()
    assert shown.startswith("The program is deadlocked") and "context switches" in saved["counters"]
    assert "ended after" in sampling.communicate(timeout=TIME_LIMIT)[1] and sampling.returncode == 0


@pytest.mark.parametrize("options, cause", [
    ([], "no running process"), (["--", "true"], "takes no command"), (["--watch"], "not go with"),
    (["--timeline", "trace"], "not go with")])
def test_pid_refuses_what_it_cannot_do(options, cause):
    assert cause in lockswap("profile", "--pid", "999999999", *options, status=125).stderr


def test_perfs_samples_are_read_and_other_lines_passed_over():
    registers = " ".join(f"{name.upper()}:{value:#x}" for name, value in zip(REGISTERS, (1, 2, 3)))
    text = f"  77  ffffffff81000000 ABI:2 {registers}\nWarning: 3 lost\n  78  401000 ABI:0\n"
    assert list(cpu_samples_in(text)) == [CpuSample(77, True, 1, 2, 3)]


def test_many_sleeps_in_a_stretch_are_short_ones_and_few_are_not():
    assert short_sleep(b"0 0 0", b"5000000 0 1000", 0.01)[0] == pytest.approx(0.005, rel=0.01)
    assert short_sleep(b"0 0 0", b"5000000 0 2", 0.01)[0] < 1e-5
