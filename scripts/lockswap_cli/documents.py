"""The JSON form that results and profiles share: a dataclass, with a format name and version."""

import dataclasses
import json
import re
import sys
import types
import typing
from typing import Any

from .errors import Failure, report


class Damage(Exception):
    pass


def to_document(record: Any, name: str, version: int) -> str:
    header = {"format": name, "format_version": version}
    return json.dumps(header | dataclasses.asdict(record), indent=1) + "\n"


def rebuild(kind: Any, value: Any, place: str) -> Any:
    """Builds a value of the given type from JSON, or raises Damage. Unknown keys are ignored."""
    origin, inner = typing.get_origin(kind), typing.get_args(kind)
    if isinstance(kind, types.UnionType):
        return None if value is None else rebuild(inner[0], value, place)
    if origin is list and isinstance(value, list):
        return [rebuild(inner[0], item, f"{place}[{index}]") for index, item in enumerate(value)]
    if origin is dict and isinstance(value, dict):
        return {key: rebuild(inner[1], item, f"{place}.{key}") for key, item in value.items()}
    if dataclasses.is_dataclass(kind) and isinstance(value, dict):
        for part in dataclasses.fields(kind):
            if part.name not in value and part.default is part.default_factory:  # both MISSING
                raise Damage(f"{place}.{part.name} is missing")
        return kind(**{part.name: rebuild(part.type, value[part.name], f"{place}.{part.name}")
                       for part in dataclasses.fields(kind) if part.name in value})
    if kind is float and isinstance(value, (int, float)) and abs(value) <= sys.float_info.max:
        return float(value)
    if kind in (str, int, bool) and isinstance(value, kind):
        return value
    raise Damage(f"{place} cannot be {json.dumps(value)[:40]}")


def require_version(version: object, latest: int, path: str) -> None:
    if version not in range(1, latest + 1):
        raise Failure(f"{path} has format version {version!r}, and this lockswap reads versions up "
                      f"to {latest}. A later release may read it")


def is_document(start: str, name: str) -> bool:
    """Tells from a file's start whether it has JSON of that format, perhaps after a comment."""
    return re.search(rf'"format"\s*:\s*"{name}"', start) is not None


def without_preamble(text: str, path: str) -> str:
    """Blanks out any lines before the JSON, so that an error still has the right line's number."""
    start = re.search(r'\{\s*"format"', text) or re.search(r'^[ \t]*\{\s*"', text, re.MULTILINE)
    if start is None or text.lstrip().startswith("{"):
        return text
    report(f"warning: {path} has text before its JSON, which is left out")
    return "\n" * text.count("\n", 0, start.start()) + text[start.start():]


def open_document(text: str, path: str, name: str, latest: int, what: str) -> Any:
    try:
        document = json.loads(without_preamble(text, path))
    except (ValueError, RecursionError) as error:
        raise Failure(f"{path} is cut short or damaged: {error}") from error
    if not isinstance(document, dict) or document.get("format") != name:
        raise Failure(f"{path} is JSON, but not {what}")
    require_version(document.get("format_version"), latest, path)
    return document
