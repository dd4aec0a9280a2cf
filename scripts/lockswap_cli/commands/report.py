"""`lockswap report`: shows saved results and profiles again, and reads `perf stat` output."""

import argparse
import gc
import itertools

from ..documents import is_document
from ..errors import REFUSED, Failure, report
from ..files import chunks_of, decode, gather, require_not_input
from ..options.measuring import add_output_arguments, outputs_of
from ..perf.captures import read_captures
from ..present.labels import Labels
from ..profiling import reading
from ..results import FORMAT, Results, from_json
from ..selection import choose_baseline, only

LARGEST_RESULTS_MIB = 256
LARGEST_CAPTURE_MIB = 16


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE",
                        help="results from --json, a profile, or perf stat's output in any form; "
                        "- is standard input")
    add_output_arguments(parser)
    parser.add_argument("--contenders", metavar="A,B", action="append", default=[],
                        help="only these, and the baseline")
    parser.add_argument("--case", metavar="TEXT", help="only cases with this in their name")
    parser.add_argument("--title", metavar="TEXT", help="the plot's title; empty for none")
    parser.add_argument("--x-label", metavar="TEXT", help="the label of its horizontal axis")
    parser.add_argument("--y-label", metavar="TEXT", help="that of its first vertical axis")
    parser.set_defaults(json=None)
    parser.epilog = "All options but --details are for results that were saved with --json."


def is_results(start: str) -> bool:
    return is_document(start, FORMAT) or (start.lstrip().startswith("{") and
                                          (f'"{FORMAT}"' in start or '"studies"' in start))


def open_file(path: str, everything: bool) -> Results | None:
    """Shows a profile or perf's output, or returns saved results. The start of the file tells
    which it is, and so how large it may be."""
    from ..present.capture_tables import show_captures
    from ..present.profile_tables import show_profile

    name = "standard input" if path == "-" else path
    rest = chunks_of(name, 0 if path == "-" else None)
    start = next(rest, b"")
    chunks = itertools.chain([start], rest)
    if reading.is_profile(start):
        data = gather(chunks, name, "a profile", reading.LARGEST_MIB)
        show_profile(reading.profile_in(data, name), everything=everything)
    elif is_results(decode(start)):
        return from_json(decode(gather(chunks, name, "results", LARGEST_RESULTS_MIB)), name)
    else:
        data = gather(chunks, name, "perf's output. 'perf stat -o FILE' keeps the program's own "
                      "apart, and a longer interval makes less", LARGEST_CAPTURE_MIB)
        captures, warnings = read_captures(decode(data), name)
        for warning in warnings:
            report(f"warning: {warning}")
        show_captures(name, captures, everything)
    return None


def select(saved: list[Results], arguments: argparse.Namespace) -> None:
    if arguments.case is not None:
        for results in saved:
            results.studies = [study for study in results.studies
                               if arguments.case.lower() in study.title.lower()]
        if not any(results.studies for results in saved):
            raise Failure(f"--case: no case has '{arguments.case}' in its name")
    studies = [study for results in saved for study in results.studies]
    for note in choose_baseline(studies, arguments.baseline):
        report(f"warning: {note}")
    if arguments.contenders:
        chosen = iter(only(studies, ",".join(arguments.contenders).split(",")))
        for results in saved:
            results.studies = [next(chosen) for _ in results.studies]


def main(arguments: argparse.Namespace) -> int:
    outputs = outputs_of(arguments)
    outputs.labels = Labels(arguments.title, arguments.x_label, arguments.y_label)
    if outputs.labels != Labels() and not arguments.plot:
        raise Failure("--title, --x-label and --y-label need --plot")
    for path in outputs.paths:
        require_not_input(path, arguments.files)

    gc.disable()  # a large file becomes millions of objects, and none is in a cycle
    saved, status = [], 0
    for path in arguments.files:
        try:
            if results := open_file(path, arguments.details):
                saved.append(results)
        except Failure as failure:  # the other files are still shown
            report(str(failure))
            status = REFUSED
    if outputs.paths and not saved:
        raise Failure("--csv, --markdown and --plot need results that were saved with --json. For "
                      "a profile, use 'lockswap profile --from'")
    if saved:
        select(saved, arguments)
    elif arguments.baseline or arguments.contenders or arguments.case:
        raise Failure("--baseline, --contenders and --case need results saved with --json")
    outputs.deliver(saved)
    return status
