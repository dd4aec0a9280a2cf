"""`lockswap profile` and LOCKSWAP_PROFILE."""

import gzip
import os
import re
import shutil
import signal
import struct
import subprocess

import pytest

from harness import (COMMAND, EVERY_MOSTLY_EXTENDED, ROOT, SAMPLES, TIME_LIMIT, Choice, lockswap,
                     run)
from lockswap_cli.profiling import raw
from lockswap_cli.profiling.advice import advise
from profiles import KNOWN_LOCKS, preloaded, profile, read, site

REPORT = SAMPLES / "profile-report-format-1.json"
# Locks, acquisitions, reads, failed tries and threads.
KNOWN = {
    "hot_mutex": (1, 2001, 0, 2, 3), "cold_mutex": (1, 3, 0, 0, 1),
    "read_only": (1, 400000, 400000, 0, 2), "read_mostly": (1, 2000, 1980, 0, 2),
    "write_heavy": (1, 2000, 200, 0, 2), "robust_mutex": (1, 4, 0, 0, 1),
    "shared_rwlock": (1, 5, 5, 0, 1), "make_buckets": (100, 400, 0, 0, 2),
    "use_a_queue": (1, 7, 0, 0, 1),
}


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    path = tmp_path_factory.mktemp("recorded") / "profile"
    run([KNOWN_LOCKS, "mix"], preloaded(PROFILE=path))
    return path.read_bytes()


@pytest.mark.parametrize("choice", [*EVERY_MOSTLY_EXTENDED, Choice("glibc", "glibc")], ids=str)
def test_counts_are_exact_and_a_wait_is_seen_under_every_backend(choice, tmp_path):
    run([KNOWN_LOCKS, "mix"], choice.preloaded(LOCKSWAP_PROFILE=str(tmp_path / "profile")))
    recording = raw.from_bytes((tmp_path / "profile").read_bytes(), "")
    advise(recording)
    sites = {row.name.split()[-1]: row for row in recording.sites
             if row.kind != "semaphore"}
    assert {name: (row.locks, row.acquisitions, row.reads, row.failed, row.threads)
            for name, row in sites.items()} == KNOWN
    hot = sites["hot_mutex"]
    assert (hot.backend, sites["read_only"].backend) == (choice.mutex, choice.rwlock)
    assert hot.contended >= 1 and sites["cold_mutex"].contended == 0
    assert hot.wait_seconds >= hot.wait_max_seconds >= hot.wait_p99_seconds > 0
    assert hot.hold_max_seconds >= 0.299  # it slept that long with the lock


def test_the_report_ranks_names_and_explains(tmp_path):
    shown, saved = profile(tmp_path, "--details", "--", KNOWN_LOCKS, "mix")
    names = [row["name"] for row in saved["sites"]]
    assert names[0] == "hot_mutex" and names.index("read_only") < names.index("cold_mutex")
    assert site(saved, "read_only")["wait_seconds"] == 0  # so its calls alone put it there
    assert re.search(r"\d\. read_mostly +rwlock .* 2,000 +99\.0% +2 ", shown)
    assert "known_locks: new_mutex < make_buckets: 100 mutexes" in shown
    line = (ROOT / "tests/support/probes/known_locks.c").read_text().split("\n").index(
        "        buckets[i] = new_mutex();") + 1
    assert f"called from    make_buckets (known_locks.c:{line})" in shown
    for text in ("robust_mutex (mutex): it is robust", "every mutex that no rule names", "sampled",
                 "shared_rwlock (rwlock): it is process-shared", "no backend shortens that"):
        assert text in shown
    assert "will not help" not in shown
    assert lockswap("report", "--details", tmp_path / "saved.json").stdout == shown
    assert (tmp_path / "saved.json").stat().st_mode & 0o777 == 0o600


def test_stripped_code_is_named_by_library_and_offset(tmp_path):
    run(["strip", "-o", tmp_path / "bare", KNOWN_LOCKS])
    _, saved = profile(tmp_path, "--", tmp_path / "bare", "mix")
    assert all(re.match(r"bare\+0x[0-9a-f]+", row["name"]) for row in saved["sites"])
    queue, = [row for row in saved["sites"] if row["acquisitions"] == 7]
    offset = queue["stack"][1]["place"].partition("+")[2]
    assert run(["addr2line", "-fe", KNOWN_LOCKS, offset]).stdout.startswith("use_a_queue")


def test_a_rebuilt_program_gives_no_wrong_lines(tmp_path):
    shutil.copy(KNOWN_LOCKS, tmp_path / "program")
    run([tmp_path / "program", "loader"], preloaded(PROFILE=tmp_path / "profile"))
    assert site(read(tmp_path / "profile"), "cold_mutex")["stack"][0]["source"]
    shutil.copy(KNOWN_LOCKS.with_name("early_and_late"), tmp_path / "program")
    assert not site(read(tmp_path / "profile"), "cold_mutex")["stack"][0]["source"]


@pytest.mark.extended
def test_cxx_locks_are_named_past_the_standard_wrappers(tmp_path):
    run(["c++", "-O0", "-x", "c++", "-", "-o", tmp_path / "program"], input="""
        #include <mutex>
        namespace store { template <class T> struct Table {
            std::mutex lock;
            void insert() { std::lock_guard<std::mutex> guard(lock); } }; }
        int main() { store::Table<int>().insert(); }""")
    _, saved = profile(tmp_path, "--", tmp_path / "program")
    assert site(saved, "Table")["selector"] == "mutex:function:store::Table::insert"


@pytest.mark.extended
def test_on_openssl_the_top_rows_point_into_libcrypto(tmp_path):
    _, saved = profile(tmp_path, "--", "/usr/bin/python3", ROOT / "bench/openssl_contexts.py", "4")
    assert [(row["library"], row["kind"]) for row in saved["sites"][:2]] == [
        ("libcrypto.so.3", "rwlock")] * 2


def test_it_says_when_swapping_will_not_help(tmp_path):
    assert "No lock call reached" in profile(tmp_path, "--", "true")[0]
    shown, _ = profile(tmp_path, "--", "sh", "-c",
                       f"{KNOWN_LOCKS} crash; head -c 100M /dev/zero | md5sum")
    assert "Lock time is negligible, so swapping locks will not help" in shown


def test_it_gives_no_verdict_on_a_program_that_goes_on_in_the_background(tmp_path):
    os.mkfifo(tmp_path / "fifo")
    shown, _ = profile(tmp_path, "--", "sh", "-c", f"(read line <{tmp_path}/fifo) >&- 2>&- &")
    (tmp_path / "fifo").write_text("go on")
    assert "left processes running" in shown and "will not help" not in shown


@pytest.mark.extended
def test_it_can_be_read_while_the_program_runs_and_after_it_is_killed(tmp_path):
    path = tmp_path / "profile"
    with subprocess.Popen([KNOWN_LOCKS, "serve"], env=preloaded(PROFILE=path),
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE) as server:
        assert server.stdout.readline() == b"ready\n"
        assert site(read(path), "hot_mutex")["acquisitions"] == 1000
        server.kill()
    assert "1,000" in lockswap("report", path).stdout
    assert path.stat().st_mode & 0o777 == 0o600


def test_a_signal_ends_the_program_and_the_report_still_comes():
    with subprocess.Popen([COMMAND, "profile", "--", KNOWN_LOCKS, "serve"], text=True,
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE) as command:
        assert command.stdout.readline() == "ready\n"
        command.terminate()
        assert command.wait(TIME_LIMIT) == 128 + signal.SIGTERM
        assert "1. hot_mutex" in command.stdout.read()


def test_forked_and_executed_children_and_later_runs_all_add_up(tmp_path):
    for runs in (1, 2):
        run([KNOWN_LOCKS, "family"], preloaded(PROFILE=tmp_path / "profile"))
        saved = read(tmp_path / "profile")
        assert site(saved, "hot_mutex")["acquisitions"] == 200105 * runs
        assert saved["processes"] == 3 * runs


@pytest.mark.extended
def test_millions_of_locks_take_no_memory_and_too_many_sites_are_reported(tmp_path):
    plain = int(run([KNOWN_LOCKS, "million"], preloaded()).stdout)
    profiled = int(run([KNOWN_LOCKS, "million"], preloaded(PROFILE=tmp_path / "profile")).stdout)
    assert profiled - plain < 4096  # KiB: two bytes a lock
    assert site(read(tmp_path / "profile"), "use_mutex")["locks"] == 2000000

    shown, saved = profile(tmp_path, "--", KNOWN_LOCKS, "sites")
    assert sum(row["acquisitions"] for row in saved["sites"]) == 10000
    assert f"the names of {site(saved, 'no room')['locks']} locks were dropped" in shown


def test_a_file_that_is_not_safely_ours_is_left_alone_and_the_program_runs(recorded, tmp_path):
    files = {"text": b"precious", "target": b"", "twice": b"", "short": recorded[:5000],
             "open": recorded, "foreign": b""}
    for name, contents in files.items():
        (tmp_path / name).write_bytes(contents)
    (tmp_path / "open").chmod(0o644)
    (tmp_path / "link").symlink_to("target")
    (tmp_path / "dangling").symlink_to("nothing")
    os.link(tmp_path / "twice", tmp_path / "hard")
    os.mkfifo(tmp_path / "fifo")
    reasons = {"text": "not a profile", "link": "symbolic link", "dangling": "symbolic link",
               "hard": "one name", "fifo": "plain file", "short": "damaged", ".": "a folder",
               "open": "other users", "no/such": "does not exist"}
    if os.geteuid() == 0:
        os.chown(tmp_path / "foreign", 1, 1)
        reasons["foreign"] = "another user"
    for name, reason in reasons.items():
        errors = run([KNOWN_LOCKS, "loader"], preloaded(PROFILE=tmp_path / name)).stderr
        assert "no profile is being written" in errors and reason in errors
    assert "symbolic link" in lockswap("profile", "--json", tmp_path / "link", "--", "true",
                                       status=125).stderr
    assert all((tmp_path / name).read_bytes() == contents for name, contents in files.items())
    assert not (tmp_path / "nothing").exists()
    assert "size of files" in run(["sh", "-c", f"ulimit -f 8; LOCKSWAP_PROFILE={tmp_path}/new "
                                   f"{KNOWN_LOCKS} loader"], preloaded()).stderr


@pytest.mark.extended
@pytest.mark.parametrize("damage, message", [
    (lambda data: b"", "is empty"),
    (lambda data: data[:20], "ends within its header"),
    (lambda data: data[:-1], "fewer than"),
    (lambda data: b"x" + data[1:], "not a profile"),
    (lambda data: data[:16] + struct.pack("<Q", 7) + data[24:], "format version 7"),
    (lambda data: data.replace(b"hot_mutex", b"hat_mutex"), "checksum"),
    (lambda data: data[:40000] + b"\xff" * (len(data) - 40000), "is damaged"),
    (lambda data: b'{"format": "lockswap-profile-report", "format_version": 1, "sites": [3]}',
     ".sites[0] cannot be 3"),
    (lambda data: REPORT.read_bytes().replace(b'"wait_seconds"', b'"x"'), "seconds is missing"),
    (lambda data: REPORT.read_bytes().replace(b'"format_version": 1', b'"format_version": 2'),
     "signals is missing"),
    (lambda data: REPORT.read_bytes().replace(b'"locks": ', b'"locks": -'), "cannot be -1"),
])
def test_a_damaged_profile_gets_a_clear_error(damage, message, recorded, tmp_path):
    (tmp_path / "profile").write_bytes(damage(recorded))
    assert message in lockswap("profile", "--from", tmp_path / "profile", status=125).stderr


def test_a_program_survives_garbage_in_its_profile(recorded, tmp_path):
    (tmp_path / "profile").touch(0o600)
    (tmp_path / "profile").write_bytes(recorded[:24] + os.urandom(len(recorded) - 24))
    assert run([KNOWN_LOCKS, "mix"], preloaded(PROFILE=tmp_path / "profile")).stderr == ""


def test_both_forms_of_version_1_still_open(tmp_path):
    (tmp_path / "profile").write_bytes(gzip.decompress(
        (SAMPLES / "profile-format-1.gz").read_bytes()))
    for path in (tmp_path / "profile", REPORT):
        saved = read(path)
        assert {name: tuple(site(saved, name)[key] for key in (
            "locks", "acquisitions", "reads", "failed", "threads")) for name in KNOWN} == KNOWN


def test_a_lock_that_bounces_and_never_waits_outranks_one_that_waits_less():
    saved = read(REPORT)
    assert site(saved, "write_heavy")["wait_seconds"] > site(saved, "read_only")["wait_seconds"]
    recording = raw.from_bytes(gzip.decompress((SAMPLES / "profile-format-1.gz").read_bytes()), "")
    advise(recording)
    second = recording.sites[1]
    assert (second.name, second.suggestion) == ("read_only", "adaptive")
    assert "bounces between cores" in second.reason
