import harness


def pytest_terminal_summary(terminalreporter):
    passed = harness.criterion_tests_passed
    terminalreporter.write_line(f"{sum(passed)} Criterion tests passed, in {len(passed)} runs")
