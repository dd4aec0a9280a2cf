"""The variables for semaphores, barriers and spin locks."""

import pytest

from harness import BUILD, CLEAN, DEFAULTS, LIBRARY, PROBES, Choice, compile_c, run, run_suite
from lockswap_cli.library import SWITCHED_KINDS, backend_in
from lockswap_cli.preload import preload_environment

VARIABLES = [f"LOCKSWAP_{kind.upper()}" for kind in SWITCHED_KINDS]


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    """Uses the kinds that its argument names, and prints the three settings. Then it prints whose
    barrier it had: after one round, only glibc's has a count in its second word."""
    return compile_c(tmp_path_factory.mktemp("switches") / "program", """
        #include <semaphore.h>
        #include <stdio.h>
        #include <string.h>
        #include "include/lockswap.h"
        #pragma weak lockswap_setting
        int main(int argc, char **argv) {
            sem_t semaphore; pthread_barrier_t barrier = {0}; pthread_spinlock_t lock;
            if (strstr(argv[1], "semaphore")) sem_init(&semaphore, 0, 1), sem_wait(&semaphore);
            if (strstr(argv[1], "spinlock")) pthread_spin_init(&lock, 0), pthread_spin_lock(&lock);
            if (strstr(argv[1], "barrier"))
                pthread_barrier_init(&barrier, NULL, 1), pthread_barrier_wait(&barrier);
            printf("%s %s %s %s", lockswap_setting("LOCKSWAP_SEMAPHORE"),
                   lockswap_setting("LOCKSWAP_BARRIER"), lockswap_setting("LOCKSWAP_SPINLOCK"),
                   ((int *)&barrier)[1] ? "glibc" : "adaptive");
        }""", "-fPIC")


@pytest.mark.parametrize("settings, expected", [
    ({}, "adaptive adaptive adaptive"),
    ({"RWLOCK": "glibc", "MUTEX": " Adaptive"}, "adaptive adaptive adaptive"),
    ({"MUTEX": "mcs"}, "glibc glibc glibc"),
    ({"RWLOCK": "glibc", "MUTEX": "glibc", "SEMAPHORE": "", "BARRIER": " "}, "glibc glibc glibc"),
    ({"MUTEX": "glibc", "RULES": "mutex:symbol:*=adaptive"}, "glibc glibc glibc"),
    ({"SEMAPHORE": "glibc"}, "glibc adaptive adaptive"),
    ({"BARRIER": "GLIBC "}, "adaptive glibc adaptive"),
    ({"RWLOCK": "glibc", "MUTEX": "glibc", "BARRIER": "adaptive"}, "glibc adaptive glibc"),
    ({"MUTEX": "mcs", "SPINLOCK": "adaptive"}, "glibc glibc adaptive"),
])
def test_each_follows_the_mutex_unless_it_is_set(settings, expected, program):
    settings = {f"LOCKSWAP_{name}": value for name, value in settings.items()}
    *reported, barrier = run([program, "barrier"],
                             preload_environment(CLEAN | settings, LIBRARY)).stdout.split()
    assert reported == [backend_in(settings, kind) for kind in SWITCHED_KINDS] == expected.split()
    assert barrier == reported[1]


@pytest.mark.parametrize("variable", VARIABLES)
def test_the_name_of_a_mutex_backend_is_refused(variable):
    errors = run(["true"], DEFAULTS.preloaded(**{variable: "mcs"}), status=125).stderr
    assert f"{variable} has the unknown value 'mcs'" in errors and "adaptive, glibc" in errors


def test_the_verbose_line_names_those_that_are_set():
    errors = run(["true"], DEFAULTS.preloaded(LOCKSWAP_VERBOSE="1", LOCKSWAP_SEMAPHORE="glibc",
                                              LOCKSWAP_SPINLOCK="adaptive")).stderr
    assert errors.endswith(" semaphore=glibc spinlock=adaptive\n")


@pytest.mark.parametrize("before, kind, after", [
    ("000000", "semaphore", "100100"), ("000000", "barrier", "100010"),
    ("000000", "spinlock", "100001"), ("000", "semaphore barrier spinlock", "100")])
def test_a_long_witness_shows_them_and_a_short_one_stays_short(before, kind, after, program,
                                                               tmp_path):
    (tmp_path / "witness").write_text(before)
    run([program, kind], DEFAULTS.preloaded(LOCKSWAP_WITNESS=str(tmp_path / "witness")))
    assert (tmp_path / "witness").read_text() == after


@pytest.mark.parametrize("settings, yields", [({}, "yes"), ({"LOCKSWAP_SPINLOCK": "glibc"}, "no"),
                                              ({"LOCKSWAP_MEMBARRIER": "off"}, "no")])
def test_a_spin_locks_waiter_yields_unless_a_sandbox_may_forbid_it(settings, yields):
    assert run([PROBES / "yields"], DEFAULTS.preloaded(**settings)).stdout == f"{yields}\n"


def test_a_real_time_thread_keeps_its_processor_while_it_waits_for_a_spin_lock():
    answer = run([PROBES / "yields", "real-time"], DEFAULTS.preloaded()).stdout
    if answer == "not allowed\n":
        pytest.skip("this user may not use real-time priorities")
    assert answer == "no\n"


def test_the_contract_holds_with_them_alone():
    environment = Choice("glibc", "glibc").preloaded(**dict.fromkeys(VARIABLES, "adaptive"))
    run_suite([BUILD / "tests" / "contract", "--filter=@(semaphore|barrier|spinlock|look_ups)/*"],
              environment, jobs=2)
