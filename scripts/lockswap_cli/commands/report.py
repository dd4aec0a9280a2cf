"""`lockswap report`: shows saved results and profiles again, and reads `perf stat` output."""

import argparse
import gc
import itertools

from ..errors import REFUSED, Failure, report
from ..files import chunks_of, decode, gather, require_not_input
from ..options.measuring import add_output_arguments, outputs_of
from ..perf.captures import read_captures
from ..profiling import reading
from ..results import FORMAT, Results, from_json

LARGEST_RESULTS_MIB = 256
LARGEST_CAPTURE_MIB = 16


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE",
                        help="results from --json, a profile, or perf stat's output in any form; "
                        "- is standard input")
    add_output_arguments(parser)
    parser.set_defaults(json=None)
    parser.epilog = "--csv, --markdown and --plot are for results that were saved with --json."


def is_results(start: str) -> bool:
    return start.lstrip().startswith("{") and (f'"{FORMAT}"' in start or '"studies"' in start)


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


def main(arguments: argparse.Namespace) -> int:
    outputs = outputs_of(arguments)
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
    outputs.deliver(saved)
    return status
