"""One line of `perf stat` output, in each of its three forms."""

import re

from ..numerals import NUMBER, BadNumber, parse_number
from .counters import ALIASES, RATIO_EVENTS, Counter, split_event

COMMON_EVENTS = RATIO_EVENTS | {*ALIASES.values(), "task-clock", "cpu-clock", "duration_time"}

ABSENT = "<not (?:supported|counted)>"
DECIMAL = r"\d+(?:[.,\u066b]\d+)?"
RUNNING = rf"[(\[]\s*(?P<running>{DECIMAL})\s*%[)\]]"

PLAIN = re.compile(
    rf"\s*(?P<value>{ABSENT}|{NUMBER})(?P<gap>\s+)"
    r"(?:(?P<unit>msec|[mun]s|Joules|[KMG]i?B|[Bb]ytes)\s+)?(?P<event>[A-Za-z][^\s#]*)"
    rf"(?:\s+\((?P<late_unit>msec)\))?(?:\s+#.*?)?(?:\s*\(\s*\+-[^)]*\))?(?:\s*{RUNNING})?")

# An event with two metrics has its share of the time at the end of the second.
PLAIN_CONTINUED = re.compile(rf"\s+#.*{RUNNING}")

# The separator is whatever follows the value, and may also be the decimal mark or part of the
# event's name. What makes it readable is that perf prints a fixed number of decimals. The variance
# comes before the run time, though perf-stat(1) lists it later; either is passed over.
SEPARATED = re.compile(
    rf"(?P<value>{ABSENT}|\d+(?:[.,\u066b](?:\d{{6}}|\d\d))?)(?P<s>\D{{1,8}}?)"
    r"(?P<unit>[A-Za-z]*)(?P=s)(?P<event>[A-Za-z]\S*?)"
    rf"(?:(?P=s){DECIMAL}%)?(?P=s)\d+(?P=s)(?P<running>\d{{1,3}}[.,\u066b]\d\d)(?:(?P=s).*)?")

# Not a JSON parser's work: perf prints decimal commas, and some versions leave the object open.
JSON_FIELD = re.compile(r'"([a-z-]+)"\s*:\s*(?:"([^"]*)"|(' + DECIMAL + "))")
JSON_PARTS = {"interval", "timestamp", "cpu", "core", "die", "socket", "node", "thread", "cache",
              "cluster", "cgroup"}

ANY_COMMON = re.compile(r"[\d>]\W{1,16}(?:msec\W{1,8})?(?:\w+/)?(?:" +
                        "|".join(map(re.escape, sorted(COMMON_EVENTS))) + r")(?![\w-])", re.I)


def decimal(text: str) -> float:
    """Reads a number of the sort that perf never groups."""
    if not re.fullmatch(DECIMAL, text) or len(text) > 40:
        raise BadNumber(f"{text[:40]!r} is not a number")
    return float(re.sub(r"\D", ".", text))


def counter_of(event: str, value: str, unit: str, running: str | None, grouped: bool) -> Counter:
    share = min(decimal(running), 100) if running else 100
    if re.fullmatch(ABSENT, value):
        return Counter(event, None, unit, share, value.strip("<>"))
    number = parse_number(value, whole=unit in ("", "ns")) if grouped else decimal(value)
    return Counter(event, number, unit, share)


def is_common(event: str) -> bool:
    return split_event(event).base in COMMON_EVENTS


def plain_counter(line: str, any_event: bool) -> Counter | None:
    """Reads a line of perf's plain form. A program's own "12 files" has much the same form, but not
    perf's wide gap."""
    parts = PLAIN.fullmatch(line)
    if not parts or not (is_common(parts["event"]) or
                         any_event and (parts["unit"] or len(parts["gap"]) > 1)):
        return None
    return counter_of(parts["event"], parts["value"], parts["unit"] or parts["late_unit"] or "",
                      parts["running"], grouped=True)


def separated_counter(line: str) -> Counter | None:
    parts = SEPARATED.fullmatch(line.lstrip().strip('"'))
    if not parts:
        return None
    return counter_of(parts["event"], parts["value"], parts["unit"], parts["running"], False)


def json_counter(line: str) -> Counter | None:
    fields = {name: text or number for name, text, number in JSON_FIELD.findall(line)}
    if "counter-value" not in fields or "event" not in fields or JSON_PARTS & fields.keys():
        return None
    return counter_of(fields["event"], fields["counter-value"], fields.get("unit", ""),
                      fields.get("pcnt-running"), grouped=False)


def resembles_a_counter(line: str) -> bool:
    return '"counter-value"' in line or ANY_COMMON.search(line) is not None
