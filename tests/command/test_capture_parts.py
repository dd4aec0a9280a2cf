"""Adding up the parts of a `perf stat` run: intervals, processors, threads, control groups and
kinds of core. The counts are made up, except where the real perf runs."""

import json

import pytest

from harness import lockswap, run, table_row
from lockswap_cli.perf.captures import read_captures
from lockswap_cli.perf.parts import break_down

# By the option: what the parts are, the fields before the value, and the names of two parts.
SORTS = {
    "-I": ("interval", "interval", ["     1.000100000"], ["     2.000200000"]),
    "-A": ("processor", "cpu", ["CPU9"], ["CPU10"]),
    "--per-core": ("processor", "core", ["S0-D0-C0", "2"], ["S1-D0-C12", "2"]),
    "--per-socket": ("processor", "socket", ["S0", "8"], ["S1", "8"]),
    "--per-cache": ("processor", "cache", ["S0-D0-L3-ID0", "8"], ["S0-D0-L3-ID8", "8"]),
    "--per-node": ("processor", "node", ["N0", "8"], ["N1", "8"]),
    "--per-thread": ("thread", "thread", ["GC Thread#0-17"], ["2nd,pool-3-18"]),
    "-G": ("cgroup", "cgroup", ["web"], ["system.slice/db-1.service"]),
}


def line(form, option, fields, value, event):
    key = SORTS[option][1]
    before, after = ([], fields) if option == "-G" else (fields, [])
    if form == "json":
        return json.dumps({key: fields[0].strip().removeprefix("CPU"),
                           "counter-value": f"{value}.000000", "event": event})
    if form == "plain":
        return "   ".join([*before, f"{value:,}", event, *after, "#  1.0 GHz"])
    return form.join([*before, str(value), "", event, *after, "500", "100,00", "", ""])


def only_run(text):
    (capture,), warnings = read_captures(text, "file")
    assert warnings == []
    return break_down(capture)


@pytest.mark.parametrize("form", ["plain", ",", " ;", "json"])
@pytest.mark.parametrize("option", SORTS)
def test_each_sort_of_part_is_read_in_each_form_with_a_total(option, form):
    sort, _, first, second = SORTS[option]
    found = only_run("\n".join(line(form, option, *fields) for fields in [
        (first, 1000, "cycles"), (first, 500, "instructions"),
        (second, 3000, "cycles"), (second, 9000, "instructions")]))
    assert {name: tally.ratio("IPC").value for name, tally in found.parts[sort].items()} == {
        first[0].strip(): 0.5, second[0].strip(): 3}
    assert (found.total.ratio("IPC").value, found.total.count("cycles").value) == (2.375, 4000)


def test_intervals_of_processors_are_shown_both_ways_and_a_summary_is_not_added_again():
    text = "".join(f"{time},CPU{cpu},{10 ** cpu * step},,my_event,5,100.00,,\n"
                   for time, step in (("1.000000000", 1), ("2.000000000", 2), ("summary", 3))
                   for cpu in (0, 1))
    output = lockswap("report", "-", input=text).stdout
    assert table_row(output, "2.000000000")["my_event"] == "22"
    assert table_row(output, "CPU1")["my_event"] == "30"
    assert table_row(output, "my_event")["value"] == "33"


def test_a_ratio_leaves_out_the_parts_that_lack_one_of_its_events():
    found = only_run("CPU0 100 cycles\nCPU1 900 cycles\nCPU0 200 instructions\n"
                     "CPU1 <not counted> instructions")
    assert found.total.ratio("IPC").value == 2


def test_a_thread_that_has_no_line_for_an_event_counted_none():
    found = only_run("a-100  1,000  branches\nb-101  9,000  branches\na-100  500  branch-misses")
    assert found.total.ratio("branch miss rate").value == 0.05


def test_an_event_with_no_control_group_is_the_whole_machines():
    found = only_run("1,,cycles,web,5,100.00,,\n9,,cycles,,5,100.00,,")
    assert {name: tally.count("cycles").value
            for name, tally in found.parts["cgroup"].items()} == {"web": 1, "/": 9}


def test_each_interval_has_perfs_own_rate_and_keeps_other_units_apart():
    output = lockswap("report", "-", input="".join(
        f"{time}.000000000  1  cycles\n{time}.000000000  9  arm_dsu_0/cycles/\n"
        f"{time}.000000000  5  LLC-loads  # {time}0.0 %  llc_miss_rate\n"
        for time in (1, 2))).stdout
    row = table_row(output, "2.000000000")
    assert (row["cycles"], row["arm_dsu_0/cycles/"], row["perf's LLC miss rate"]) == ("1", "9",
                                                                                      "20.00%")


@pytest.mark.parametrize("clock, cycles", [("cpu-clock", 4000), ("task-clock", 2500)])
def test_with_no_heading_the_clock_tells_whole_processors_from_a_program(clock, cycles):
    assert only_run(f"1.000000000  9.00 msec {clock}\n"
                    "1.000000000  3,000  cpu_core/cycles/ (60.00%)\n"
                    "1.000000000  1,000  cpu_atom/cycles/ (20.00%)"
                    ).total.count("cycles").value == pytest.approx(cycles)


def test_a_control_group_within_another_is_not_counted_twice():
    found = only_run("70,,cycles,a,5,100.00,,\n20,,cycles,a/b,5,100.00,,\n1,,cycles,ab,5,100.00,,")
    assert found.total.count("cycles").value == 71 and len(found.parts["cgroup"]) == 3


def test_thousands_of_runs_get_a_row_each():
    output = lockswap("report", "-", input="".join(
        f"4,,cycles,5,100.00,,\n{count},,instructions,5,100.00,,\n"
        for count in range(2000))).stdout
    assert "2,000 runs" in output and table_row(output, "3999")["IPC"] == "499.75"


def test_hybrid_cores_are_shown_apart_and_added_by_the_time_spent_on_each():
    total = only_run("""
        1,000      cpu_core/cycles/u                (90.00%)
        2,000      cpu_atom/cycles:u/               (10.00%)
        2,000      cpu_core/instructions/u          (90.00%)
        1,000      cpu_atom/instructions/u          (10.00%)
          100      cpu_core/branches/u              (90.00%)
<not counted>      cpu_atom/branches/u              (0.00%)
           10      cpu_core/branch-misses/u         (90.00%)
           90      cpu_atom/branch-misses/u  # 1%   (10.00%)
                                   #  3.0 %  tma_retiring   (90.00%)""").total
    assert {part: found.value for part, found in total.ratios("IPC").items()} == pytest.approx(
        {("", "u"): 1900 / 1100, ("cpu_core", "u"): 2, ("cpu_atom", "u"): 0.5})
    assert total.count("cycles") == (pytest.approx(1100), False, "")
    assert total.count("branch-misses") == (pytest.approx(18), False, "")
    assert total.ratio("branch miss rate") == (pytest.approx(0.1), False, "P-cores")


@pytest.mark.parametrize("clock, core, atom, value, is_multiplexed", [
    (1000, "755;75.00", "245;24.00", 2265 + 245, False),
    (None, "755;75.00", "245;24.00", 2265 + 245, False),
    (1000, "750;75.00", "245;24.00", (2250 + 245) / 0.995, True),
    (1000, "600;60.00", "200;20.00", 2500, True),
    (2000, "600;60.00", "200;20.00", 4000, True),  # the clock is of two whole processors
    (None, "600;60.00", "400;20.00", 4000, True),
    (None, "800;100.00", "200;100.00", 4000, False),
])
def test_the_run_time_tells_multiplexing_from_time_on_each_kind(clock, core, atom, value,
                                                                is_multiplexed):
    total = only_run((f"1.00;msec;task-clock;{clock};100.00;;\n" if clock else "") +
                     f"3000;;cpu_core/cycles/;{core};;\n1000;;cpu_atom/cycles/;{atom};;").total
    assert total.count("cycles") == (pytest.approx(value), is_multiplexed, "")


@pytest.mark.parametrize("subject, cycles", [("system wide", 4000), ("CPU(s) 0-15", 4000),
                                             ("./program", 2600)])
def test_the_counts_of_whole_processors_just_add(subject, cycles):
    assert only_run(f" Performance counter stats for '{subject}':\n"
                    "  3,000  cpu_core/cycles/  (80.00%)\n  1,000  cpu_atom/cycles/  (20.00%)"
                    ).total.count("cycles").value == pytest.approx(cycles)


@pytest.mark.extended
@pytest.mark.parametrize("form", [[], ["-x,"], ["-j"]])
@pytest.mark.parametrize("options, sorts", [
    ("-I 50", {"interval"}), ("-a -A", {"processor"}), ("-a --per-core", {"processor"}),
    ("-a -I 50 --per-socket", {"interval", "processor"}), ("-a --per-thread", {"thread"})])
def test_the_parts_that_the_real_perf_prints(real_perf, form, options, sorts):
    result = run(["perf", "stat", *form, *options.split(), "-e", "task-clock", "sleep", "0.12"],
                 status=None)
    if "perf_event_paranoid" in result.stderr:
        pytest.skip("perf may not watch whole processors here")
    found = only_run(result.stderr)
    assert found.parts.keys() == sorts and found.total.count("task-clock").value > 0
