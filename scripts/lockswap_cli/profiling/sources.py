"""Finds the file and line of each frame, with addr2line, where there is debug information."""

import os
import re
import shutil
import subprocess

from ..errors import report
from ..frames import Frame
from ..launch import own_environment
from .model import Profile

NOTES_BYTES = 1 << 16  # linkers put the build id near the start
TIME_LIMIT_SECONDS = 60


def is_unchanged(path: str, build_id: str) -> bool:
    try:
        if not os.path.isfile(path):
            return False
        with open(path, "rb") as file:
            return bytes.fromhex(build_id) in file.read(NOTES_BYTES)
    except (OSError, ValueError):
        return False


def lines_in(path: str, offsets: list[str]) -> dict[int, str]:
    """Looks up the source line of each offset. Of inlined calls the last is kept, since it is the
    one in the frame's own function."""
    try:
        output = subprocess.run(["addr2line", "--addresses", "--inlines", f"--exe={path}"],
                                input="\n".join(offsets), capture_output=True, text=True,
                                errors="replace", timeout=TIME_LIMIT_SECONDS,
                                env=own_environment() | {"DEBUGINFOD_URLS": ""}).stdout
    except (OSError, subprocess.TimeoutExpired):
        report(f"warning: addr2line gave no source lines for {path}")
        return {}
    lines, offset = {}, 0
    for line in output.splitlines():
        if re.fullmatch("0x[0-9a-f]+", line):
            offset = int(line, 16)
        elif found := re.match(r"([^?].*:[1-9]\d*)", line):
            lines[offset] = found[1]
    return lines


def add_source_lines(profile: Profile) -> None:
    files: dict[tuple[str, str], list[tuple[Frame, str]]] = {}
    for site in profile.sites:
        for frame in [*site.stack, *(waiter.frame for waiter in [*site.waiters, *site.holders])]:
            if found := re.search(r"\+(0x[0-9a-f]+)$", frame.place):
                files.setdefault((frame.path, frame.build_id), []).append((frame, found[1]))
    if files and not shutil.which("addr2line"):
        report("source lines need addr2line. On Debian, run: apt-get install binutils")
        return
    for (path, build_id), frames in files.items():
        if is_unchanged(path, build_id):
            lines = lines_in(path, list({offset for _, offset in frames}))
            for frame, offset in frames:
                frame.source = lines.get(int(offset, 16), "")
