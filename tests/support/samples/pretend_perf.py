#!/usr/bin/python3 -IS
"""Stands in for the perf of another machine. PRETEND says which; its counts are made up."""

import os
import subprocess
import sys

arguments, machine = sys.argv[1:], os.environ["PRETEND"]
if arguments == ["--version"]:
    print("perf version 0.0")
    sys.exit()
with open(os.environ["PRETEND_LOG"], "a") as log:
    print(os.environ.get("LC_ALL"), os.environ.get("LD_PRELOAD"), file=log)

events = arguments[arguments.index("-e") + 1].replace("{", "").replace("}", "").split(",")
if machine == "restricted":
    sys.exit("Error:\nAccess to performance monitoring and observability operations is limited.\n"
             "Consider adjusting /proc/sys/kernel/perf_event_paranoid setting")
if machine == "user" and any(event.startswith("syscalls:") for event in events):
    sys.exit("event syntax error\nError: No permissions to read /sys/kernel/tracing/events")

COUNTS = {"cycles": 2000, "instructions": 3000, "L1-dcache-load-misses": 70, "LLC-load-misses": 5}
subprocess.run(arguments[arguments.index("--") + 1:])
with open(arguments[arguments.index("-o") + 1], "w") as output:
    for event in events:
        count = "<not supported>" if machine == "virtual" and event in COUNTS else COUNTS.get(event)
        share = "50.00" if event == "LLC-load-misses" else "100.00"
        scope = ":u" if machine == "user" else ""
        print(f"{count or 1};;{event}{scope};1000;{share};;", file=output)
