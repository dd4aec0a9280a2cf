"""Reads a number as any locale writes it."""

import re

DECIMAL_MARKS = ".,\u066b"
# The last is what a no-break space or an apostrophe in a legacy code page decodes to.
BLANKS_AND_APOSTROPHES = " \u00a0\u202f\u2009'\u2019\u066c\ufffd"
NUMBER = rf"\d+(?:[{DECIMAL_MARKS}{BLANKS_AND_APOSTROPHES}]\d+)*"

# Digits after the last thousands separator. Some Chinese locales group by four.
LAST_GROUP_LENGTHS = (3, 4)


class BadNumber(ValueError):
    pass


def parse_number(text: str, whole: bool) -> float:
    """Reads a number with any decimal mark and grouping. `whole` settles the one form that can be
    read two ways, "1,234" or "1.234"."""
    if not re.fullmatch(NUMBER, text):
        raise BadNumber(f"{text[:40]!r} is not a number")
    groups, marks = re.split(r"\D", text), re.findall(r"\D", text)
    fraction = "0"
    if marks and marks[-1] in DECIMAL_MARKS and marks.count(marks[-1]) == 1:
        if (len(marks) > 1 or len(groups[-1]) not in LAST_GROUP_LENGTHS or groups[0] == "0" or
                len(groups[0]) > len(groups[1])):
            fraction = groups.pop()
            marks.pop()
        elif not whole:
            raise BadNumber(f"{text!r} is ambiguous: its '{marks[0]}' may mark decimals or "
                            "thousands")
    if marks and (len(set(marks)) > 1 or len(groups[-1]) not in LAST_GROUP_LENGTHS or
                  any(len(group) > 4 for group in groups) or len(groups[1]) < 2):
        raise BadNumber(f"the digits of {text[:40]!r} are grouped as in no locale")
    if len(digits := "".join(groups)) > 30:
        raise BadNumber(f"'{text[:40]}...' is too large")
    return float(f"{digits}.{fraction}")
