"""Estimates a process's waits by looking at its threads again and again, from outside."""

import collections
import math
from dataclasses import dataclass, field
from typing import NamedTuple

from ..frames import Frame
from ..live.layouts import Wait
from ..live.observer import Observer, Sighting
from ..live.threads import Call, call_of, facts_of, read_file, thread_ids
from .model import SHORT_SLEEP_SECONDS
from .unfinished import NANOSECOND


class Spot(NamedTuple):
    """A futex wait, which one look at the stack explains for all later sightings."""

    stack_pointer: int
    program_counter: int
    operation: int
    word: int
    label: int


def spot_of(call: Call | None) -> Spot | None:
    if call is None or not call.is_futex_wait:
        return None
    return Spot(call.stack_pointer, call.program_counter, call.operation, call.arguments[0],
                call.arguments[4])


@dataclass(eq=False)
class Track:
    """What is known of one thread."""

    statistics: bytes = b""  # the scheduler's, at the last look
    spot: Spot | None = None
    still_since: float = 0  # it has not run since then
    short_seconds: float = 0
    short_weights: dict[Spot | None, float] = field(
        default_factory=lambda: collections.defaultdict(float))


@dataclass
class Blame:
    frames: list[Frame]
    seconds: float = 0
    long_seconds: float = 0
    longest: float = 0


def short_share(mean_seconds: float) -> float:
    """Returns the share of the time asleep that is in short sleeps, if lengths are exponential."""
    ratio = SHORT_SLEEP_SECONDS / max(mean_seconds, NANOSECOND)
    return 1 - (1 + ratio) * math.exp(-ratio)


def short_sleep(before: bytes, after: bytes, seconds: float) -> tuple[float, float]:
    """Returns the time in short sleeps between two of a thread's statistics, and its share of the
    time off the processor."""
    if not before or not after:
        return 0, 0
    ran, _, turns = (int(new) - int(old) for old, new in zip(before.split(), after.split()))
    away = max(seconds - ran * NANOSECOND, 0)
    share = short_share(away / turns) if turns > 0 else 0
    return away * share, share


class Sampler:
    def __init__(self, observer: Observer) -> None:
        self.observer, self.pid = observer, observer.pid
        self.tracks: dict[int, Track] = collections.defaultdict(Track)
        self.sightings: dict[Spot, Sighting] = {}
        self.seconds: dict[Spot, float] = collections.defaultdict(float)
        self.threads: dict[Spot, set[int]] = collections.defaultdict(set)
        self.longest: dict[Spot | None, float] = collections.defaultdict(float)  # that has ended
        self.blames: dict[int, dict[tuple[str, ...], Blame]] = collections.defaultdict(dict)
        self.holds: dict[int, tuple[int, float]] = {}  # each lock's holder, and since when

    def follow(self, thread: int, now: float, seconds: float) -> Track:
        track, statistics = self.tracks[thread], read_file(self.pid, thread, "schedstat")
        if statistics and statistics == track.statistics:
            if track.spot is None or track.spot in self.sightings:
                return track
        call = call_of(self.pid, thread)
        short_seconds, share = short_sleep(track.statistics, statistics, seconds)
        if not track.statistics and (facts := facts_of(self.pid, thread)):
            self.observer.ids[facts.own_id] = thread
        self.longest[track.spot] = max(self.longest[track.spot], now - track.still_since)
        track.statistics, track.spot, track.still_since = statistics, spot_of(call), now
        track.short_seconds += short_seconds
        if call:
            track.short_weights[track.spot] += share
        if track.spot and track.spot not in self.sightings:
            seen = self.observer.sight(thread)
            if seen and (spot := spot_of(seen.call)):
                self.sightings.setdefault(spot, seen)
        return track

    def blame(self, wait: Wait, waiters: list[Track], now: float, seconds: float) -> int | None:
        """Charges the waiters' time to the lock's holder, and returns that. It is the same hold as
        before if the thread is, and some waiter has slept through."""
        owner = self.observer.holder_of(wait).thread
        holder = self.observer.ids.get(owner)
        if holder is None or self.tracks[holder] in waiters:
            return None
        earlier, since = self.holds.get(wait.address, (0, now))
        if earlier != holder or all(track.still_since == now for track in waiters):
            since = now
        self.holds[wait.address] = holder, since
        seen = self.observer.sight(holder)
        if seen and self.observer.holder_of(wait).thread == owner:  # or it sleeps for another cause
            frames = seen.frames
        else:
            facts = facts_of(self.pid, holder)
            frames = [Frame("", f"a running thread ({facts.name})" if facts else
                            "a thread that has ended")]
        blame = self.blames[wait.address].setdefault(tuple(one.label for one in frames),
                                                     Blame(frames))
        blame.seconds += len(waiters) * seconds
        blame.long_seconds += len(waiters) * seconds * (since < now)
        blame.longest = max(blame.longest, now - since)
        return holder

    def look(self, now: float, seconds: float) -> bool:
        """Takes one sample, which stands for so many seconds. False if the process has gone."""
        queues: dict[Wait, list[Track]] = collections.defaultdict(list)
        threads = thread_ids(self.pid)
        for thread in threads:
            track = self.follow(thread, now, seconds)
            if track.spot:
                self.seconds[track.spot] += seconds
                self.threads[track.spot].add(thread)
                wait = self.wait_at(track.spot)
                if wait and wait.kind in ("mutex", "rwlock"):
                    queues[wait._replace(access="")].append(track)
        held = {wait.address for wait, waiters in queues.items()
                if self.blame(wait, waiters, now, seconds)}
        for thread in self.tracks.keys() - set(threads):
            self.tracks[thread].spot = None
        self.holds = {address: self.holds[address] for address in held}
        return any(facts_of(self.pid, thread) for thread in threads)

    def wait_at(self, spot: Spot) -> Wait | None:
        return self.sightings[spot].wait if spot in self.sightings else None

    def explain_the_rest(self) -> None:
        """A short sleep is often over before its stack has been read. It is taken to be like
        another at the same instruction and depth, or else for the same word."""
        places = {spot[:3]: (spot, seen) for spot, seen in self.sightings.items()}
        words = {spot.word: (spot, seen) for spot, seen in self.sightings.items()}
        for spot in self.seconds.keys() - self.sightings.keys():
            other, seen = places.get(spot[:3]) or words.get(spot.word) or (spot, None)
            if seen and seen.wait:
                address = (spot.label >> 8 if seen.wait.is_ours else
                           seen.wait.address + spot.word - other.word)
                self.sightings[spot] = seen._replace(wait=seen.wait._replace(address=address))

    def short_seconds(self) -> dict[Spot | None, float]:
        """Deals each thread's short sleeps out to where it was seen asleep at those times."""
        seconds: dict[Spot | None, float] = collections.defaultdict(float)
        for track in self.tracks.values():
            total = sum(track.short_weights.values())
            for spot, weight in track.short_weights.items():
                seconds[spot] += track.short_seconds * weight / total if total else 0
        return seconds
