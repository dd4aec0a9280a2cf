"""Long waits and holds in the Trace Event format, which Perfetto and Chrome open."""

import json

from ..profiling.model import IDLE_KINDS, Event, Profile
from ..text import printable

MICROSECOND = 1e-6


def to_timeline(profile: Profile) -> str:
    events = [(site, event) for site in profile.sites for event in site.events]
    events += [(site, Event("unfinished wait", wait.process, wait.thread, wait.began_seconds,
                            wait.seconds or 0))
               for site in profile.sites if site.kind not in IDLE_KINDS for wait in site.unfinished]
    events.sort(key=lambda pair: (pair[1].began_seconds, -pair[1].seconds))
    start = events[0][1].began_seconds if events else 0
    names = {(event.process, event.thread): event.thread_name for _, event in events
             if event.thread_name}
    trace: list[dict[str, object]] = [
        {"ph": "M", "name": "thread_name", "pid": process, "tid": thread,
         "args": {"name": printable(name)}} for (process, thread), name in names.items()]
    trace += [{"ph": "X", "cat": event.sort, "name": printable(f"{event.sort}: {site.name}"),
               "pid": event.process, "tid": event.thread,
               "ts": round((event.began_seconds - start) / MICROSECOND, 3),
               "dur": round(event.seconds / MICROSECOND, 3),
               "args": {"lock": printable(site.name), "kind": printable(site.kind),
                        "function": printable(event.function)}} for site, event in events]
    return json.dumps({"traceEvents": trace, "displayTimeUnit": "ms",
                       "otherData": {"dropped_events": profile.dropped_events}}) + "\n"
