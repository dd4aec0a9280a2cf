import subprocess

import pytest

import harness

pytest.register_assert_rewrite("broken_locks", "elf_checks")


@pytest.fixture
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def real_perf():
    result = harness.run(["perf", "stat", "-e", "task-clock", "true"], status=None)
    if result.returncode != 0:
        pytest.skip(f"perf is not allowed to count here: {result.stderr[:200]}")


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item, call):
    """A lock that hangs one test will hang most of the others, each until its time limit."""
    yield
    if call.excinfo and (call.excinfo.errisinstance(subprocess.TimeoutExpired) or
                         "Timed out" in str(call.excinfo.value)):
        item.session.shouldfail = f"stopping, since {item.name} hung"


def pytest_terminal_summary(terminalreporter):
    passed = harness.criterion_tests_passed
    terminalreporter.write_line(f"{sum(passed)} Criterion tests passed, in {len(passed)} runs")
