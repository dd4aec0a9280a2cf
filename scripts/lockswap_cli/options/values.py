"""Checks and converts the value of an option, for argparse."""

import argparse
import re


def whole_number(text: str) -> int:
    if not text.strip().isdecimal() or not 1 <= int(text) <= 100_000:
        raise argparse.ArgumentTypeError(f"'{text}' is not a whole number from 1 to 100000")
    return int(text)


def process_id(text: str) -> int:
    if not text.isdecimal() or len(text) > 9:
        raise argparse.ArgumentTypeError(f"'{text}' is not a process id")
    return int(text)


def seconds(text: str) -> float:
    try:
        if 0.001 <= float(text) <= 1e8:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"'{text}' is not a number of seconds, from 0.001 up")


def thread_counts(text: str) -> list[str]:
    return [str(count) for count in sorted(set(map(whole_number, text.split(","))))]


def pattern(text: str) -> str:
    text = re.sub(r"(?<!\\)\(\?<(?=\w)", "(?P<", text)  # a named group, as other languages have it
    try:
        re.compile(text)
    except re.error as error:
        raise argparse.ArgumentTypeError(f"not a regular expression: {error}") from error
    return text
