"""Finds liblockswap.so and asks it about backends and settings, which it alone knows."""

import ctypes
import json
import os
from pathlib import Path
from typing import Any

from .errors import Failure
from .layout import built
from .preload import LOADER_TOKEN, refuse_path_with

PREFIX = "LOCKSWAP_"
KINDS = ("rwlock", "mutex")
# These have just the backends `adaptive` and `glibc`, and unless set they follow the mutex.
SWITCHED_KINDS = ("semaphore", "barrier", "spinlock")
ALL_KINDS = (*KINDS, *SWITCHED_KINDS)

Backend = dict[str, str | bool]


def usual_spelling(name: str) -> str:
    return name.strip().lower().replace("_", "-")


def is_path(backend: str) -> bool:
    """Tells a lock's C file from the name of a backend."""
    return "/" in backend or backend.strip().endswith(".c")


def backend_in(settings: dict[str, str], kind: str) -> str:
    """Returns the backend that the settings give a kind of object, as the library would."""
    if named := settings.get(PREFIX + kind.upper(), "").strip().lower():
        return named
    follows_another = kind in SWITCHED_KINDS and backend_in(settings, "mutex") != "adaptive"
    return "glibc" if follows_another else "adaptive"


def load_unconfigured(path: Path) -> ctypes.CDLL:
    """Loads the library with the user's settings hidden, since it would act on them and exit on a
    bad one."""
    hidden = {name: os.environ.pop(name) for name in list(os.environ) if name.startswith(PREFIX)}
    os.environ[PREFIX + "MEMBARRIER"] = "off"  # a sandbox may kill for the call
    try:
        return ctypes.CDLL(str(path))
    except OSError as error:
        raise Failure(f"cannot load the library: {error}") from error
    finally:
        del os.environ[PREFIX + "MEMBARRIER"]
        os.environ.update(hidden)


class Library:
    def __init__(self, private_copy: Path | None = None) -> None:
        self.path = private_copy or built("liblockswap.so")
        refuse_path_with(LOADER_TOKEN, self.path)
        self._handle = load_unconfigured(self.path)

    def _text_from(self, name: str, *arguments: bytes) -> str:
        function = self._handle[name]
        function.restype = ctypes.c_size_t
        size = function(*arguments, None, ctypes.c_size_t(0)) + 1
        buffer = ctypes.create_string_buffer(size)
        function(*arguments, buffer, ctypes.c_size_t(size))
        return buffer.value.decode(errors="replace")

    def registry(self) -> dict[str, Any]:
        return dict(json.loads(self._text_from("lockswap_registry")))

    def backends(self, kind: str) -> list[Backend]:
        return list(self.registry()[kind])

    def own_backends(self, kind: str) -> list[str]:
        """Lists the backends of a kind, except for the one that passes calls on to glibc."""
        return [str(entry["name"]) for entry in self.backends(kind) if entry["name"] != "glibc"]

    def complaint(self, variable: str, value: str) -> str:
        """Says what is wrong with a setting. The result is empty if nothing is."""
        return self._text_from("lockswap_check_setting", os.fsencode(variable), os.fsencode(value))
