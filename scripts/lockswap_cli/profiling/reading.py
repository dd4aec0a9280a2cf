"""Opens a profile in either of its forms."""

from ..documents import is_document
from ..errors import Failure
from ..files import MIB, decode, read_bytes
from . import model, raw
from .advice import advise
from .sources import add_source_lines
from .unfinished import moment_of

LARGEST_MIB = 64


def is_profile(data: bytes) -> bool:
    return data.startswith(raw.MAGIC) or f'"{model.FORMAT}"' in decode(data[:4 * MIB])


def completed(profile: model.Profile) -> model.Profile:
    """Adds source lines, names and advice to what a raw profile holds."""
    add_source_lines(profile)
    advise(profile)
    return profile


def profile_in(data: bytes, path: str) -> model.Profile:
    if data.startswith(raw.MAGIC):
        return completed(raw.from_bytes(data, path, moment=moment_of(path)))
    text = decode(data)
    if text.lstrip().startswith("{") or is_document(text, model.FORMAT):
        return model.from_json(text, path)
    raise Failure(f"{path} is {'not a profile, or its start is damaged' if data else 'empty'}")


def read_profile(path: str) -> model.Profile:
    return profile_in(read_bytes(path, "a profile", LARGEST_MIB), path)
