"""Turns the checker's trace into a listing of the lock's own steps, with their source lines."""

import re
from pathlib import Path
from typing import NamedTuple

from ..files import read_text, split_lines
from ..outside.lock_file import LockFile, shown_name
from ..outside.workshop import run_tool, workshop
from .checker import Step

# A schedule that never ends shows its start, and then the loop that it has come to.
MOST_LINES = 80
LAST_LINES = 12

# The letters are those of bench/model/checker/lock_scenario.c.
INTENTIONS = {"wzdG": "asks for the lock", "W": "tries the lock", "ryhsg": "asks for a read lock",
              "R": "tries for a read lock", "tev": "asks for the lock, with a deadline",
              "u": "asks for a read lock, with a deadline",
              "xX": "is to release another thread's hold", "n": "exits"}
WORDINGS = {r"== has the lock to write": "has the lock", r"== unlocks ": "unlocks",
            r"== has the lock to read": "has a read lock",
            r"(read|write) data\+0": r"\1s the data that the lock guards",
            r"free lock\+0": "frees the lock's memory, as its last user may",
            r"sleep on [^,]*": "goes to sleep", r"sleep on .*, and (.*)": r"goes to sleep, to \1",
            r"wake up": "wakes up", r"wake [1-9]\d* on .*": "wakes a sleeper",
            r"(FAULT: .*)": r"\1"}


class Frame(NamedTuple):
    function: str
    file: str
    line: int


def frames_at(checker: Path, sites: set[int]) -> dict[int, list[Frame]]:
    """Returns each site's frames, from the innermost of the inlined calls outwards."""
    output = run_tool("addr2line", "-aife", checker,
                      text="".join(f"{site - 1:#x}\n" for site in sites if site)).stdout
    return {int(address, 16) + 1: [Frame(function, file, int(line)) for function, file, line in
                                   re.findall(r"^(.*)\n(.*):(\d+).*$", body, re.MULTILINE)]
            for address, body in re.findall(r"^0x(\w+)\n((?:(?!0x).*\n)*)", output, re.MULTILINE)}


def event_in(text: str) -> str:
    """Words a step that the scenario or the kernel took. It is empty for one of no interest."""
    if letter := re.fullmatch(r"== step (\w)", text):
        return next((words for letters, words in INTENTIONS.items() if letter[1] in letters), "")
    return next((found.expand(words) for pattern, words in WORDINGS.items()
                 if (found := re.fullmatch(pattern, text))), "")


def is_algorithm(frame: Frame) -> bool:
    return re.search(r"algorithms/(published|default)/", frame.file) is not None


class Listing:
    def __init__(self, lock: LockFile | None) -> None:
        self.own_path = lock.path if lock else ""
        self.own_file = shown_name(lock.path) if lock else ""
        self.own_source = split_lines(read_text(str(workshop().folder / lock.folder / "lock.c"),
                                                "a lock", 8)) if lock else []
        self.lines: list[str] = []
        self.thread = -1
        self.place: Frame | None = None

    def add(self, thread: int, text: str, place: Frame | None = None) -> None:
        if thread != self.thread:
            self.lines.append(f"thread {thread}")
        if place is not None and (place, thread) != (self.place, self.thread):
            # The copy has one line more at its top.
            is_own = place.file == self.own_file
            source = self.own_source[place.line:place.line + 1] * is_own
            name = Path(self.own_path if is_own else place.file).name
            self.lines.append(f"  {name}:{place.line}  " +
                              (source[0].strip() if source else f"in {place.function}()"))
        self.thread, self.place = thread, place
        line = ("      " if place else "  ") + text
        if line != self.lines[-1]:
            self.lines.append(line)

    def add_step(self, step: Step, frames: list[Frame], is_last: bool) -> None:
        """Leaves out what waiting and waking do inside, unless the fault is there."""
        depth = next((depth for depth, frame in enumerate(frames) if frame.file == self.own_file),
                     next((depth for depth, frame in enumerate(frames) if is_algorithm(frame)),
                          None))
        if not frames:
            if event := event_in(step.text):
                self.add(step.thread, event)
        elif depth is not None and (depth == 0 or is_last or is_algorithm(frames[0])):
            self.add(step.thread, step.text, frames[depth])
        elif depth is not None:
            self.add(step.thread, f"calls {frames[depth - 1].function}()", frames[depth])
        elif is_last:
            self.add(step.thread, step.text, frames[-1])


def listing_of(steps: list[Step], checker: Path, lock: LockFile | None) -> tuple[str, ...]:
    frames, listing = frames_at(checker, {step.site for step in steps}), Listing(lock)
    for number, step in enumerate(steps, start=1):
        listing.add_step(step, frames.get(step.site, []), is_last=number >= len(steps) - 1)
    lines = listing.lines
    if len(lines) > MOST_LINES:
        lines[MOST_LINES - LAST_LINES:-LAST_LINES] = [f"... {len(lines) - MOST_LINES} lines ..."]
    return tuple(lines)
