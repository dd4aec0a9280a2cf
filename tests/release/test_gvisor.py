"""The contract under gVisor, which has a kernel of its own and loads programs in its own way."""

import pytest

from harness import BUILD, DEFAULTS, check_suite_passed, run

IN_SANDBOX = ["runsc", "--network=none", "do"]
CONTRACT = ["env", "COARSE_PROCESSOR_TIME=1", BUILD / "tests" / "standalone-contract"]

# Plain glibc fails these too.
BEYOND_GVISOR = [
    # gVisor's futex takes a deadline with bad nanoseconds for one that has passed.
    "c11::a_plain_mutex_is_busy_and_times_out_while_held",
    "deadlines::a_held_mutex_checks_for_deadlock_then_seconds_then_nanoseconds",
    # It has no real-time priorities, so no ceiling is valid.
    "glibc_objects::the_priority_ceiling_and_consistent_calls_see_the_kind",
    # It restarts a futex wait after a signal even if the wait has a deadline.
    "semaphore::sa_restart_does_not_resume_a_timed_wait",
]


@pytest.fixture(scope="module", autouse=True)
def a_sandbox_can_start():
    result = run([*IN_SANDBOX, "/bin/true"], status=None)
    if result.returncode != 0:
        pytest.skip(f"runsc cannot start a sandbox here: {result.stderr[-200:]}")


@pytest.mark.parametrize("choice", [None, DEFAULTS], ids=str)
def test_the_contract_under_gvisor(choice):
    preload = ["env", *choice.assignments()] if choice else []
    check_suite_passed(run([*IN_SANDBOX, *preload, *CONTRACT, *BEYOND_GVISOR]).stderr)
