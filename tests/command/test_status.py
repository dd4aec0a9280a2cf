"""`lockswap status`."""

import contextlib
import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

from harness import CLEAN, LIBRARY, REGISTRY, await_true, compile_c, lockswap
from lockswap_cli import inspection, quota
from profiles import preloaded

pytestmark = pytest.mark.usefixtures("in_a_scratch_folder")


@contextlib.contextmanager
def waiting(environment, statements="pthread_mutex_lock(&mutex);", *flags):
    """Yields the id of a program that has run the statements, and is waiting for its input. It
    lets any process of its user read it, which some systems do not by default."""
    compile_c("program", f"""
        #include <dlfcn.h>
        #include <linux/filter.h>
        #include <linux/seccomp.h>
        #include <pthread.h>
        #include <string.h>
        #include <sys/prctl.h>
        #include <sys/syscall.h>
        #include <unistd.h>
        #include "algorithms/system/kernel.h"
        pthread_mutex_t mutex;
        int main(int argc) {{
            kernel_call(SYS_prctl, PR_SET_PTRACER, PR_SET_PTRACER_ANY, 0, 0, 0, 0);
            {statements}
            write(1, "\\n", 1);
            return read(0, &argc, 1);
        }}""", *flags)
    with subprocess.Popen(["./program"], env=environment, stdin=subprocess.PIPE,
                          stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as program:
        assert program.stdout.read(1) == b"\n"
        yield str(program.pid)
    assert program.returncode == 0


def status_of(pid, **options):
    return json.loads(lockswap("status", "--json", pid, **options).stdout)


def test_it_gives_the_settings_in_force_even_if_the_environment_has_been_overwritten():
    erase = "for (char **at = environ; *at; at++) memset(*at, 0, strlen(*at));"
    with waiting(preloaded(MUTEX=" MCS", RULES="rwlock:library:x=bravo", SCHEDULER_CALLS="on"),
                 f"pthread_mutex_lock(&mutex); {erase}") as pid:
        found, shown = status_of(pid), lockswap("status", pid).stdout
    assert (found["state"], found["used"], found["version"], found["library"]) == (
        "serving", ["mutex"], REGISTRY["version"], str(LIBRARY))
    assert found["settings"].items() >= {"LOCKSWAP_MUTEX": "mcs", "LOCKSWAP_SEMAPHORE": "glibc",
                                         "LOCKSWAP_RULES": "rwlock:library:x=bravo"}.items()
    assert shown.startswith(f"Process {pid} (program) is using lockswap.\n")
    assert "LOCKSWAP_MUTEX=mcs" in shown and set(found["fallbacks"]) <= {"fences"}


def test_the_process_does_not_run_because_of_it():
    def switches():
        return [line for line in Path(f"/proc/{pid}/status").read_text().splitlines()
                if "ctxt" in line]

    with waiting(preloaded()) as pid:
        await_true(lambda: Path(f"/proc/{pid}/syscall").read_text() != "running\n")
        before = switches()
        status_of(pid)
        assert switches() == before


def test_a_process_whose_first_thread_has_ended_is_still_read():
    leave = """void *go_on(void *unused) { write(1, "\\n", 1); exit(read(0, &mutex, 1)); }
               pthread_t thread;
               pthread_mutex_lock(&mutex);
               pthread_create(&thread, 0, go_on, 0);
               pthread_exit(0);"""
    with waiting(preloaded(), leave, "-O2") as pid:
        await_true(lambda: "zombie" in Path(f"/proc/{pid}/status").read_text())
        assert status_of(pid)["used"] == ["mutex"]


FILTER = """struct sock_filter all = BPF_STMT(BPF_RET, SECCOMP_RET_ALLOW);
            pthread_mutex_lock(&mutex);
            prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);
            prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){1, &all});"""


@pytest.mark.parametrize("settings, statements, words", [
    ({}, "", "but idle"),
    ({}, "if (argc > 1) pthread_mutex_lock(&mutex);", "no lock call has reached it"),
    ({}, "if (argc > 1) dlmopen(0, 0, 0);", "stepped aside: the program uses dlmopen"),
    ({}, FILTER, "since the process is in a seccomp sandbox"),
    ({"MEMBARRIER": "off"}, "pthread_mutex_lock(&mutex);", "since LOCKSWAP_MEMBARRIER is off"),
    ({"SCHEDULER_CALLS": "off"}, "pthread_mutex_lock(&mutex);", "do not give way"),
    ({"PROFILE": "no/such"}, "", "no profile is being written"),
    ({"PROFILE": "profile"}, "pthread_mutex_lock(&mutex);", "is using lockswap, with a profile"),
])
def test_it_names_each_state_and_fall_back(settings, statements, words):
    with waiting(preloaded(**settings), statements) as pid:
        assert words in lockswap("status", pid).stdout


def test_it_sees_that_spins_are_being_rationed():
    """The program finds the record as the command does, and sets the time that it points to."""
    ration = f"""Dl_info library;
        dladdr(dlsym(RTLD_DEFAULT, "lockswap_setting"), &library);
        char *record = library.dli_fbase;
        while (memcmp(record, "lockswap-status", 16)) record += 8;
        **(long **)(record + {inspection.RECORD.size} - 8) = 1L << 62;"""
    with waiting(preloaded(), ration) as pid:
        assert "quota" in status_of(pid)["fallbacks"]


@pytest.mark.parametrize("files, processors", [
    ({"cpu.max": "50000 100000\n"}, 0.5), ({"cpu.max": "max 100000\n"}, None),
    ({"cpu.cfs_quota_us": "30000\n", "cpu.cfs_period_us": "20000\n"}, 1.5),
    ({"cpu.cfs_quota_us": "-1\n", "cpu.cfs_period_us": "20000\n"}, None)])
def test_a_quota_is_read_in_either_version_of_control_groups(files, processors):
    for name, text in files.items():
        Path(name).write_text(text)
    assert quota.quota_in(Path.cwd()) == processors


def test_a_library_that_has_been_renamed_and_removed_is_still_read():
    copy = shutil.copy(LIBRARY, Path.cwd() / "locks.so")
    with waiting(CLEAN | {"LD_PRELOAD": str(copy)}) as pid:
        os.unlink(copy)
        found = status_of(pid)
    assert (found["library"], found["library_is_replaced"], found["used"]) == (str(copy), True,
                                                                               ["mutex"])


def test_without_leave_to_read_its_memory_the_library_is_still_seen(monkeypatch):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(os, "pread", refuse)
    with waiting(preloaded(MUTEX="clh")) as pid:
        found = inspection.inspect(int(pid))
    assert (found.loaded, found.state, found.settings) == (True, "unknown",
                                                           {"LOCKSWAP_MUTEX": "clh"})
    assert "Run as root" in found.reason


def test_an_earlier_release_is_seen_to_be_loaded():
    old = compile_c(Path.cwd() / "liblockswap.so", "int nothing;", "-shared")
    with waiting(CLEAN | {"LD_PRELOAD": str(old), "LOCKSWAP_MUTEX": "clh"}) as pid:
        found = status_of(pid)
    assert (found["loaded"], found["state"], found["settings"], found["settings_are_in_force"]) == (
        True, "unknown", {"LOCKSWAP_MUTEX": "clh"}, False)


def test_it_says_why_the_library_is_not_loaded_or_the_process_cannot_be_found():
    with waiting(CLEAN) as pid:
        assert "no LD_PRELOAD that names it" in status_of(pid, status=1)["reason"]
    with waiting(preloaded(), "", "-static") as pid:
        assert "the program is static" in lockswap("status", pid, status=1).stdout
    assert "no running process" in lockswap("status", "999999999", status=125).stderr
    assert "not a process id" in lockswap("status", "nginx", status=2).stderr
