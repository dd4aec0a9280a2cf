import pytest

import harness

pytest.register_assert_rewrite("elf_checks")


@pytest.fixture
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def real_perf():
    result = harness.run(["perf", "stat", "-e", "task-clock", "true"], status=None)
    if result.returncode != 0:
        pytest.skip(f"perf is not allowed to count here: {result.stderr[:200]}")


def pytest_terminal_summary(terminalreporter):
    passed = harness.criterion_tests_passed
    terminalreporter.write_line(f"{sum(passed)} Criterion tests passed, in {len(passed)} runs")
