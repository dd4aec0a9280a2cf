"""The manual's tables about the simulator's saved results."""

from lockswap_cli.simulating.points import (DEFAULT, EMPTY, GLIBC, REALISTIC, Case, Contender,
                                            Outcome, Point, Results, Work)

from ..simulator.targets import TARGETS, judge
from .markdown import paragraph, span, table
from .store import load_table


def load_outcomes(name: str, origin: str = "simulated") -> Results:
    """Reads what save_csv() wrote."""
    results = {}
    for row in load_table(name):
        work = Work(row["work"], float(row["inside_ns"]), int(row["lines"]),
                    float(row["outside_ns"]))
        case = Case(row["machine"], work, row["kind"], float(row["read_percent"]),
                    int(row["cores"]))
        results[Point(case, Contender(row["backend"], row["policy"], row["bare"] == "1"))] = (
            Outcome(float(row[f"{origin}_mops"]), float(row["least_share"]),
                    float(row["longest_wait_seconds"]), row["cut_short"] == "1"))
    return results


def targets() -> str:
    results = load_outcomes("simulated-targets")
    verdicts = judge([case for case, contender in results
                      if contender.name == GLIBC and case.work == REALISTIC], results)
    rows = []
    for target in TARGETS:
        judged = [verdict for verdict in verdicts if verdict.target == target]
        misses: dict[str, list[float]] = {}
        for verdict in (verdict for verdict in judged if not verdict.is_met):
            misses.setdefault(verdict.case.lock, []).append(
                verdict.own.throughput / verdict.rival[1].throughput)
        rows.append([target.capitalize(),
                     f"{sum(verdict.is_met for verdict in judged)} of {len(judged)}",
                     "; ".join(f"{lock}: {span(ratios)}" for lock, ratios in misses.items())])
    return table(["Simulated target", "Met", "Misses"], rows)


def calibration() -> str:
    real = load_outcomes("measured-two-cores", "measured")
    simulated = load_outcomes("simulated-two-cores")

    def ratios(work: Work, *names: str) -> str:
        return span([simulated[point].throughput / real[point].throughput for point in real
                     if point.case.work.name == work.name and point.contender.name in names])

    return paragraph(
        "On two cores, with costs measured on the spot and realistic work, simulated throughput is "
        f"{ratios(REALISTIC, GLIBC)} of the real one for glibc, and {ratios(REALISTIC, DEFAULT)} "
        f"for the defaults. With empty work it is {ratios(EMPTY, GLIBC, DEFAULT)}, and cannot be "
        "believed.")


BLOCKS = {"targets": targets, "calibration": calibration}
