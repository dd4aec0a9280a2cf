"""Runs the Criterion suites: on plain glibc, which checks the expectations, and on each backend."""

import platform

import pytest

from harness import (BUILD, CLEAN, DEFAULTS, EVERY, EVERY_MOSTLY_EXTENDED, MUTEXES, OURS, PROBES,
                     ROOT, Choice, extended, run_suite)

SUITES = BUILD / "tests"
ORDERS = ROOT / "tests" / "suites" / "orders"
OTHER_GENERAL_SUITES = ["sequences", "promises", extended("stress"), extended("cxx")]
UBSAN = BUILD / "ubsan" / "liblockswap.so"

# When more threads spin than there are processors, each hand-off of a queue lock takes a round of
# the scheduler. That is what the policy asks for, so only the runs that end by the clock are made.
FEW_SPINNERS = "--filter=invariant/*_with_[28]_threads"


@pytest.mark.parametrize("suite", ["contract", *OTHER_GENERAL_SUITES])
def test_plain_glibc(suite):
    run_suite([SUITES / suite], CLEAN, jobs=2)


def run_general_suite(suite, choice):
    """With another mutex than the default, the other kinds are glibc's own."""
    only = [] if choice.mutex == DEFAULTS.mutex else [
        "--filter=!(semaphore|barrier|spinlock|other_kinds)/*"]
    run_suite([SUITES / suite, *only], choice.preloaded(), jobs=1 if suite == "stress" else 2)


@pytest.mark.parametrize("choice", EVERY_MOSTLY_EXTENDED, ids=str)
def test_the_contract_on_each_backend(choice):
    run_general_suite("contract", choice)


@pytest.mark.parametrize("choice", EVERY, ids=str)
@pytest.mark.parametrize("suite", OTHER_GENERAL_SUITES)
def test_each_backend(suite, choice):
    run_general_suite(suite, choice)


@pytest.mark.parametrize("choice", [None, *EVERY], ids=str)
def test_a_sleeper_is_woken_for_its_own_lock_alone(choice):
    run_suite([SUITES / "waiting", "--filter=exact/*"], choice.preloaded() if choice else CLEAN)


@pytest.mark.parametrize("environment", [CLEAN, DEFAULTS.preloaded(),
                                         DEFAULTS.preloaded(LOCKSWAP_MEMBARRIER="off")],
                         ids=["glibc", "defaults", "without membarrier"])
def test_waiting_is_as_on_glibc(environment):
    run_suite([SUITES / "waiting", "--filter=as_glibc*/*"], environment)


@pytest.mark.extended
@pytest.mark.parametrize("choice", OURS, ids=str)
@pytest.mark.parametrize("policy", ["yield", "spin"])
def test_other_waiting_policies(policy, choice):
    environment = choice.preloaded(LOCKSWAP_WAIT=policy)
    run_suite([SUITES / "contract"], environment, jobs=2)
    run_suite([SUITES / "stress", *([FEW_SPINNERS] if policy == "spin" else [])], environment,
              jobs=2)


@pytest.mark.extended
@pytest.mark.skipif(platform.machine() != "x86_64", reason="it single-steps with the trap flag")
@pytest.mark.parametrize("choice", OURS, ids=str)
def test_preemption_in_the_middle_of_a_call(choice):
    run_suite([SUITES / "preemption"], choice.preloaded(), jobs=2)


@pytest.mark.extended
@pytest.mark.parametrize("choice", OURS, ids=str)
def test_memory_does_not_grow(choice):
    """Threads are slow to make, and all backends share the code that recycles their records."""
    threads = "100000" if choice == DEFAULTS or choice.mutex == "mcs" else "16000"
    run_suite([SUITES / "churn"], choice.preloaded(CHURN_THREADS=threads), jobs=2)


def test_the_adaptive_backends_from_inside():
    run_suite([SUITES / "unit"], DEFAULTS.settings())


@pytest.mark.extended
@pytest.mark.parametrize("choice", OURS, ids=str)
def test_without_membarrier_and_under_ubsan(choice):
    for suite in ("contract", "stress"):
        run_suite([PROBES / "without_membarrier", "fail", SUITES / suite],
                  choice.preloaded(UBSAN, LOCKSWAP_NUMA_NODES="3"), jobs=2)


@pytest.mark.extended
def test_the_defaults_under_ubsan_with_membarrier():
    run_suite([SUITES / "contract"], DEFAULTS.preloaded(UBSAN), jobs=2)


def test_on_one_processor():
    run_suite(["/bin/sh", "-c", 'exec taskset -c "$(cut -d" " -f39 /proc/self/stat)" "$@"', "sh",
               SUITES / "stress"], DEFAULTS.preloaded())


@pytest.mark.extended
@pytest.mark.parametrize("choice", OURS, ids=str)
def test_thread_sanitizer(choice):
    # gcc 12's runtime cannot start under the wider address randomisation of recent kernels.
    # It cannot see into glibc's barrier when the library calls that, so the barrier is always ours.
    run_suite(["setarch", platform.machine(), "-R", BUILD / "tsan" / "tests" / "linked-stress"],
              choice.settings(TSAN_OPTIONS="halt_on_error=1", LOCKSWAP_BARRIER="adaptive"))


@pytest.mark.parametrize("suite", sorted(file.stem for file in ORDERS.glob("*.c")))
def test_what_one_algorithm_promises(suite):
    """Each file is named after its backend."""
    name = suite.replace("_", "-")
    choice = Choice(DEFAULTS.rwlock, name) if name in MUTEXES else Choice(name, DEFAULTS.mutex)
    run_suite([SUITES / "orders", f"--filter={suite}/*"], choice.preloaded())


def test_mcs_tp_passes_over_a_spinning_waiter_that_is_stopped():
    """Under `park` the waiter has gone to sleep by then, so its time never has to grow old."""
    run_suite([SUITES / "orders", "--filter=mcs_tp/*"],
              Choice(DEFAULTS.rwlock, "mcs-tp").preloaded(LOCKSWAP_WAIT="spin"))
