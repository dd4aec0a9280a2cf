"""Numbers and foreign text, made fit to show."""

import sys


def printable(text: str) -> str:
    """Replaces control characters, so that none reaches a terminal, a cell or a plot."""
    return "".join(letter if letter.isprintable() else "?" for letter in text.replace("\t", " "))


def encodable(text: str) -> str:
    """Does that, and also replaces what standard output has no code for."""
    if text.isascii() and text.isprintable():
        return text
    encoding = sys.stdout.encoding if sys.stdout is not None else "ascii"
    return printable(text).encode(encoding, "replace").decode(encoding)


def three_digits(value: float) -> str:
    return f"{value:.0f}" if value >= 99.95 or value == int(value) else f"{value:#.3g}"


def abbreviated(value: float) -> str:
    for size, prefix in ((1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k")):
        if value >= max(size * 0.9995, 1e4):
            return three_digits(value / size) + prefix
    return three_digits(value)


def duration(seconds: float) -> str:
    for size, unit in ((1, "s"), (1e-3, "ms"), (1e-6, "us")):
        if seconds >= size * 0.9995:
            return f"{three_digits(seconds / size)} {unit}"
    return f"{seconds * 1e9:.0f} ns"


def factor(value: float) -> str:
    return f"{value:.2f}" if 0.095 <= value < 1e4 else f"{value:.2g}"


def percent(share: float) -> str:
    """Formats a share, without ever rounding it to none or to all."""
    if 0 < share < 0.001 or 0.999 < share < 1:
        return "<0.1%" if share < 0.5 else ">99.9%"
    return f"{share:.1%}"


def plural(count: int, noun: str) -> str:
    if count != 1:
        noun += "es" if noun.endswith(("s", "x")) else "s"
    return f"{count:,} {noun}"
