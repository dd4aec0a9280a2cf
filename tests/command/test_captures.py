"""Reading `perf stat` output. The counts in the fixtures are made up."""

import os

import pytest

from harness import CLEAN, COMMAND, lockswap, run, table_row
from lockswap_cli.errors import Failure
from lockswap_cli.perf.captures import read_captures
from lockswap_cli.perf.parts import break_down

PLAIN = """\
 Performance counter stats for './server --port 1' (3 runs):

         1'200;50 msec task-clock:u       #    1;900 CPUs utilized        ( +-  0;31% )
    4'000'000'000      cycles:u           #    3;332 GHz         ( +-  1;20% )  (50;00%)
    2'720'000'000      instructions:u     #    0;68  insn per cycle
                                          #    0;10  stalled cycles per insn    (75;00%)
          200'000      L1-dcache-loads:u  #  166;597 K/sec
            5'000      L1-dcache-load-misses:u
  <not supported>      LLC-loads:u
    <not counted>      LLC-load-misses:u                                        (0;00%)

            0;632 +- 0;002 seconds time elapsed  ( +-  0;32% )
9 files
"""
SEPARATED = """\
# started on Mon Jan  5 10:00:00 2026

read 12 files, 3 left
1200;50|msec|task-clock:u|{variance}1200500000|100;00|1;900|CPUs utilized
4000000000||cycles:u|{variance}600250000|50;00|3;332|GHz
2720000000||instructions:u|{variance}900375000|75;00|0;68|insn per cycle
|||||0;10|stalled cycles per insn
200000||L1-dcache-loads:u|{variance}1200500000|100;00|166;597|K/sec
5000||L1-dcache-load-misses:u|{variance}1200500000|100;00||
<not supported>||LLC-loads:u|{variance}0|100;00||
<not counted>||LLC-load-misses:u|{variance}0|0;00||
"""
JSON = '{"served": 3}\nno newline' + "".join(
    f'{{"counter-value" : "{value}", "unit" : "{unit}", "event" : "{event}:u", "variance" : 0;31, '
    f'"event-runtime" : 5, "pcnt-running" : {share};00, \n'
    for value, unit, event, share in [
        ("1200;500000", "msec", "task-clock", 100), ("4000000000;000000", "", "cycles", 50),
        ("2720000000;000000", "", "instructions", 75),
        ("200000;000000", "", "L1-dcache-loads", 100),
        ("5000;000000", "", "L1-dcache-load-misses", 100),
        ("<not supported>", "", "LLC-loads", 100), ("<not counted>", "", "LLC-load-misses", 0)])

EXPECTED = [("task-clock:u", 1200.5, 100, ""), ("cycles:u", 4e9, 50, ""),
            ("instructions:u", 2.72e9, 75, ""), ("L1-dcache-loads:u", 2e5, 100, ""),
            ("L1-dcache-load-misses:u", 5000, 100, ""), ("LLC-loads:u", None, 100, "not supported"),
            ("LLC-load-misses:u", None, 0, "not counted")]


def written(text, decimal=".", thousands=",", separator=","):
    return text.translate({ord(";"): decimal, ord("'"): thousands, ord("|"): separator})


def runs_in(text):
    captures, warnings = read_captures(text, "file")
    assert warnings == []
    return captures


def counters_of(text):
    capture, = runs_in(text)
    return [line.counter for line in capture.lines]


def total_of(text):
    capture, = runs_in(text)
    return break_down(capture).total


def summary_of(text):
    return [(one.event, one.value, one.running_percent, one.absence) for one in counters_of(text)]


@pytest.mark.parametrize("decimal, thousands", [
    (".", ""), (",", ""), (".", ","), (",", "."), (",", " "), (",", "\u00a0"), (",", "\u202f"),
    (".", "'"), (".", "\u2019"), ("\u066b", "\u066c")])
def test_the_plain_form_in_any_locale(decimal, thousands):
    assert summary_of(written(PLAIN, decimal, thousands)) == EXPECTED


@pytest.mark.parametrize("number, value", [("12,34,567", 1234567), ("123,4567", 1234567),
                                           ("1.234", 1234), ("1,234", 1234), ("12", 12),
                                           ("1234,567", 1234.567)])
def test_a_count_is_whole_if_some_locale_groups_digits_so(number, value):
    assert counters_of(f"{number} cycles")[0].value == value


@pytest.mark.parametrize("variance", ["", "0;31%|"])
@pytest.mark.parametrize("decimal", [".", ","])
@pytest.mark.parametrize("separator", [",", ";", "\t", " ", "|", ":", ", ", "::", "#", "-", "."])
def test_the_separated_form_with_any_separator(separator, decimal, variance):
    assert summary_of(written(SEPARATED.format(variance=variance), decimal, "",
                              separator)) == EXPECTED


def test_the_fields_in_the_order_of_the_manual_page_and_an_event_with_commas():
    assert summary_of("12,,cpu/event=0x3c,umask=0/,500,99.50,0.31%,1.5,GHz") == [
        ("cpu/event=0x3c,umask=0/", 12, 99.5, "")]


@pytest.mark.parametrize("decimal", [".", ","])
def test_the_json_form_even_where_it_is_not_valid_json(decimal):
    assert summary_of(written(JSON, decimal)) == EXPECTED


@pytest.mark.parametrize("text", [PLAIN, SEPARATED.format(variance=""), JSON])
def test_runs_that_were_appended_stay_apart(text):
    captures, _ = read_captures(written(text) * 2, "file")
    assert [len(capture.lines) for capture in captures] == [7, 7]


def test_a_share_belongs_to_a_counter_only_if_it_follows_at_once_in_either_bracket():
    assert summary_of("""
        10      branch-misses    #    0.17% of all branches    [99.00%]
        TopdownL1 (cpu_atom)     #     18.0 %  tma_bad_speculation
                                 #     18.9 %  tma_retiring    (1.00%)""") == [
        ("branch-misses", 10, 99, "")]


def test_no_ratio_is_made_of_unlike_counts_or_of_zero():
    assert total_of("10 cycles:k\n20 instructions:u").ratio("IPC") is None
    assert total_of("0 cycles\n20 instructions").ratio("IPC") is None


@pytest.mark.parametrize("margin", ["> ", "> > ", ">>", "# ", "## ", "// ", " * ", "| ", "-- ",
                                    "2026-01-05T10:00:{n:02}Z ", "web_1  | "])
def test_a_margin_before_each_line_is_passed_over(margin):
    lines = written(PLAIN).splitlines()
    assert summary_of("\n".join(margin.format(n=n) + line
                                for n, line in enumerate(lines))) == EXPECTED


BEFORE, AFTER = " 400 cycles\n 100 instructions\n", " 400 cycles\n 900 instructions\n"
HEADING = " Performance counter stats for 'x':\n\n"


@pytest.mark.parametrize("text", [
    BEFORE + AFTER, f"before:\n{BEFORE}\nafter:\n{AFTER}", BEFORE + HEADING + AFTER,
    f"{HEADING}{BEFORE}\nand then\n{AFTER}", f"{HEADING}{BEFORE}\n 1 seconds time elapsed\n{AFTER}",
    f"{BEFORE}\n 7 branches\n 900 instructions\n 400 cycles",
    '"400","cycles"\n"100","instructions"\n400, cycles\n900, instructions',
    "400,cycles\n100,instructions\n400,cycles\n900,instructions",
    "400;;cycles\n100;;instructions\n\n400\t\tcycles\n900\t\tinstructions",
])
def test_runs_that_were_pasted_together_stay_apart(text):
    assert [break_down(run).total.ratio("IPC").value for run in runs_in(text)] == [0.25, 2.25]


def test_the_first_event_again_begins_a_run_only_if_its_count_is_another():
    text = "400,,cycles,9,100.00,,\n1,,branches,9,100.00,,\n{},,cycles,9,100.00,,\n1,,cs,9,100.00,,"
    assert [len(runs_in(text.format(count))) for count in (401, 800)] == [1, 2]


@pytest.mark.parametrize("text, event, unit, share", [
    (" 7  cycles  # 2.4 M/sec (scaled from 49.77%)", "cycles", "", 49.77),
    (" 7  cycles\n(49.77%)", "cycles", "", 49.77),
    (" 7  cycles  # 2.4\nGHz  (49.77%)", "cycles", "", 49.77),
    ('    "  7      cycles\\n",', "cycles", "", 100),
    (f"{HEADING} 7  raw 0x1a8", "raw 0x1a8", "", 100),
    (" 1.001000000  7 M    i915/actual-frequency/", "i915/actual-frequency/", "M", 100),
    (" 1.001000000 S0-C0   7   cpu/event=0,percore=1/", "cpu/event=0,percore=1/", "", 100),
    ("7,,cycles,1234,1000000,100.00,,", "cycles", "", 100),
    ("7,,cycles,9,63.00,,\n,10188319019,63.00,,,41.3,%  tma_frontend_bound", "cycles", "", 63),
    ("7,cpu/event=0x3c,umask=0x1/\n1,cycles", "cpu/event=0x3c,umask=0x1/", "", 100)])
def test_rarer_forms_of_a_line(text, event, unit, share):
    counter = counters_of(text)[0]
    assert (counter.value, counter.event, counter.unit, counter.running_percent) == (7, event, unit,
                                                                                     share)


@pytest.mark.parametrize("again", ["cpu-cycles", "cycles"])
def test_an_event_that_is_counted_twice_in_a_run_is_taken_once(again):
    text = HEADING + "400 cycles\n100 instructions\n{} " + again + "\n7 branches"
    assert total_of(text.format(401)).ratio("IPC").value == 0.25
    assert lockswap("report", "-", input=text.format(401)).stderr == ""
    assert "input:5: " + again + " is also on line 3" in lockswap("report", "-",
                                                                  input=text.format(800)).stderr


@pytest.mark.parametrize("text", [
    f"{HEADING} 5 slots\n 6 cycles", " 5 stalled-cycles-backend # 1% idle\n 6 cycles",
    "      5      r01c2\n      6      my_event", "5,,my_event\n6,,cycles"])
def test_an_uncommon_event_is_read_wherever_it_stands(text):
    assert [counter.value for counter in counters_of(text)] == [5, 6]


@pytest.mark.parametrize("text, line", [
    (f"{HEADING} 5 cycles\n 6 what is this line\n", 4), ("5 cycles\n6 slots", 2),
    ("5,,cycles,1000,100.00,,\nNaN,,my_event,1000,100.00,,", 2), ("5,cycles\n?,instructions", 2),
    ("1.000000000  5  cycles\n1.000000000  6 odd words here", 2),
    (f"7 cycles\n{HEADING} 5 cycles", 1), (f"{HEADING} 5 cycles\n# 6 instructions", 4)])
def test_a_line_that_may_be_a_counter_is_never_left_out_in_silence(text, line):
    (capture,), (warning,) = read_captures(text, "file")
    assert [one.counter.value for one in capture.lines] == [5]
    assert warning.startswith(f"file:{line}: left out")


@pytest.mark.parametrize("text", [
    "   70      L1-dcache-load-misses   #   3.5 %  l1d_miss_rate   (50.00%)",
    "   70      L1-dcache-load-misses   #   3,50% of all L1-dcache accesses",
    "70,,L1-dcache-load-misses,9,100.00,3.5,%  l1d_miss_rate",
    '{"counter-value" : "70", "event" : "L1-dcache-load-misses", "metric-value" : "3.5", '
    '"metric-unit" : "%  l1d_miss_rate"}'])
def test_a_rate_with_only_one_of_its_events_is_said_to_be_perfs_own(text):
    row = table_row(lockswap("report", "-", input=text).stdout, "L1 data miss rate")
    assert row["value"].rstrip("*") == "3.50%" and row["remark"] == "perf's own figure"


def test_a_counter_that_the_programs_output_ran_into_is_left_out_with_a_warning():
    (capture,), (warning,) = read_captures("step 71000,,cycles,5,100.00,,\n"
                                           "9,,instructions,5,100.00,,", "file")
    assert len(capture.lines) == 1 and warning.startswith("file:1: left out")


@pytest.mark.parametrize("text, cause", [
    ("1,234 msec task-clock", "file:1: '1,234' is ambiguous"),
    ("1,2,3 cycles", "file:1: the digits of '1,2,3' are grouped as in no locale"),
    ("?? 500 ?? cycles ??", "file:1: this resembles a counter, but cannot be read"),
    ("\n", "it is empty"),
    ("PERFILE2h\0\0", "perf record"),
    ("\x7fELF\0", "not a text file"),
    ("Consider adjusting perf_event_paranoid", "perf was refused access"),
    ("12 apples\n3,pears,5", "neither lockswap's results nor"),
])
def test_what_cannot_be_read_is_refused_with_its_cause(text, cause):
    with pytest.raises(Failure, match=cause):
        read_captures(text, "file")


@pytest.mark.parametrize("encoding, ending", [("utf-8", "\n"), ("utf-8-sig", "\r\n"),
                                              ("utf-16", "\r\n"), ("latin-1", "\n")])
def test_report_shows_ipc_and_miss_rates(tmp_path, encoding, ending):
    path = tmp_path / "perf.txt"
    path.write_bytes(written(PLAIN, ",", "\u00a0").replace("\n", ending).encode(encoding))
    output = lockswap("report", path).stdout
    assert [table_row(output, name)["value"] for name in (
        "IPC (:u)", "L1 data miss rate (:u)", "last-level miss rate", "elapsed")] == [
        "0.68*", "2.50%", "n/a", "0.632 s"]


def test_report_refuses_an_oversized_or_missing_file_and_shows_the_others(tmp_path):
    (tmp_path / "good").write_text("10 cycles\n20 instructions")
    (tmp_path / "large").touch()
    os.truncate(tmp_path / "large", 40 << 20)
    result = lockswap("report", "large", "missing", "good", cwd=tmp_path, status=125)
    assert "large is over 16 MiB" in result.stderr and "cannot read missing" in result.stderr
    assert table_row(result.stdout, "IPC")["value"] == "2.00"


@pytest.fixture(scope="module")
def locales(tmp_path_factory):
    folder = tmp_path_factory.mktemp("locales")
    for name in ("de_DE", "fr_FR"):
        run(["localedef", "-i", name, "-f", "ISO-8859-15", folder / name])
    return folder


@pytest.mark.extended
@pytest.mark.parametrize("locale", ["C", "de_DE", "fr_FR"])
@pytest.mark.parametrize("repeat", [[], ["-r", "2"]])
@pytest.mark.parametrize("form", [[], ["-x,"], ["-x", "; "], ["-j"]])
def test_the_real_perf(real_perf, locales, form, repeat, locale):
    """The program touches 4,096 small pages, so that the count has a separator in it."""
    program = ("import mmap; m = mmap.mmap(-1, 1 << 24); m.madvise(mmap.MADV_NOHUGEPAGE); "
               "m[::4096] = bytes(4096); print('12 files', file=__import__('sys').stderr)")
    text = run(["perf", "stat", *form, *repeat, "-e", "task-clock,page-faults,cycles", "--",
                "/usr/bin/python3", "-ISc", program],
               CLEAN | {"LOCPATH": str(locales), "LC_ALL": locale}).stderr
    clock, faults, *_ = counters_of(text)
    assert clock.value > 0 and clock.running_percent == 100
    assert 4096 < faults.value < 8192


@pytest.mark.parametrize("text, status, shown", [
    ("1 cycles\n3 instructions", 0, "3.00"), (None, 125, "over 16 MiB")])
def test_report_needs_little_memory(text, status, shown):
    result = run(["sh", "-c", f'ulimit -v 250000; exec "$0" report {"-" if text else "/dev/zero"}',
                  COMMAND], input=text or "", status=status)
    assert shown in result.stdout + result.stderr


def reported(text, name):
    result = lockswap("report", "-", input=text)
    assert result.stderr == ""
    return table_row(result.stdout, name)


@pytest.mark.parametrize("text, value, remark", [
    ("400 cpu-cycles (30.00%)\n800 instructions # 1.4 instructions insn_per_cycle (40.00%)",
     "1.40*", "perf's own figure"),
    ("400,,cycles,9,30.00,,\n800,,instructions,9,40.00,1.4,instructions  insn_per_cycle", "1.40*",
     "perf's own figure"),
    ("400 cycles (30.00%)\n812 instructions # 2.0 instructions insn_per_cycle (40.00%)", "2.03*",
     "")])
def test_perfs_own_ratio_is_believed_over_counts_from_different_groups(text, value, remark):
    row = reported(text, "IPC")
    assert (row["value"], row.get("remark", "")) == (value, remark)


@pytest.mark.parametrize("times", [
    "  2.500000000 +- 0.100000000 seconds time elapsed  ( +-  4.00% )",
    "  # Table of individual measurements:\n  2.400000000 (-0.100000000) #\n"
    "  2.600000000 (+0.100000000) ##\n\n  # Final result:\n"
    "  2.500000000 +- 0.100000000 seconds time elapsed  ( +-  4.00% )"])
def test_times_with_nine_decimals_are_not_taken_for_intervals(times):
    text = f" Performance counter stats for 'x' (2 runs):\n\n  500  cycles  ( +- 1.00% )\n\n{times}"
    assert reported(text, "elapsed")["value"] == "2.5 s"


@pytest.mark.parametrize("accesses, misses, ratio", [
    ("l1d_cache", "l1d_cache_refill", "L1 data"), ("ll_cache_rd", "ll_cache_miss_rd", "last-level"),
    ("armv8_pmuv3_0/L1D_CACHE_RD/", "armv8_pmuv3_0/L1D_CACHE_REFILL_RD/", "L1 data"),
    ("br_retired:u", "br_mis_pred_retired:u", "branch")])
def test_arms_own_events_give_miss_rates(accesses, misses, ratio):
    name = f"{ratio} miss rate" + " (:u)" * accesses.endswith(":u")
    assert reported(f"800  {accesses}\n100  {misses}", name)["value"] == "12.50%"


@pytest.mark.parametrize("text", [
    " Performance counter stats for 'x':\n\n %  tma_retiring %  tma_backend_bound\n  60.0  40.0\n",
    " Performance counter stats for 'x':\n\n  GHz  insn per cycle\n  3.1  0.90\n\n"
    "  1.000000000 seconds time elapsed",
    "#   time  retiring  bad speculation\n  1.000100000  40.0%  3.0%\n",
    "GHz,insn per cycle,\n3.1,0.90,\n", '{"insn per cycle" : "0.90", "GHz" : "3.1"}'])
def test_metrics_without_counts_are_refused_as_such(text):
    with pytest.raises(Failure, match="has metrics and no counts"):
        read_captures(text, "file")


def test_a_hardware_event_that_is_zero_gives_no_ratio():
    text = "900  L1-dcache-loads\n0  L1-dcache-load-misses\n0  page-faults"
    assert reported(text, "L1 data miss rate")["value"] == "n/a"
    assert "may never count" in reported(text, "L1-dcache-load-misses")["remark"]
    assert "remark" not in reported(text, "page-faults")
