"""Runs the Criterion suites: on plain glibc, which checks the expectations, and on each backend."""

import platform

import pytest

from harness import BUILD, CLEAN, DEFAULTS, EVERY, OURS, PROBES, run_suite

SUITES = BUILD / "tests"
UBSAN = BUILD / "ubsan" / "liblockswap.so"

# A queue lock whose 200 waiters never leave two processors takes a round of the scheduler for
# each hand-off, which is what the policy asks for and takes minutes.
NO_CROWDS = "--filter=*/!(*200_threads)"


@pytest.mark.parametrize("suite", ["contract", "stress", "sequences", "cxx"])
def test_plain_glibc(suite):
    run_suite([SUITES / suite], CLEAN, jobs=2)


@pytest.mark.parametrize("choice", EVERY, ids=str)
@pytest.mark.parametrize("suite", ["contract", "stress", "sequences", "cxx"])
def test_each_backend(suite, choice):
    run_suite([SUITES / suite], choice.preloaded(), jobs=1 if suite == "stress" else 2)


@pytest.mark.parametrize("choice", OURS, ids=str)
@pytest.mark.parametrize("policy", ["yield", "spin"])
def test_other_waiting_policies(policy, choice):
    environment = choice.preloaded(LOCKSWAP_WAIT=policy)
    run_suite([SUITES / "contract"], environment, jobs=2)
    run_suite([SUITES / "stress", *([NO_CROWDS] if policy == "spin" else [])], environment)


@pytest.mark.skipif(platform.machine() != "x86_64", reason="it single-steps with the trap flag")
@pytest.mark.parametrize("choice", OURS, ids=str)
def test_preemption_in_the_middle_of_a_call(choice):
    run_suite([SUITES / "preemption"], choice.preloaded(), jobs=2)


@pytest.mark.parametrize("choice", OURS, ids=str)
def test_memory_does_not_grow(choice):
    run_suite([SUITES / "churn"], choice.preloaded(), jobs=2)


def test_the_adaptive_backends_from_inside():
    run_suite([SUITES / "unit"], DEFAULTS.settings())


@pytest.mark.parametrize("choice", OURS, ids=str)
def test_without_membarrier(choice):
    """Waiters then take no nap, so a lost wake-up is a hang here and not just a delay."""
    sandbox = [PROBES / "without_membarrier", "fail"]
    run_suite([*sandbox, SUITES / "stress"], choice.preloaded())
    run_suite([*sandbox, SUITES / "contract"], choice.preloaded(), jobs=2)


def test_on_one_processor():
    run_suite(["/bin/sh", "-c", 'exec taskset -c "$(cut -d" " -f39 /proc/self/stat)" "$@"', "sh",
               SUITES / "stress"], DEFAULTS.preloaded())


@pytest.mark.parametrize("choice", OURS, ids=str)
def test_thread_sanitizer(choice):
    # gcc 12's runtime cannot start under the wider address randomisation of recent kernels.
    run_suite(["setarch", platform.machine(), "-R", BUILD / "tsan" / "tests" / "linked-stress"],
              choice.settings(TSAN_OPTIONS="halt_on_error=1"))


@pytest.mark.parametrize("choice", OURS, ids=str)
def test_undefined_behaviour_sanitizer(choice):
    for suite in ("contract", "stress"):
        run_suite([SUITES / suite], choice.preloaded(UBSAN), jobs=2)
