"""`lockswap report`: shows saved results and profiles again, and reads `perf stat` output."""

import argparse

from ..errors import REFUSED, Failure, report
from ..files import MIB, decode, read_bytes, require_not_input
from ..options.measuring import add_output_arguments
from ..perf.captures import read_captures
from ..present.outputs import Outputs
from ..profiling.reading import is_profile, profile_in
from ..results import FORMAT, from_json

LARGEST_RESULTS_MIB = 256
LARGEST_CAPTURE_MIB = 16


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE",
                        help="results from --json, a profile, or perf stat's output: plain, -x "
                        "or -j")
    add_output_arguments(parser)


def is_results(text: str) -> bool:
    return text.lstrip().startswith("{") and f'"{FORMAT}"' in text


def main(arguments: argparse.Namespace) -> int:
    outputs = Outputs(None, arguments.csv, arguments.plot)
    for path in outputs.paths:
        require_not_input(path, arguments.files)
    from ..present.capture_tables import show_captures
    from ..present.profile_tables import show_profile

    saved, status = [], 0
    for path in arguments.files:
        try:
            data = read_bytes(path, "results or perf's output", LARGEST_RESULTS_MIB)
            if is_profile(data):
                show_profile(profile_in(data, path))
                continue
            text = decode(data)
            if is_results(text):
                saved.append(from_json(text, path))
                continue
            if len(text) > LARGEST_CAPTURE_MIB * MIB:
                raise Failure(f"{path} is over {LARGEST_CAPTURE_MIB} MiB, too large to be perf's "
                              "output. 'perf stat -o FILE' keeps the program's own apart")
            captures, warnings = read_captures(text, path)
            for warning in warnings:
                report(f"warning: {warning}")
            show_captures(path, captures)
        except Failure as failure:  # the other files are still shown
            report(str(failure))
            status = REFUSED
    if outputs.paths and not saved:
        raise Failure("--csv and --plot need results that were saved with --json")
    outputs.deliver(saved)
    return status
