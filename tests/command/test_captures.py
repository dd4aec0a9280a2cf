"""Reading `perf stat` output. The counts in the fixtures are made up."""

import os

import pytest

from harness import CLEAN, lockswap, run, table_row
from lockswap_cli.errors import Failure
from lockswap_cli.perf.captures import read_captures
from lockswap_cli.perf.counters import count, ratios

PLAIN = """\
7 cycles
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
9 instructions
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


def counters_of(text):
    (capture,), warnings = read_captures(text, "file")
    assert warnings == []
    return capture.counters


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
    assert [len(capture.counters) for capture in captures] == [7, 7]


def test_hybrid_cores_are_shown_apart_and_added_by_the_time_spent_on_each():
    counters = counters_of("""
        1,000      cpu_core/cycles/u                (90.00%)
        2,000      cpu_atom/cycles:u/               (10.00%)
        2,000      cpu_core/instructions/u          (90.00%)
        1,000      cpu_atom/instructions/u          (10.00%)
          100      cpu_core/branches/u              (90.00%)
<not counted>      cpu_atom/branches/u              (0.00%)
           10      cpu_core/branch-misses/u         (90.00%)
           90      cpu_atom/branch-misses/u         (10.00%)""")
    assert {part: found.value for part, found in ratios(counters, "IPC").items()} == pytest.approx(
        {":u": 1900 / 1100, "cpu_core:u": 2, "cpu_atom:u": 0.5})
    assert count(counters, "cycles") == (pytest.approx(1100), False)
    assert list(ratios(counters, "branch miss rate")) == ["cpu_core:u"]


def test_a_share_belongs_to_a_counter_only_if_it_follows_at_once_in_either_bracket():
    assert summary_of("""
        10      branch-misses    #    0.17% of all branches    [99.00%]
        TopdownL1 (cpu_atom)     #     18.0 %  tma_bad_speculation
                                 #     18.9 %  tma_retiring    (1.00%)""") == [
        ("branch-misses", 10, 99, "")]


def test_no_ratio_is_made_of_unlike_counts_or_of_zero():
    assert ratios(counters_of("10 cycles:k\n20 instructions:u"), "IPC") == {}
    assert ratios(counters_of("0 cycles\n20 instructions"), "IPC") == {}


def test_a_counter_that_the_programs_output_ran_into_is_left_out_with_a_warning():
    (capture,), (warning,) = read_captures("step 71000,,cycles,5,100.00,,\n"
                                           "9,,instructions,5,100.00,,", "file")
    assert len(capture.counters) == 1 and warning.startswith("file:1: left out")


@pytest.mark.parametrize("text, cause", [
    ("1,234 msec task-clock", "file:1: '1,234' is ambiguous"),
    ("1,2,3 cycles", "file:1: the digits of '1,2,3' are grouped as in no locale"),
    ("1 cycles\n2 instructions\n3 cycles", "file:3: ambiguous: cycles is also counted on line 1"),
    ("     1.001000000,500,,cycles,5,100.00,,", "file:1: .* not output from -I"),
    ("     1.001000000      5,000      cycles", "not output from -I"),
    ("CPU0,500,,cycles,5,100.00,,", "not output from -I, -A"),
    ('{"cpu" : "0", "counter-value" : "5.000000", "event" : "cycles"}', "not output from -I, -A"),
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
