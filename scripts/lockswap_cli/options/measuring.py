"""What to measure, how often, and where the results go."""

import argparse
import shlex

from ..errors import Failure, report
from ..library import ALL_KINDS, KINDS
from ..measure.figures import headings_in
from ..measure.session import Method
from ..perf.tool import event_sets
from ..present.outputs import Outputs
from ..results import Contender, Printed, Study
from .program import add_command_argument
from .server import add_server_arguments, server_of
from .values import pattern, seconds, thread_counts, whole_number


def add_output_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--baseline", metavar="NAME",
                        help="the contender that the ratios are against, in place of glibc")
    parser.add_argument("--details", action="store_true",
                        help="also show what is otherwise left out for lack of room")
    parser.add_argument("--csv", metavar="FILE", help="save the tables as CSV")
    parser.add_argument("--markdown", metavar="FILE", help="save them as Markdown")
    parser.add_argument("--plot", metavar="FILE", help="draw them, as .png, .svg or .pdf")


def outputs_of(arguments: argparse.Namespace) -> Outputs:
    return Outputs(arguments.json, arguments.csv, arguments.plot, arguments.markdown,
                   arguments.details)


def add_method_arguments(parser: argparse.ArgumentParser, default_runs: int) -> None:
    for kind in ALL_KINDS:
        parser.add_argument(f"--{kind}", metavar="A,B|all", action="append", default=[],
                            help=f"{kind} backends from 'lockswap list'" +
                            ", or C files" * (kind in KINDS))
    parser.add_argument("--wait", metavar="A,B|all", action="append", default=[],
                        help="waiting policies: park, yield, spin")
    parser.add_argument("--runs", metavar="N", type=whole_number, default=default_runs,
                        help="measured runs of each contender (default %(default)s)")
    parser.add_argument("--threads", metavar="1,2,4", type=thread_counts,
                        help="thread counts; each replaces {threads} in the command")
    parser.add_argument("--events", metavar="A,B", default="default",
                        help=f"perf events, or sets of them: {', '.join(event_sets())}")
    parser.add_argument("--timeout", metavar="SECONDS", type=seconds,
                        help="end a run that takes longer, and count it as failed")
    parser.add_argument("--seed", metavar="N", type=whole_number, help="repeat an order of runs")
    parser.add_argument("--json", metavar="FILE", help="save every sample, for 'lockswap report'")
    add_output_arguments(parser)


def method_of(arguments: argparse.Namespace) -> Method:
    return Method(arguments.runs, arguments.events, arguments.timeout, arguments.seed)


def add_program_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--metric", metavar="REGEX", type=pattern, action="append", default=[],
                        help="compare the throughput that the program prints, in the first group")
    parser.add_argument("--lower-is-better", action="store_true",
                        help="the metric is a latency, and not a throughput")
    parser.add_argument("--latency", metavar="REGEX", type=pattern, action="append", default=[],
                        help="also compare a time that it prints; a named group is its heading")
    parser.add_argument("--prepare", metavar="CMD", default="",
                        help="a shell command to run before each run, untimed and on glibc")
    parser.add_argument("--expect", metavar="REGEX", type=pattern, default="",
                        help="fail a run whose output has no match")
    parser.add_argument("--same-output", action="store_true",
                        help="fail a run whose standard output differs from glibc's")
    add_server_arguments(parser)
    add_command_argument(parser)


def add_figure_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--show", metavar="REGEX", type=pattern, action="append", default=[],
                        help="also show another figure that it prints, such as its errors")
    parser.add_argument("--operations", metavar="REGEX", type=pattern,
                        help="the number of operations that it prints, to divide the counters by")


def printed_figures(arguments: argparse.Namespace) -> list[Printed]:
    figures: list[Printed] = []
    for sort, word, patterns in (("latency", "latency", arguments.latency),
                                 ("shown", "figure", vars(arguments).get("show", []))):
        for number, text in enumerate(patterns, start=1):
            unnamed = word + f" {number}" * (len(patterns) > 1 or arguments.lower_is_better)
            figures += ([Printed(sort, name, text, name) for name in headings_in(text)] or
                        [Printed(sort, unnamed, text)])
    headings = [figure.heading for figure in figures]
    if twice := [heading for heading in headings if headings.count(heading) > 1]:
        raise Failure(f"two figures are called '{twice[0]}'. Give their groups different names")
    if operations := vars(arguments).get("operations"):
        figures.append(Printed("operations", "operations", operations))
    return figures


def study_of(command: list[str], entrants: list[Contender], arguments: argparse.Namespace) -> Study:
    if arguments.lower_is_better and not arguments.metric:
        raise Failure("--lower-is-better needs --metric. A shorter time is always better")
    if len(arguments.metric) > 1:
        report("warning: only the last --metric is used. --latency and --show add other figures")
    return Study(shlex.join(command), command, entrants, prepare=arguments.prepare,
                 metric=["", *arguments.metric][-1], expect=arguments.expect,
                 same_output=arguments.same_output, lower_is_better=arguments.lower_is_better,
                 server=server_of(arguments), printed=printed_figures(arguments))
