"""A lock's file in place of a backend's name. tests/release/ has the five broken locks."""

import contextlib
import csv
import hashlib
import json
import os
import re
import shutil
import signal
import subprocess
import time
from pathlib import Path

import pytest

from broken_locks import RIGHT, write_lock
from elf_checks import check_library_file
from harness import CLEAN, COMMAND, LOCK_BENCH, ROOT, await_true, lockswap, run
from lockswap_cli.processes import users_of

pytestmark = [pytest.mark.extended, pytest.mark.usefixtures("in_a_scratch_folder")]

RWLOCK = str(ROOT / "docs" / "examples" / "small_rwlock.c")
PROGRAM = [LOCK_BENCH, "mutex", "threads=2", "seconds=0.01"]
# Only a lock that really runs can end the program so.
TRAP = ("wake(state);", "__builtin_trap();")


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    return CLEAN | {"XDG_CACHE_HOME": str(tmp_path_factory.mktemp("my cache"))}


@pytest.fixture
def command(environment):
    return lambda *arguments, more={}, **options: lockswap(*arguments, env=environment | more,
                                                           time_limit=600, **options)


def test_run_uses_the_file_as_it_is_now_and_compiles_it_once(command):
    first = command("run", "--mutex", write_lock(), "--", *PROGRAM)
    again = command("run", "--mutex", "./mine.c", "--", *PROGRAM)
    assert "compiling" in first.stderr and again.stderr == ""
    assert command("run", "--mutex", write_lock(TRAP), "--", *PROGRAM, status=None).returncode < 0


def test_a_rule_and_a_profile_take_a_file(command):
    command("profile", "--json", "profile.json", "--rules", f"mutex:library:*={write_lock()}", "--",
            *PROGRAM)
    assert json.loads(Path("profile.json").read_text())["sites"][0]["backend"] == "mine"


def test_two_versions_of_one_lock_are_compared_and_their_hashes_kept(command):
    write_lock(("unsigned uses;", ""), path="Other_Version.c")
    command("compare", "--mutex", f"{write_lock()},Other_Version.c,mcs", "--rwlock", RWLOCK,
            "--baseline", "./mine.c", "--runs", "1", "--json", "saved.json", "--", *PROGRAM)
    study, = json.loads(Path("saved.json").read_text())["studies"]
    _, mine, other, mcs = study["contenders"]
    assert mine["sources"]["./mine.c"] == hashlib.sha256(RIGHT.encode()).hexdigest()
    assert [*other["sources"]] == [RWLOCK, "Other_Version.c"] and [*mcs["sources"]] == [RWLOCK]
    assert len({one["preload"] for one in (mine, other, mcs)}) == 3
    assert study["baseline"] == mine["name"] and mine["settings"]["LOCKSWAP_RWLOCK"] == "small"


def test_bench_runs_the_file(command):
    options = ["bench", "scherer", "--case", "empty", "--threads", "2", "--runs", "1", "--seconds",
               "0.01", "--peers", "none", "--csv", "saved.csv", "--mutex"]
    assert "mine.c" in command(*options, write_lock()).stdout
    command(*options, write_lock(TRAP), status=1)


def test_a_built_library_stands_alone(command):
    write_lock(("unlock);", r'unlock, .traits.summary = "a \"quoted\\ one\n");'))
    assert "LOCKSWAP_MUTEX=mine" in command("build", "./mine.c", RWLOCK, "-o", "mine.so").stderr
    check_library_file(Path("mine.so").resolve())
    assert "mine" in run(PROGRAM, CLEAN | {"LD_PRELOAD": "./mine.so", "LOCKSWAP_MUTEX": "mine",
                                           "LOCKSWAP_RWLOCK": "small",
                                           "LOCKSWAP_VERBOSE": "1"}).stderr
    listed = json.loads(command("list", "--json", "./mine.c").stdout)
    assert listed["mutex"][0]["summary"] == 'a "quoted\\ one '
    command("build", "./mine.c", "-o", "mine.c", status=125)
    assert "LOCKSWAP_MUTEX" in Path("mine.c").read_text()


def test_commands_that_start_together_share_the_cache(environment):
    write_lock(("unsigned uses;", "char uses;"))
    builds = [subprocess.Popen([COMMAND, "build", "mine.c", "-o", f"{number}.so"], env=environment)
              for number in range(3)]
    assert [build.wait(600) for build in builds] == [0] * 3
    assert len({Path(f"{number}.so").read_bytes() for number in range(3)}) == 1


@pytest.mark.parametrize("edit, complaint", [
    (("unsigned uses;", "long uses[2];"), "the state is too large: a mutex has room for 16 bytes"),
    (('"mine"', '"mcs-tp"'), "the name 'mcs-tp' is taken"),
    (('"mine"', '"My lock"'), "cannot name a lock"),
    (("wake(state);", "void *malloc(size_t); malloc(1);"), "mine.c:29: a lock cannot use malloc"),
    (("wake(state);", "int pthread_mutex_lock(void *); pthread_mutex_lock(state);"),
     "mine.c:29: a lock cannot use pthread_mutex_lock. That call would come back"),
    (("wake(state);", "void absent(void); absent();"), "absent"),
    (("wake(state);", "wake(state) 1;"), "./mine.c:29:"),
    (("try_lock, lock, unlock", "lock, try_lock, unlock"), "does not compile"),
    (("<lockswap_lock.h>", '"helper.h"'), "A lock is one file"),
    (("try_lock", "cpu_relax"), "in lockswap_lock.h too"),
    (("unlock);", "unlock, .foreign_read_unlock = true);"), "only the default rwlock"),
    (("LOCKSWAP_MUTEX", "//"), "defines no lock"),
    (("#include", "\0#include"), "is not C source"),
])
def test_it_refuses_what_cannot_work(command, edit, complaint):
    assert complaint in command("run", "--mutex", write_lock(edit), "--", "true", status=125).stderr


@pytest.mark.parametrize("arguments, complaint", [
    (["run", "--rwlock", "./mine.c", "--", "true"], "defines a mutex, and not a rwlock"),
    (["run", "--barrier", "./mine.c", "--", "true"], "only a mutex or a rwlock"),
    (["compare", "--mutex", "absent.c", "--", "true"], "cannot read absent.c"),
    (["build", "./mine.c", "./copy.c", "-o", "both.so"], "room for one mutex"),
    (["check", "glibc"], "neither a .c file nor"),
])
def test_it_refuses_a_file_in_the_wrong_place(command, arguments, complaint):
    shutil.copy(write_lock(), "copy.c")
    assert complaint in command(*arguments, status=125).stderr


@pytest.mark.parametrize("encoding, ending", [("utf-8-sig", "\r\n"), ("utf-16", "\r")])
def test_lines_keep_their_numbers_whatever_editor_saved_the_file(command, encoding, ending):
    text = RIGHT.replace("wake(state);", "wake(state) 1;").replace("\n", ending)
    Path("mine.c").write_bytes(text.encode(encoding))
    assert re.search(r"mine\.c:29:\d+: error", command("check", "mine.c", status=125).stderr)


def test_a_variable_never_names_code(command):
    assert "mine.c" in command("run", "--", "true", more={"LOCKSWAP_MUTEX": write_lock()},
                               status=125).stderr


@pytest.mark.parametrize("open_folder", ["cache", "cache/lockswap"])
def test_a_cache_that_others_can_write_is_refused(command, open_folder):
    os.makedirs("cache/lockswap", 0o700)
    os.chmod(open_folder, 0o777)
    assert "other users can write" in command(
        "build", write_lock(), "-o", "mine.so", more={"XDG_CACHE_HOME": os.path.abspath("cache")},
        status=125).stderr


def test_a_check_without_the_model_checker_is_no_pass(command):
    os.mkdir("bin")
    for program in Path("/usr/bin").iterdir():
        if program.name != "g++":
            Path("bin", program.name).symlink_to(program)
    output = command("check", "mutex=ticket", more={"PATH": os.path.abspath("bin")},
                     status=125).stdout
    assert "relacy-dev" in output and "incomplete" in output and output.count(" passed ") == 4


def test_a_check_ends_whatever_the_lock_does(command, environment):
    output = command("check", "--timeout", "0.5", write_lock(("wake(state);", "for (;;);")),
                     status=1).stdout
    assert output.count(" FAULT ") == 5
    checkers = [*Path(environment["XDG_CACHE_HOME"]).glob("*/*/build/locks/*/checker")]
    await_true(lambda: checkers and not any(map(users_of, checkers)))


def test_simulate_runs_the_file_and_explains_its_marks(command):
    options = ["simulate", "--cores", "1,16", "--steps", "1e4", "--out", "plots", "--mutex"]
    output = command(*options, f"{write_lock()},mcs").stdout
    assert all(words in output for words in ("Simulated on", "* marks", "'endless'", "'-'"))
    with open("plots/simulated.csv") as file:
        assert {row["backend"] for row in csv.DictReader(file)} == {"glibc", "./mine.c", "mcs"}
    assert "./mine.c failed" in command(*options, write_lock(TRAP), status=125).stderr
    write_lock(("struct mutex {", "_Thread_local int own; struct mutex {"))
    assert "thread-local" in command(*options, "./mine.c", status=125).stderr


def test_the_lock_in_the_manual_builds_and_passes_its_check(command):
    page = (ROOT / "docs" / "researchers.md").read_text()
    whole, queueing = re.findall(r"```c\n(.*?)```", page, re.DOTALL)
    Path("mine.c").write_text(whole)
    command("build", "mine.c", "-o", "mine.so")
    Path("mine.c").write_text(re.sub(r"static enum outcome acquire.*?\n}\n", queueing, whole,
                                     flags=re.DOTALL))
    assert "mcs_join" in Path("mine.c").read_text()
    assert command("check", "mine.c").stdout.count(" passed ") == 5


def test_a_check_that_is_terminated_leaves_no_hung_test_behind(environment):
    def children():
        with contextlib.suppress(OSError):
            for child in Path(f"/proc/{check.pid}/task/{check.pid}/children").read_text().split():
                if "--only" in Path(f"/proc/{child}/cmdline").read_text():
                    yield child

    never_free = write_lock(("atomic_exchange(&mutex->word, 1) == 0", "mutex->uses == 1"))
    with subprocess.Popen([COMMAND, "check", never_free], env=environment, text=True,
                          stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as check:
        earlier, tests = None, []
        while check.poll() is None and not (tests and tests == earlier):
            time.sleep(1)
            earlier, tests = tests, list(children())
        check.terminate()
        errors = check.communicate()[1]
    left = [test for test in tests if os.path.exists(f"/proc/{test}")]
    for test in left:
        os.killpg(int(test), signal.SIGKILL)
    assert tests and not left
    assert check.returncode == 128 + signal.SIGTERM and "interrupted by SIGTERM" in errors


def test_a_name_that_the_route_has_too_costs_only_a_warning(command):
    write_lock(("try_lock", "named_mutex_note"))
    assert "mine.c:8 has a name" in command("run", "--mutex", "mine.c", "--", *PROGRAM).stderr


def test_a_release_fence_before_a_relaxed_store_is_no_fault(command):
    write_lock(("_release", "_relaxed"),
               ("atomic_store_", "atomic_thread_fence(memory_order_release); atomic_store_"))
    assert command("check", "mine.c").stdout.count(" passed ") == 5
