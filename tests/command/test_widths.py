"""What the subcommands print in a terminal."""

import contextlib
import os
import pty
import re
import struct
import subprocess
import termios
from fcntl import ioctl

import pytest

from harness import CLEAN, COMMAND, LOCK_BENCH, PROBES, SAMPLES, TIME_LIMIT, pretend, run
from lockswap_cli.main import SUBCOMMANDS
from profiles import KNOWN_LOCKS, preloaded

FORMAT_1 = SAMPLES / "results-format-1.json"
LONG_COMMAND = ["--", "sh", "-c", f"{LOCK_BENCH} mutex seconds=0.001 # " + "a long line " * 12]

pytestmark = pytest.mark.usefixtures("in_a_scratch_folder")
both_widths = pytest.mark.parametrize("columns", [80, 120])


def in_terminal(columns, *arguments, env=CLEAN):
    ours, theirs = pty.openpty()
    ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", 24, columns, 0, 0))
    with subprocess.Popen(["timeout", "--foreground", str(TIME_LIMIT), COMMAND, *arguments],
                          env={"TERM": "xterm"} | env, stdin=subprocess.DEVNULL, stdout=theirs,
                          stderr=theirs) as process:
        os.close(theirs)
        output = b""
        with open(ours, "rb", buffering=0) as terminal, contextlib.suppress(OSError):
            while chunk := terminal.read(4096):
                output += chunk
    assert process.returncode in (0, 1), output
    return output.decode()


def screen(columns, *arguments, **options):
    """Returns the lines as they are seen, all of which must fit."""
    text = re.sub(r"\x1b\[[0-9;?]*[A-Za-z]", "", in_terminal(columns, *arguments, **options))
    lines = [line.rpartition("\r")[2] for line in text.split("\r\n")[:-1]]
    assert lines and [line for line in lines if len(line) > columns] == []
    return lines


def headings(lines):
    return [above for above, line in zip(lines, lines[1:]) if re.fullmatch("-+", line)]


@pytest.mark.extended
@both_widths
def test_list_is_short_and_the_other_texts_fit(columns):
    assert len(screen(columns, "list")) <= 70
    for arguments in (["list", "--details"], ["bench", "--list"], ["status", str(os.getpid())]):
        screen(columns, *arguments)


@pytest.mark.extended
@pytest.mark.parametrize("subcommand", SUBCOMMANDS)
def test_help_fits(subcommand):
    screen(80, subcommand, "--help")


@pytest.mark.extended
@both_widths
def test_compare_is_one_table_that_ends_with_the_answer(columns):
    lines = screen(columns, "compare", "--runs", "2", *LONG_COMMAND, env=pretend("virtual"))
    heading, = headings(lines)
    assert "spread" in heading and "verdict" in heading and "IPC" not in heading
    assert ("futex calls" in heading) == (columns == 120)
    assert re.search("faster than glibc|Fastest", " ".join(lines[-2:]), re.I)


@pytest.mark.extended
@both_widths
def test_hardware_counters_stay_together(columns):
    lines = screen(columns, "compare", "--runs", "2", "--rwlock", "df-readerstate", "--mutex",
                   "malthusian", "--wait", "yield", *LONG_COMMAND, env=pretend("metal"))
    assert len(headings(lines)) <= 2
    assert re.search("IPC +L1 miss rate +LLC miss rate", headings(lines)[-1])


def test_details_leaves_no_column_out():
    assert " max" not in "".join(headings(screen(80, "report", FORMAT_1)))
    assert " max" in "".join(headings(screen(80, "report", "--details", FORMAT_1)))


@pytest.mark.extended
@pytest.mark.parametrize("columns", [60, 80, 120])
def test_a_profile_is_one_table_on_one_screen_that_begins_with_the_verdict(columns):
    for probe in ([KNOWN_LOCKS, "mix"], [PROBES / "known_waits"]):
        run(probe, preloaded(PROFILE=os.path.abspath("profile")))
    assert len(screen(columns, "profile", "--from", "profile")) < 24
    lines = screen(columns, "profile", "--from", "profile", "--top", "10")
    heading, = headings(lines)
    assert re.search("CPU +blocked +idle", heading) and len(lines) <= 60
    assert ("acquisitions" in heading) == (columns == 120)
    assert in_terminal(40, "profile", "--from", "profile").count("\n") <= 60
    assert re.search("[Ll]ong holds", " ".join(lines[:4]))


@pytest.mark.extended
@both_widths
def test_perfs_output_fits(columns):
    with open("perf.csv", "w") as file:
        for cpu in range(2):
            for event in ("cycles", "instructions", "L1-dcache-loads", "L1-dcache-load-misses",
                          "branches", "branch-misses", "stalled-cycles-frontend"):
                print(f"CPU{cpu},123456789012,,cpu_core/{event}/,5,62.00,,", file=file)
    screen(columns, "report", "perf.csv")


@pytest.mark.extended
@both_widths
def test_tune_and_bench_fit(columns):
    screen(columns, "tune", "--budget", "3", *LONG_COMMAND)
    lines = screen(columns, "bench", "lock-loop", "--case", "read, 1 thread", "--runs", "2",
                   "--seconds", "0.01", "--csv", "table.csv")
    assert any("p99" in heading for heading in headings(lines))


@pytest.mark.parametrize("no_color", ["", "1"])
def test_there_is_colour_unless_it_is_declined(no_color):
    output = in_terminal(80, "report", FORMAT_1,
                         env=CLEAN | {"TERM": "xterm", "NO_COLOR": no_color})
    assert ("\x1b[" in output) == (not no_color)
