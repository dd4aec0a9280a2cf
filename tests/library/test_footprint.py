"""What glibc's locks do without: futex for a free lock, an aligned stack, the time-stamp counter,
and a frame round a system call."""

import os
import platform
import signal

import pytest

from elf_checks import EXPORTS, LOCK_CALL, check_library_file
from harness import (BUILD, CLEAN, DEFAULTS, EVERY, LIBRARY, PLUGINS, PROBES, ROOT, Choice,
                     compile_c, extended, own_status_says, run, run_suite)
from profiles import read, site

pytestmark = pytest.mark.usefixtures("in_a_scratch_folder")
on_x86_64 = pytest.mark.skipif(platform.machine() != "x86_64", reason="it is about that processor")

GLIBCS = Choice("glibc", "glibc")
FREE_LOCKS = PROBES / "free_locks"
OBJECTS = BUILD / "test-objects" / "tests"
PROFILED = {"LOCKSWAP_PROFILE": "profile",
            "LOCKSWAP_RULES": "rwlock:function:make_*=bravo,mutex:symbol:mtx=mcs"}
SETTINGS = [pytest.param(DEFAULTS, PROFILED, id="profiled"), pytest.param(GLIBCS, {}, id="glibc"),
            *(pytest.param(choice, {}, id=str(choice)) for choice in EVERY)]

# Calls the function with the stack 8 bytes from where the ABI wants it.
ASKEW = """
    .globl __wrap_{0}
    __wrap_{0}:
    .cfi_startproc
    call __real_{0}@PLT
    ret
    .cfi_endproc
"""


@pytest.mark.parametrize("choice, more", SETTINGS)
def test_one_thread_takes_free_locks_under_a_filter_that_kills_for_futex(choice, more):
    forbid = [FREE_LOCKS, "forbid"]
    run([*forbid, LIBRARY, FREE_LOCKS], choice.settings(**more))
    run([*forbid, LIBRARY, FREE_LOCKS, "coroutine"], choice.preloaded(**more))


def test_that_filter_lets_it_step_aside_and_kills_a_program_that_waits():
    forbid = [FREE_LOCKS, "forbid"]
    run([*forbid, f"{LIBRARY} {PLUGINS / 'wrapper.so'}", FREE_LOCKS])
    run([*forbid, LIBRARY, PROBES / "exercise"], status=-signal.SIGSYS)


def test_a_filter_is_remembered_through_exec_with_a_hard_limit_of_no_file_locks():
    run(["prlimit", "--locks=0", PROBES / "without_membarrier", "kill", FREE_LOCKS],
        DEFAULTS.preloaded())


@pytest.mark.parametrize("choice, more", SETTINGS[:3])
def test_syscall_leaves_the_stack_and_thread_pointers_alone(choice, more):
    run([PROBES / "bare_calls"], choice.preloaded(**more))


def test_it_does_so_on_glibc_and_when_the_library_steps_aside():
    run([PROBES / "bare_calls"])
    run([PROBES / "bare_calls"], CLEAN | {"LD_PRELOAD": f"{LIBRARY} {PLUGINS / 'wrapper.so'}"})


@pytest.mark.parametrize("order", ["{ours} {other}", "{other} {ours}"])
def test_another_preload_gets_every_argument_of_a_call_that_we_watch(order, tmp_path):
    wrapper = compile_c(tmp_path / "wrapper.so", """
        #include <dlfcn.h>
        #include <stdio.h>
        #define WRAP(name, format) long name(long n, long a, long b, long c, long d, long e, \\
                                             long f) { \\
            printf(format, a, b, c, d, e, f); \\
            return ((long (*)())dlsym(RTLD_NEXT, #name))(n, a, b, c, d, e, f); }
        WRAP(syscall, "%d %d %d %d %d %d, ")
        WRAP(prctl, "%d %d %d %d")""", "-shared", "-fPIC")
    program = compile_c(tmp_path / "program", """
        #include <sys/prctl.h>
        #include <sys/syscall.h>
        int main(void) {
            return syscall(SYS_seccomp, 91, 2, 3, 4, 5, 6) + prctl(PR_SET_TSC, 97, 8, 9, 10) != -2;
        }""")
    result = run([program], CLEAN | {"LD_PRELOAD": order.format(ours=LIBRARY, other=wrapper)})
    assert result.stdout == "91 2 3 4 5 6, 97 8 9 10"


@on_x86_64
@pytest.mark.parametrize("choice, more", SETTINGS)
def test_every_wait_works_without_the_time_stamp_counter(choice, more):
    run([PROBES / "without_counter", "prctl"], choice.preloaded(**more))
    run([PROBES / "without_counter", "syscall", "filtered"], choice.preloaded(**more))


@pytest.mark.skipif(own_status_says("Seccomp"), reason="no strict mode is allowed under a filter")
def test_a_profiled_lock_can_be_taken_in_strict_mode():
    run([PROBES / "stacked_filters", "strict"], DEFAULTS.preloaded(LOCKSWAP_PROFILE="profile"))


@pytest.fixture(scope="module")
def askew(tmp_path_factory):
    """Returns a folder of test programs in which every lock call has a misaligned stack."""
    folder = tmp_path_factory.mktemp("askew")
    names = [name for name in EXPORTS if LOCK_CALL.match(name) or name in ("prctl", "syscall")
             if not name.startswith("__")]
    run(["cc", "-c", "-Wa,--noexecstack", "-x", "assembler", "-", "-o", folder / "askew.o"],
        input="".join(map(ASKEW.format, names)))
    shared = [folder / "askew.o", *OBJECTS.glob("support/*.o"),
              *(f"-Wl,--wrap={name}" for name in names)]
    for probe in ("exercise", "known_locks", "early_and_late"):
        run(["cc", OBJECTS / "support" / "probes" / f"{probe}.o", *shared, "-o", folder / probe])
    suites = ["barrier", "c11", "condvar", "deadlines", "mutex", "rwlock", "semaphore", "spinlock"]
    run(["cc", *(OBJECTS / "suites" / "contract" / f"{name}.o" for name in suites), *shared,
         "-lcriterion", "-o", folder / "contract"])
    return folder


def check_contract_askew(askew, environment):
    """A wait that glibc makes crashes if a cancellation is pending, with us as without."""
    glibcs = "semaphore/a_cancellation_that_is_pending*"
    if environment["LOCKSWAP_MUTEX"] == "glibc":
        glibcs += "|condvar/a_cancelled_waiter_holds*"
    run_suite([askew / "contract", f"--filter=!({glibcs})"], environment, jobs=2)


@on_x86_64
@pytest.mark.parametrize("choice", [DEFAULTS, *map(extended, EVERY[1:])], ids=str)
def test_the_contract_holds_with_a_stack_aligned_to_8_bytes(choice, askew):
    check_contract_askew(askew, choice.preloaded())


def check_profiles_askew(askew, library):
    run([askew / "exercise"], DEFAULTS.preloaded(library, **PROFILED))
    run([askew / "early_and_late"], DEFAULTS.preloaded(library))
    run([askew / "known_locks", "mix"], DEFAULTS.preloaded(library, LOCKSWAP_PROFILE="named"))
    assert site(read("named"), "make_buckets")["acquisitions"] == 400


@on_x86_64
def test_so_do_profiles_rules_and_a_call_that_starts_the_library(askew):
    check_profiles_askew(askew, LIBRARY)


@on_x86_64
@pytest.mark.extended
@pytest.mark.parametrize("compiler, flags", [
    ("gcc", "-O0 -fstack-protector-all"),
    ("gcc", "-O3 -march=native -fstack-protector-strong -fstack-clash-protection"),
    ("clang", "-O2 -fstack-protector-strong"),
])
def test_all_that_holds_however_it_is_compiled(compiler, flags, askew, tmp_path):
    library = tmp_path / "build" / "liblockswap.so"
    run(["make", "-C", ROOT, f"-j{os.cpu_count()}", f"BUILD={library.parent}", f"CC={compiler}",
         f"CFLAGS={flags}", library], {"PATH": CLEAN["PATH"]})
    check_library_file(library)
    run([PROBES / "bare_calls"], DEFAULTS.preloaded(library))
    check_contract_askew(askew, DEFAULTS.preloaded(library))
    check_profiles_askew(askew, library)
