"""Reads a user's text file however it was saved, and writes one so that nothing is lost."""

import codecs
import contextlib
import io
import os
import re
import tempfile
from collections.abc import Iterable, Iterator

from .errors import Failure

MIB = 1 << 20

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def decode(data: bytes) -> str:
    """Decodes a file's bytes as UTF-8, UTF-16 or UTF-32. What matters in our formats is ASCII, so a
    byte that does not decode is only replaced."""
    encoding = next((name for mark, name in BYTE_ORDER_MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data.count(0) > len(data) // 4:  # UTF-16 with no mark
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    return data.decode(encoding, errors="replace")


def chunks_of(path: str, descriptor: int | None = None) -> Iterator[bytes]:
    """Yields a file's bytes, a mebibyte at a time. With a descriptor, `path` only names it."""
    try:
        with open(path if descriptor is None else os.dup(descriptor), "rb") as file:
            while chunk := file.read(MIB):
                yield chunk
    except OSError as error:
        raise Failure(f"cannot read {path}: {error.strerror}") from error


def gather(chunks: Iterable[bytes], path: str, kind: str, largest_mib: int) -> bytes:
    """Joins a file's chunks, unless it is too large. The limit is far beyond any real file of the
    kind, and stops at /dev/zero."""
    too_large = Failure(f"{path} is over {largest_mib} MiB, too large to be {kind}")
    if os.path.isfile(path) and os.path.getsize(path) > largest_mib * MIB:
        raise too_large
    data = io.BytesIO()
    for chunk in chunks:
        data.write(chunk)
        if data.tell() > largest_mib * MIB:
            raise too_large
    return data.getvalue()


def read_bytes(path: str, kind: str, largest_mib: int) -> bytes:
    return gather(chunks_of(path), path, kind, largest_mib)


def read_text(path: str, kind: str, largest_mib: int = 1) -> str:
    return decode(read_bytes(path, kind, largest_mib))


def split_lines(text: str) -> list[str]:
    return re.split(r"\r\n|\r|\n", text)


def is_special(path: str) -> bool:
    return path.startswith(("/dev/std", "/dev/fd/")) or (os.path.exists(path) and
                                                         not os.path.isfile(path))


def require_writable(path: str) -> None:
    """Fails if the file could not be written, and changes nothing. Call it before a long
    measurement."""
    folder = os.path.dirname(os.path.realpath(path))
    if os.path.isdir(path) or not os.path.basename(path):
        raise Failure(f"cannot write '{path}': that names a folder, not a file")
    if os.path.exists(path) and not os.access(path, os.W_OK):
        raise Failure(f"cannot write {path}: Permission denied")
    if not is_special(path):
        try:
            tempfile.TemporaryFile(dir=folder).close()
        except OSError as error:
            raise Failure(f"cannot write {path}: {error.strerror}") from error


def require_not_input(path: str, inputs: list[str]) -> None:
    """Fails if writing the file would destroy an input. `inputs` may be any words, of which some
    name files."""
    for word in [*inputs, "/dev/stdin"]:
        with contextlib.suppress(OSError, ValueError):
            if os.path.isfile(path) and os.path.samefile(path, word):
                raise Failure(f"{path} is also being read, and would be lost")


def write_whole(path: str, data: bytes, private: bool = False) -> None:
    """Writes a file. An earlier one of that name stays until the new one is complete. A private one
    is for its user alone, and replaces a link instead of following it."""
    target = path if private else os.path.realpath(path)
    partial = f"{target}.{os.getpid()}.partial"
    try:
        if is_special(path):
            with open(path, "ab") as stream:
                stream.write(data)
            return
        with open(partial, "xb", opener=lambda name, flags: os.open(
                name, flags, 0o600 if private else 0o666)) as file:
            if os.path.exists(target) and not private:
                os.fchmod(file.fileno(), os.stat(target).st_mode & 0o777)
            file.write(data)
        os.replace(partial, target)
    except OSError as error:
        if os.path.exists(partial):
            os.unlink(partial)
        raise Failure(f"cannot write {path}: {error.strerror}") from error
