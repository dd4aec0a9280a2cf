"""One line of `perf stat` output, in each of its three forms."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from ..numerals import NUMBER, BadNumber, parse_number
from .counters import Counter
from .events import COMMON_EVENTS, is_common

ABSENT = "<not (?:supported|counted)>"
DECIMAL = r"\d+(?:[.,\u066b]\d+)?"
IS_DECIMAL = re.compile(DECIMAL)
RUNNING = rf"[(\[](?:scaled from)?\s*(?P<running>{DECIMAL})\s*%[)\]]"
EVENT = r"raw 0x[0-9a-f]+|[A-Za-z_][^\s#]*"

# What may stand before the value: with -I the time, and then where it was counted. A group of
# processors is usually followed by their number.
TIME = r"\d+\.\d{9}|summary"
CPU = r"CPU\d+"
GROUP = r"(?:S\d+(?:-(?:D|C|CLS|L|ID)-?\d+)*|N\d+)"
THREAD = r"\S.{0,40}?-\d+"

PLAIN = re.compile(
    rf"\s*(?:(?P<time>{TIME})\s+)?"
    rf"(?:(?P<place>{CPU}|(?P<group>{GROUP})|{THREAD})(?(group)(?:\s+\d+)?)\s+)??"
    rf"(?P<value>{ABSENT}|{NUMBER})(?P<gap>\s+)"
    rf"(?:(?P<unit>msec|[mun]s|Joules|[KMG]i?B|[Bb]ytes)\s+)?(?P<event>{EVENT})"
    r"(?:\s+\((?P<late_unit>msec)\)|\s+\[(?P<pmu>\w+)\])?(?:\s+(?P<cgroup>[\w/][^\s#]*))?"
    rf"(?:\s+#(?P<comment>.*?))?(?:\s*\(\s*\+-[^)]*\))?(?:\s*{RUNNING})?")


def separated_form(*leaders: str) -> re.Pattern[str]:
    """Makes the pattern for -x, with these fields before the value. `|S|` stands for the separator,
    which may also be the decimal mark or part of the event's name. What makes a line readable is
    that perf prints a fixed number of decimals. The variance comes before the run time, though
    perf-stat(1) lists it later; either is passed over."""
    value = rf"(?P<value>{ABSENT}|\d+(?:[.,\u066b](?:\d{{6}}|\d\d))?)"
    rest = (rf"(?P<unit>[A-Za-z]*)|S|(?P<event>[A-Za-z_](?:[^\s/]*/[^\s/]*/)??\S*?)"
            r"(?:|S|(?<![-:._])(?P<cgroup>(?:[\w/][^\s=%]*?)?))??"
            rf"(?:|S|{DECIMAL}%)?|S|(?P<run>\d+)|S|(?P<running>\d{{1,3}}[.,\u066b]\d\d)"
            r"(?:|S|(?P<comment>.*))?")
    pattern = "|S|".join([*leaders, value, rest])
    return re.compile(pattern.replace("|S|", r"(?P<s>\D{1,8}?)", 1).replace("|S|", "(?P=s)"))


STARTS_WITH_TIME = re.compile(TIME)
PLACES: list[list[str]] = [[], [f"(?P<place>{CPU})"], [f"(?P<place>{GROUP})", r"\d+"],
                           [f"(?P<place>{GROUP})"], [f"(?P<place>{THREAD})"]]
SEPARATED = [separated_form(*place) for place in PLACES]
SEPARATED_WITH_TIME = [separated_form(f"(?P<time>{TIME})", *place) for place in PLACES]

# Old versions of perf print no run time, and the oldest no unit.
SHORT_SEPARATED = re.compile(
    rf"(?:(?P<time>{TIME})[,;|:\t])?(?:(?P<place>{CPU})[,;|:\t])?"
    rf"(?P<value>{ABSENT}|\d+(?:[.,]\d{{6}}|\.\d\d)?)(?P<s>[,;|:\t] ?)"
    rf"(?:(?P<unit>[A-Za-z]*)(?P=s))??(?P<event>\w+/[\w=,.-]*/\w*|[A-Za-z_][\w./:-]*)"
    rf"(?:(?P=s){DECIMAL}%)?(?P=s)*")
ENDS_A_COUNTER = re.compile(r"\d[.,\u066b]\d\d")

# Not a JSON parser's work: perf prints decimal commas, and some versions leave the object open.
JSON_FIELD = re.compile(r'"([a-z-]+)"\s*:\s*(?:"([^"]*)"|(' + DECIMAL + "))")
JSON_PLACES = ("cpu", "core", "die", "socket", "node", "thread", "cache", "cluster")

# A common event after a number or as a field; a run time and its share; or a time or a place first.
SIGNS_OF_A_COUNTER = re.compile(
    r"(?:[\d>]\W{1,16}(?:msec\W{1,8})?|[,;\t])(?:\w+/)?(?:" +
    "|".join(map(re.escape, sorted(COMMON_EVENTS))) + r")(?![\w-])|"
    r'"counter-value"|<not (?:supported|counted)|([,;|\t])\d{4,}\1\d{1,3}[.,]\d\d\1|' +
    rf"^(?:\d+\.\d{{9}}|{CPU}|S\d+-[DC]\S*)[\s,;].*\d", re.I)

# The ratios that perf works out itself, by the words that it prints after them.
OWN_RATIOS = {
    "IPC": "insns? per cycle|insn_per_cycle",
    "L1 data miss rate": "l1d_miss_rate|of all L1-dcache",
    "last-level miss rate": "llc_miss_rate|of all LL-cache",
    "cache miss rate": "of all cache refs",
    "L1 instruction miss rate": "l1i_miss_rate|of all L1-icache",
    "data TLB miss rate": "dtlb_miss_rate|of all dTLB",
    "instruction TLB miss rate": "itlb_miss_rate|of all iTLB",
    "branch miss rate": "branch_miss_rate|of all branches",
}
OWN_RATIO = re.compile(rf"({DECIMAL})\W+(?:instructions\s+)?"
                       f"(?:{'|'.join(f'({words})' for words in OWN_RATIOS.values())})")


class Part(NamedTuple):
    """The part of a run that a count covers. An empty field stands for all of it."""

    time: str = ""  # the end of the interval
    place: str = ""  # a processor, a group of them, or a thread
    cgroup: str = ""


@dataclass(slots=True)
class Line:
    counter: Counter
    part: Part
    comment: str = ""  # perf's own figures
    is_sure: bool = True  # false if a program might have printed it, as "12 files"
    is_plain: bool = False
    is_aligned: bool = False  # it has the wide gap of perf's plain form
    number: int = 0


def decimal(text: str) -> float:
    """Reads a number of the sort that perf never groups."""
    if not (text.isdecimal() or IS_DECIMAL.fullmatch(text)) or len(text) > 40:
        raise BadNumber(f"{text[:40]!r} is not a number")
    return float(text.replace(",", ".").replace("\u066b", "."))


def line_of(fields: dict[str, str], grouped: bool = False) -> Line:
    event, value, unit = fields["event"], fields["value"], fields.get("unit", "")
    counter = Counter(event, None, unit, min(decimal(fields.get("running") or "100"), 100),
                      running_nanoseconds=int(decimal(fields.get("run") or "0")))
    if value in ("<not supported>", "<not counted>"):
        counter.absence = value.strip("<>")
    else:
        counter.value = parse_number(value, whole=unit in ("", "ns")) if grouped else decimal(value)
    return Line(counter, Part(fields.get("time", ""), fields.get("place", ""),
                              fields.get("cgroup", "")), fields.get("comment", ""))


def plain_line(text: str) -> Line | None:
    if not (parts := PLAIN.fullmatch(text)):
        return None
    fields = parts.groupdict("")
    if (len(fields["gap"]) == 1 and "/" in fields["cgroup"][1:] and fields["event"].isalpha() and
            not fields["unit"] and not is_common(fields["event"])):
        fields |= {"unit": fields["event"], "event": fields["cgroup"], "cgroup": ""}  # a rare unit
    is_aligned = len(fields["gap"]) > 1 or bool(fields["unit"])
    if fields["cgroup"] and not is_aligned and not fields["comment"]:
        return None  # a sentence
    fields["unit"] = fields["unit"] or fields["late_unit"]
    if fields["pmu"]:
        fields["event"] = f"{fields['pmu']}/{fields['event']}/"
    is_sure = (is_common(fields["event"]) or fields["value"].startswith("<") or
               (is_aligned and bool(fields["comment"] or fields["running"] or fields["time"])))
    try:
        line = line_of(fields, grouped=True)
    except BadNumber:
        if is_sure:
            raise
        return None
    line.is_sure, line.is_plain, line.is_aligned = is_sure, True, is_aligned
    return line


def separated_line(text: str) -> Line | None:
    text = text.replace('"', "").lstrip()  # a spreadsheet may have quoted the line, or its fields
    if ENDS_A_COUNTER.search(text):
        for form in SEPARATED_WITH_TIME if STARTS_WITH_TIME.match(text) else SEPARATED:
            if parts := form.fullmatch(text):
                fields = parts.groupdict("")
                fields["comment"] = spaced_figure(fields["comment"], parts["s"])
                return line_of(fields)
    if not (parts := SHORT_SEPARATED.fullmatch(text)) or "\t" in text and " " in text:
        return None
    line = line_of(parts.groupdict(""))
    line.is_sure = is_common(line.counter.event) or line.counter.value is None
    return line


def spaced_figure(fields: str, separator: str) -> str:
    """Turns the last two fields of a line of -x, a figure and its unit, into the plain form."""
    figure = IS_DECIMAL.match(fields)
    return f"{figure[0]} {fields[figure.end() + len(separator):]}" if figure else ""


def json_line(text: str) -> Line | None:
    if '"counter-value"' not in text:
        return None
    fields = {name: string or number for name, string, number in JSON_FIELD.findall(text)}
    if "counter-value" not in fields or "event" not in fields:
        return None
    place = next((fields[key] for key in JSON_PLACES if key in fields), "")
    return line_of(fields | {
        "value": fields["counter-value"], "running": fields.get("pcnt-running", ""),
        "run": fields.get("event-runtime", ""), "place": "CPU" * place.isdecimal() + place,
        "time": fields.get("interval") or fields.get("timestamp", ""),
        "comment": f"{fields.get('metric-value', '')} {fields.get('metric-unit', '')}"})


def read_line(text: str) -> Line | None:
    return json_line(text) or separated_line(text) or plain_line(text)


def resembles_a_counter(text: str) -> bool:
    return SIGNS_OF_A_COUNTER.search(text) is not None


def own_ratios(comment: str) -> dict[str, float]:
    """Returns the ratios that perf printed beside a count."""
    found = {}
    for match in OWN_RATIO.finditer(comment):
        name = list(OWN_RATIOS)[(match.lastindex or 2) - 2]
        found[name] = decimal(match[1]) / (1 if name == "IPC" else 100)
    return found
