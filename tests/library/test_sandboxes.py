"""Seccomp filters that come before or after start-up, and systems that forbid changing memory."""

import os
import re
import shutil
import signal
import tempfile
from pathlib import Path

import pytest

from harness import (CLEAN, DEFAULTS, EVERY, LIBRARY, LOCK_BENCH, PLUGINS, PROBES, SAMPLES,
                     STEPS_ASIDE, compile_c, extended, own_status_says, run)

LATE = PROBES / "late_sandbox"
UNDER_FILTER = PROBES / "without_membarrier"
WITHOUT_SCHEDULER = [PROBES / "without_scheduler_calls", "env", f"LD_PRELOAD={LIBRARY}"]
WAYS = ["prctl", "syscall-prctl", "seccomp", extended("libseccomp")]

# Runs a program where mprotect() fails if it is given any of the bits in PROTECTION.
DENY_PROTECTION = """
#include <errno.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stddef.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

int main(int argc, char **argv)
{
    struct sock_filter rules[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_mprotect, 0, 5),
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, args[2])),
        BPF_JUMP(BPF_JMP | BPF_JSET | BPF_K, PROTECTION, 0, 3),
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, args[1])),
        BPF_JUMP(BPF_JMP | BPF_JGT | BPF_K, 1 << 20, 1, 0), /* a thread's stack */
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EPERM),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW)};

    prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);
    prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){8, rules});
    return execvp(argv[1], argv + 1);
}
"""


@pytest.mark.parametrize("way", WAYS)
def test_a_filter_for_glibcs_locks_is_enough_however_it_is_installed(way):
    run([LATE, way], CLEAN)
    run([LATE, way], DEFAULTS.preloaded())


@pytest.mark.parametrize("choice", EVERY, ids=str)
@pytest.mark.parametrize("policy", ["park", "yield"])
def test_it_is_enough_for_every_backend(policy, choice):
    run([LATE, "seccomp"], choice.preloaded(LOCKSWAP_WAIT=policy, LOCKSWAP_NUMA_NODES="auto"))


def test_it_is_enough_with_rules_and_a_profile(tmp_path):
    run([LATE, "seccomp"], DEFAULTS.preloaded(LOCKSWAP_PROFILE=str(tmp_path / "profile"),
                                              LOCKSWAP_RULES="rwlock:function:make_*=bravo"))


def membarrier_in(command, environment):
    errors = run(command, environment | {"LOCKSWAP_VERBOSE": "1"}).stderr
    return re.findall(r"membarrier=(\w+)", errors)[-1]


@pytest.mark.parametrize("verdict, setting", [("kill", "off"), ("fail", "off"), ("allow", "on")])
def test_a_filter_that_we_saw_installed_is_remembered_through_exec(verdict, setting):
    command = [UNDER_FILTER, verdict, "env", PROBES / "exercise"]
    assert membarrier_in(command, DEFAULTS.preloaded()) == setting


@pytest.mark.parametrize("verdict, setting", [("fail", "off"), ("allow", "on")])
def test_under_a_filter_from_the_start_membarrier_is_used_if_it_works(verdict, setting):
    command = [UNDER_FILTER, verdict, "env", f"LD_PRELOAD={LIBRARY}", PROBES / "exercise"]
    assert membarrier_in(command, CLEAN) == setting


def test_one_from_the_start_that_kills_for_membarrier_needs_the_setting():
    command = [UNDER_FILTER, "kill", "env", f"LD_PRELOAD={LIBRARY}", PROBES / "exercise"]
    run(command, status=-signal.SIGSYS)
    run(command, CLEAN | {"LOCKSWAP_MEMBARRIER": "off"})


@pytest.mark.parametrize("workload", ["mutex", "rwlock write_percent=50", "ping-pong", "spinlock"])
def test_one_from_the_start_may_kill_for_the_schedulers_calls(workload):
    run([*WITHOUT_SCHEDULER, LOCK_BENCH, *workload.split(), "threads=8", "inside=20"], CLEAN)


def test_those_calls_are_made_under_it_only_if_the_setting_says_so():
    command = [*WITHOUT_SCHEDULER, PROBES / "yields"]
    assert run(command, CLEAN).stdout == "no\n"
    run(command, CLEAN | {"LOCKSWAP_SCHEDULER_CALLS": "on"}, status=-signal.SIGSYS)


def test_with_no_filter_they_are_made_unless_the_setting_forbids_it():
    def yields(**settings):
        return run([PROBES / "yields"], CLEAN | {"LD_PRELOAD": str(LIBRARY)} | settings).stdout

    assert yields() == ("no\n" if own_status_says("Seccomp") else "yes\n")
    assert yields(LOCKSWAP_SCHEDULER_CALLS="off") == "no\n"


@pytest.mark.parametrize("steps", [
    "futex membarrier", "getrlimit membarrier", "setrlimit membarrier exec",
    "setrlimit exec membarrier", "vfork vfork",
    pytest.param("strict", marks=pytest.mark.skipif(
        own_status_says("Seccomp"), reason="the kernel allows no strict mode under a filter"))])
@pytest.mark.parametrize("wrapper", ["", PLUGINS / "wrapper.so"], ids=["alone", "stepped aside"])
def test_one_filter_after_another(steps, wrapper):
    command = [PROBES / "stacked_filters", *steps.split()]
    run(command, CLEAN)
    run(command, CLEAN | {"LD_PRELOAD": f"{LIBRARY} {wrapper}"})


def test_asking_whether_there_is_seccomp_gives_the_kernels_answer_and_costs_nothing(tmp_path):
    program = compile_c(tmp_path / "program", """
        #include <linux/seccomp.h>
        #include <stdio.h>
        #include <sys/prctl.h>
        #include <sys/syscall.h>
        #include <unistd.h>
        #include "include/lockswap.h"
        #pragma weak lockswap_setting
        int main(void) {
            printf("%m, ", prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, 0));
            printf("%m, ", prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, 1L << 20));
            printf("%m, ", syscall(SYS_seccomp, SECCOMP_SET_MODE_STRICT, 1, 0));
            puts(lockswap_setting("LOCKSWAP_MEMBARRIER"));
        }""", "-fPIC")
    assert run([program], DEFAULTS.preloaded()).stdout == (
        "Bad address, Bad address, Invalid argument, on\n")


@pytest.mark.parametrize("protection, message", [("PROT_EXEC", ""), ("PROT_WRITE", STEPS_ASIDE)])
def test_a_plug_in_shares_locks_where_mprotect_is_limited(protection, message, tmp_path):
    """The first is systemd's MemoryDenyWriteExecute."""
    launcher = compile_c(tmp_path / "launcher", DENY_PROTECTION, f"-DPROTECTION={protection}")
    errors = run([launcher, "env", f"LD_PRELOAD={LIBRARY}", "MALLOC_ARENA_MAX=1",
                  PROBES / "plug_in_host", "now", PLUGINS / "lock_calls.so"]).stderr
    assert errors.partition("this system does not let us")[0] == message


def as_a_user_with_no_network():
    if os.geteuid() != 0:
        return ["unshare", "--map-current-user", "--net"]
    return ["unshare", "--net", "setpriv", "--reuid=nobody", "--regid=nogroup", "--clear-groups"]


@pytest.mark.extended
@pytest.mark.parametrize("attempt", range(10))
def test_chromium_renders_a_page_in_its_sandbox(attempt):
    with tempfile.TemporaryDirectory() as name:  # pytest's own folders are private
        folder = Path(name)
        witness = folder / "witness"
        witness.write_text("000")
        shutil.copy(LIBRARY, folder)
        shutil.copy(SAMPLES / "drawing.html", folder)
        for path in (folder, *folder.iterdir()):
            path.chmod(0o777)
        result = run([*as_a_user_with_no_network(), "env", f"LD_PRELOAD={folder / LIBRARY.name}",
                      f"LOCKSWAP_WITNESS={witness}", f"HOME={folder}", "chromium", "--headless",
                      "--disable-gpu", "--no-first-run", "--disable-background-networking",
                      "--disable-component-update", "--disable-sync", "--enable-logging=stderr",
                      f"--user-data-dir={folder}/data", f"--screenshot={folder}/page.png",
                      "--dump-dom", f"file://{folder}/drawing.html"])
        assert "drew 8640000 pixels" in result.stdout and (folder / "page.png").exists()
        assert "seccomp" not in result.stderr and STEPS_ASIDE not in result.stderr
        assert witness.read_text()[2] == "1"
