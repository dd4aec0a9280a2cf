"""Shows who waits for what: the answer, any deadlock, each wanted lock, and the other threads."""

import collections

from ..live.waits import QUIET_KINDS, Lock, Thread, Waits
from ..screen import shortened, width, wrapped
from ..text import encodable, plural
from .names import frame_with_place

SCREEN_LINES = 23
SCREEN_COLUMNS = 80
WIDEST_NAME = 48
LABEL_WIDTH = 11
# How many of each are shown, unless all are wanted.
MOST_THREADS, MOST_GROUPS, MOST_IDLE, MOST_STEPS, MOST_FRAMES = 3, 3, 2, 5, 12

KINDS = {"internal": "glibc's internal lock", "once": "pthread_once control",
         "backend": "unnamed lock"}
IDLE_TITLES = {"thread": "for another thread to end",
               "futex": "on futexes of the program's own, which may be locks"}


def counted(count: int, verb: str) -> str:
    """Returns "1 thread waits" or "2 threads wait"."""
    return f"{plural(count, 'thread')} {verb}{'s' * (count == 1)}"


class Layout:
    def __init__(self, waits: Waits, everything: bool) -> None:
        self.waits, self.everything = waits, everything
        self.threads = {thread.id: thread for thread in waits.threads}
        self.deadlocked = {thread for cycle in waits.deadlocks for thread in cycle}
        self.wanted = [lock for lock in waits.locks if lock.kind not in QUIET_KINDS]
        self.ends: dict[int, int] = {}

    def lines(self, text: str, label: str | None = None) -> list[str]:
        first = "" if label is None else f"  {label:{LABEL_WIDTH - 2}}"
        columns = width() if self.everything else min(width(), SCREEN_COLUMNS)
        return wrapped(encodable(text), columns, first)

    def name(self, text: str) -> str:
        return text if self.everything else shortened(text, WIDEST_NAME)

    def some(self, texts: list[str], most: int) -> str:
        shown = texts if self.everything else texts[:most]
        return ", ".join(shown) + (f" and {len(texts) - most:,} more" if texts != shown else "")

    def who(self, number: int) -> str:
        return f"{number} ({self.threads[number].name})"

    def title(self, lock: Lock) -> str:
        if lock.kind == "thread":
            return "a thread's end"
        name = self.name(lock.name) or f"at {lock.address:#x}"
        return f"{KINDS.get(lock.kind, lock.kind)} {name}"

    def where(self, thread: Thread, with_call: bool = False) -> str:
        calls = [thread.call] * (with_call or not thread.callers) + thread.callers[:2]
        while len(" < ".join(calls)) > WIDEST_NAME and len(calls) > 1 + with_call:
            calls.pop()
        return f" in {' < '.join(self.name(call) for call in calls if call)}" if any(calls) else ""

    def lock_of(self, number: int) -> Lock | None:
        index = self.threads[number].waits_for
        return None if index is None else self.waits.locks[index]

    def doing(self, number: int) -> str:
        thread, lock = self.threads[number], self.lock_of(number)
        if lock is None or thread.state != "asleep":
            return f"{thread.state}{self.where(thread, with_call=True)}"
        if lock.kind == "thread" and lock.holder is not None:
            return f"waiting for {self.who(lock.holder)} to end,{self.where(thread)}".rstrip(",")
        return f"waiting for {self.title(lock)}{self.where(thread)}"

    def end_of_chain(self, number: int) -> int:
        """Follows the holders to one that waits for no other, or to a cycle."""
        path: dict[int, None] = {}
        while (number not in self.ends and number not in path and number not in self.deadlocked and
               (lock := self.lock_of(number)) and lock.holder is not None):
            path[number] = None
            number = lock.holder
        end = self.ends.get(number, number)
        self.ends |= dict.fromkeys(path, end)
        return end

    def stack(self, number: int) -> list[str]:
        frames = self.threads[number].stack
        shown = frames if self.everything else frames[:MOST_FRAMES]
        texts = [frame_with_place(frame) for frame in shown] + ["..."] * (shown != frames)
        return [line for text in texts for line in self.lines(
            "  " + (text if self.everything else shortened(text, SCREEN_COLUMNS - LABEL_WIDTH - 2)),
            "")]

    def answer(self) -> list[str]:
        process = f"process {self.waits.pid} ({self.waits.program})"
        blocked = sum(len(lock.waiters) for lock in self.wanted)
        if count := len(self.waits.deadlocks):
            text = f"{'Deadlock' if count == 1 else plural(count, 'deadlock')} in {process}."
            behind = sum(self.end_of_chain(thread) in self.deadlocked for thread in self.threads
                         if thread not in self.deadlocked)
            if behind:
                text += f" Outside the cycle, {counted(behind, 'wait')} for it."
        elif blocked:
            text = (f"In {process}, {counted(blocked, 'wait')} for "
                    f"{plural(len(self.wanted), 'lock')}. No deadlock is seen.")
        else:
            text = (f"In {process}, no thread is asleep for a mutex or a rwlock just now. "
                    f"For waits that come and go, see 'lockswap profile --pid {self.waits.pid}'.")
        return self.lines(text)

    def cycle(self, threads: list[int]) -> list[str]:
        lines = []
        for number in threads if self.everything else threads[:MOST_STEPS]:
            thread, lock = self.threads[number], self.lock_of(number)
            assert lock is not None
            holder = self.who(lock.holder or number)
            wish = (f"{holder} to end" if lock.kind == "thread" else
                    f"{self.title(lock)}, held by {'itself' if len(threads) == 1 else holder}")
            lines += self.lines(f"{self.who(number)}{self.where(thread)}", "thread")
            lines += self.lines(wish, "wants") + self.stack(number)
        if len(threads) > MOST_STEPS and not self.everything:
            lines.append(f"  and so on, round {plural(len(threads), 'thread')}")
        if len(threads) == 1:
            lines.append("  It stays there unless another thread unlocks on its behalf.")
        return lines

    def holder(self, lock: Lock) -> list[str]:
        if lock.holder is None:
            readers = f"{plural(lock.readers, 'reader')}; " if lock.readers else "unknown; "
            return self.lines(readers + lock.unknown_holder, "held by")
        if lock.holder in self.deadlocked:
            return self.lines(f"{self.who(lock.holder)}, in the deadlock", "held by")
        lines = self.lines(f"{self.who(lock.holder)}, {self.doing(lock.holder)}", "held by")
        if (end := self.end_of_chain(lock.holder)) != lock.holder:
            lines += self.lines(f"{self.who(end)}, " + (
                "in the deadlock" if end in self.deadlocked else self.doing(end)), "ends at")
        return lines + self.stack(lock.holder)

    def waiters(self, numbers: list[int]) -> list[str]:
        groups = collections.defaultdict(list)
        for thread in (self.threads[number] for number in numbers):
            how = ((f" to {thread.access}" if thread.access else "") + self.where(thread) +
                   ", with a time limit" * thread.has_time_limit)
            groups[how, *(frame.place for frame in thread.stack)].append(thread.id)
        ranked = sorted(groups.items(), key=lambda group: -len(group[1]))
        lines: list[str] = []
        for (how, *_), members in ranked if self.everything else ranked[:MOST_GROUPS]:
            lines += self.lines(self.some([self.who(one) for one in members], MOST_THREADS) + how,
                                "" if lines else "waiting") + self.stack(members[0])
        if len(ranked) > MOST_GROUPS and not self.everything:
            rest = sum(len(members) for _, members in ranked[MOST_GROUPS:])
            lines += self.lines(f"and {rest:,} more, elsewhere", "")
        return lines

    def blocks(self) -> list[list[str]]:
        blocks = [self.cycle(threads) for threads in self.waits.deadlocks]
        for lock in self.wanted:
            if outside := [one for one in lock.waiters if one not in self.deadlocked]:
                heading = f"{self.title(lock)}: {counted(len(lock.waiters), 'wait')}"
                blocks.append(self.lines(heading) + self.holder(lock) + self.waiters(outside))
        return blocks

    def others(self) -> list[str]:
        lines: list[str] = []
        for kind in QUIET_KINDS:
            locks = [lock for lock in self.waits.locks
                     if lock.kind == kind and not self.deadlocked.issuperset(lock.waiters)]
            if not locks:
                continue
            count = sum(one not in self.deadlocked for lock in locks for one in lock.waiters)
            what = IDLE_TITLES.get(kind, f"on {plural(len(locks), kind)}")
            places = dict.fromkeys(
                self.name(lock.name) or self.where(self.threads[lock.waiters[0]]).strip()
                for lock in locks)
            named = self.some([place for place in places if place], MOST_IDLE)
            if self.everything:
                lines += self.lines(f"{plural(count, 'thread')} {what}", "idle")
                for lock in locks:
                    lines += self.lines(self.title(lock), "") + self.waiters(lock.waiters)
            else:
                lines += self.lines(f"{plural(count, 'thread')} {what}{named and ': '}{named}",
                                    "" if lines else "idle")
        states = collections.Counter(thread.state for thread in self.waits.threads
                                     if thread.waits_for is None)
        if states:
            lines += self.lines(
                ", ".join(f"{count:,} {state}{' in other calls' * (state == 'asleep')}"
                          for state, count in states.most_common()) +
                (". A thread that spins for a lock counts as running." * ("running" in states)),
                "others")
        return lines


def waits_lines(waits: Waits, everything: bool) -> list[str]:
    """Lays it out on one screen, unless `everything` is wanted. Stacks are not counted."""
    layout = Layout(waits, everything)
    lines, end, blocks = layout.answer(), layout.others(), layout.blocks()
    has_stacks = any(thread.stack for thread in waits.threads)
    for index, block in enumerate(blocks):
        is_full = (index >= MOST_GROUPS if has_stacks else
                   len(lines + block + end) + 3 > SCREEN_LINES)
        if index and is_full and not everything:
            lines += layout.lines(f"Not shown: {len(blocks) - index:,} more. See --details.")
            break
        lines += [""] * (index > 0 or not waits.deadlocks) + block
    return lines + [""] * bool(end) + end
