"""The manual's tables and sentences about what was measured."""

import statistics

from lockswap_cli.errors import Failure
from lockswap_cli.results import LOAD_P99
from lockswap_cli.text import factor

from .cases import Case, cases_in, median, present
from .experiments import EXPERIMENTS
from .markdown import paragraph, span, table, with_interval
from .rounds import ATTEMPTS, MOST_STOLEN
from .store import as_csv, load_results, load_table

# The README's rows, and how the titles of their cases begin.
HEADLINES = {
    "Python with NumPy or SQLite in threads": ("Python, NumPy", "Python, SQLite"),
    "Python hashing in threads": ("Python, SHA",),
    "Python with futures or queues": ("Python, futures", "Python, two queues"),
    "Node, Java or Ruby with a pool of threads": ("Node, file", "Java", "Ruby"),
    "OpenSSL 3.0, loading certificates": ("OpenSSL",),
    "C or C++ that is set up to stress its locks": ("kc", "db_bench", "cache_bench", "sysbench"),
}
SUMMARISED = {
    "quiet-programs": "Programs that seldom wait",
    "newer-programs": "Free-threaded Python 3.14, and OpenSSL 3.6",
    "lock-loop": "One lock in a loop",
    "uncontended": "Every kind of call, uncontended",
    "other-kinds": "Semaphores, barriers and spin locks",
    "never-worse": "Many locks, long holds, many threads, condition variables",
    "half-a-processor": "Busy locks under a quota of half a processor",
    "one-processor": "The same on one processor",
}
# The further columns of an experiment's CSV file, where it has their figures.
FIGURES = {"throughput": "Operations a second", "wall_seconds": "Seconds",
           "cpu_seconds": "CPU seconds", "cpu_ns_per_operation": "CPU ns an operation",
           "slowest_share": "Slowest share", "latency_mean_ns": "Mean wait in ns",
           LOAD_P99: "p99 in ns", "latency_p999_ns": "p99.9 in ns", "overflows": "Overflows"}


def machine() -> str:
    steps = load_table("steps")
    origins = {(step["Machine"], step["Commit"]) for step in steps}
    if len(origins) > 1:
        raise Failure("the results are from several machines or commits, as steps.csv shows. Run "
                      "the whole of 'make measure'")
    (name, commit), = origins
    stolen = [sample.figures["stolen_share"] > MOST_STOLEN for experiment in EXPERIMENTS
              for study in load_results(experiment).studies for sample in study.samples]
    return paragraph(
        f"Everything was measured on {steps[0]['Date']}, with the library of commit {commit}, on "
        f"{name} and {load_results('everyday').versions['glibc']}. A round of an experiment from "
        f"which the host stole over {MOST_STOLEN:.0%} of the time was run up to {ATTEMPTS} times, "
        f"and the least disturbed counts. That left {statistics.fmean(stolen):.0%} of the runs in "
        "such rounds.")


def with_other_machines(cases: list[Case]) -> list[float]:
    titles = [case.title for case in cases]
    return [*(case.speed_up.median for case in cases),
            *(float(record["Speed-up"]) for record in load_table("other-machines")
              if record["Case"] in titles)]


def milliseconds(case: Case) -> list[str]:
    return [f"{median(row, LOAD_P99) / 1e6:.1f} ms" for row in (case.glibc, case.ours)]


def web_service() -> str:
    case = cases_in("web-services")[0]
    return table(["", "glibc", "lockswap", "Median ratio, and its 95% interval"], [
        ["Requests a second", *(f"{median(row, 'throughput'):,.0f}" for row in case.rows),
         with_interval(case.speed_up)],
        ["99th percentile of latency", *milliseconds(case), with_interval(case.ratio(LOAD_P99))]])


def headlines() -> str:
    cases = cases_in("web-services", "everyday", "programs")
    groups = {"That web service": cases[:1],
              **{name: [case for case in cases if case.title.startswith(beginnings)]
                 for name, beginnings in HEADLINES.items()}}
    return table(["Program", "Speed-up on two Zen 5 cores", "Over all machines and builds"], (
        [name, span([case.speed_up.median for case in group], 1),
         span(with_other_machines(group), 1)] for name, group in groups.items()))


def servers() -> str:
    cases = [case for case in cases_in("web-services", "servers")
             if not case.title.endswith("under a filter")]
    return table(["Server", "Speed-up", "CPU time ÷ glibc's", "p99 ÷ glibc's"], (
        [case.title.replace("under a filter and a quota", "contained"),
         with_interval(case.speed_up), factor(case.ratio("cpu_seconds").median),
         with_interval(case.ratio(LOAD_P99)) if case.ours.values(LOAD_P99) else ""]
        for case in cases))


def programs() -> str:
    busy = {case.title: factor(case.speed_up.median) for case in cases_in("busy-cores")}
    return table(["Program", "Speed-up", "CPU time ÷ glibc's", "With busy cores",
                  "Over all machines"], (
        [case.title, with_interval(case.speed_up), factor(case.ratio("cpu_seconds").median),
         busy.get(case.title, ""), span(with_other_machines([case]), 1)]
        for case in cases_in("everyday", "programs")))


def summaries() -> str:
    rows = []
    for name, subject in SUMMARISED.items():
        gains = [case.speed_up for case in cases_in(name)]
        medians = [gain.median for gain in gains]
        rows.append([f"[{subject}](tables/{name}.csv)",
                     *map(factor, (min(medians), statistics.median(medians), max(medians))),
                     f"{sum(gain.high < 1 for gain in gains)} of {len(gains)}"])
    return table(["Cases", "Least speed-up", "Median", "Greatest", "Clearly slower"], rows)


def worst_cases() -> str:
    return table(["Case", "Throughput", "Work per CPU second", "Mean wait"], (
        [case.title + suffix, factor(case.speed_up.median),
         *(factor(1 / case.ratio(figure).median)
           for figure in ("cpu_ns_per_operation", "latency_mean_ns"))]
        for name, suffix in (("worst-cases", ""), ("worst-cases-under-a-quota", ", quota"))
        for case in cases_in(name)))


def search() -> str:
    by_measure: dict[str, list[dict[str, str]]] = {}
    for record in load_table("search"):
        by_measure.setdefault(record["Measure"], []).append(record)
    rows = []
    for measure, records in by_measure.items():
        losses = [float(each["Ratio"]) for each in records if each["Confirmed loss"] == "yes"]
        rows.append([measure.replace(measure[0], measure[0].upper(), 1),
                     factor(statistics.median(float(each["Ratio"]) for each in records)),
                     f"{len(losses)} of {len(records)}", factor(min(losses)) if losses else ""])
    return table(["Measure", "Median ratio", "Confirmed losses", "The worst"], rows)


def overheads() -> str:
    glibc, ours = load_table("footprint")
    growth = (int(ours["resident_kib"]) - int(glibc["resident_kib"])) / 1024
    idle, other = (factor(float(record["Speed"])) for record in load_table("start-up")
                   if record["Against"] == "no preload")
    return paragraph(
        f"With a million mutexes and a million rwlocks in use, a process is {growth:.1f} MiB "
        f"larger than on glibc. A blocked thread uses {float(ours['blocked_cpu_percent']):.2f}% "
        f"of a core. A shell loop that starts `/bin/true` runs at {idle} of its usual speed, and "
        f"one that starts `ls`, which could load a plug-in, at {other}.")


def profile_cost() -> str:
    cases = cases_in("profile-cost")
    on_glibc, on_defaults = (span([present(case.rows[index].speed_up).median for case in cases])
                             for index in (1, 2))
    records = load_table("verdicts")
    tuned, held_out = (
        f"{sum(record['Agrees'] == 'yes' for record in group)} of the {len(group)}"
        for group in ([record for record in records if (record["Experiment"] == "held-out") == side]
                      for side in (False, True)))
    return paragraph(
        f"While they are profiled, {len(cases)} programs that do little but lock run at {on_glibc} "
        f"of their speed on plain glibc, or at {on_defaults} with the default locks. The verdict "
        f"is right on {tuned} programs that its thresholds were chosen on, and on {held_out} "
        "others.")


def long_table(name: str) -> str:
    cases = cases_in(name)
    rows = [(case.title, row) for case in cases for row in case.rows]
    figures = [figure for figure in FIGURES if any(row.values(figure) for _, row in rows)]
    return as_csv([
        ["Case", "Locks", "Rounds", "Speed-up", "Low", "High", *map(FIGURES.get, figures)],
        *([title, row.contender.name, len(row.good),
           *(map(factor, row.speed_up) if row.speed_up else ["", "", ""]),
           *(f"{float(f'{median(row, figure):.3g}'):.12g}" if row.values(figure) else ""
             for figure in figures)] for title, row in rows)])


def long_tables() -> dict[str, str]:
    return {name: long_table(name) for name in EXPERIMENTS}


BLOCKS = {"machine": machine, "web-service": web_service, "headlines": headlines,
          "servers": servers, "programs": programs, "summaries": summaries,
          "worst-cases": worst_cases, "search": search, "overheads": overheads,
          "profile-cost": profile_cost}
