"""Opens a profile in either of its forms."""

import contextlib
import os
from pathlib import Path

from ..errors import Failure
from ..files import MIB, decode, read_bytes
from . import model, raw
from .advice import advise
from .sources import add_source_lines

LARGEST_MIB = 64


def is_profile(data: bytes) -> bool:
    return data.startswith(raw.MAGIC) or f'"{model.FORMAT}"' in decode(data[:4 * MIB])


def profile_in(data: bytes, path: str, times: tuple[float, float] | None = None) -> model.Profile:
    if data.startswith(raw.MAGIC):
        profile = raw.from_bytes(data, path, times)
        add_source_lines(profile)
        advise(profile)
        return profile
    text = decode(data)
    if text.lstrip().startswith("{"):
        return model.from_json(text, path)
    raise Failure(f"{path} is {'not a profile, or its start is damaged' if data else 'empty'}")


def read_profile(path: str, times: tuple[float, float] | None = None) -> model.Profile:
    return profile_in(read_bytes(path, "a profile", LARGEST_MIB), path, times)


def has_writers(path: str) -> bool:
    """Tells whether some process has the profile mapped."""
    line_end = os.fsencode(os.path.realpath(path) + "\n")
    for maps in Path("/proc").glob("[0-9]*/maps"):
        with contextlib.suppress(OSError):
            if line_end in maps.read_bytes():
                return True
    return False
