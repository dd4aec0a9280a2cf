#!/usr/bin/python3 -IS
"""Stands in for the perf of another machine. PRETEND says which; its counts are made up. It refuses
in the words of perf 6.1, since lockswap tells refusals apart by their words."""

import os
import subprocess
import sys

RESTRICTED = """Error:
Access to performance monitoring and observability operations is limited.
Consider adjusting /proc/sys/kernel/perf_event_paranoid setting to open
access to performance monitoring and observability operations for processes
without CAP_PERFMON, CAP_SYS_PTRACE or CAP_SYS_ADMIN Linux capability.
More information can be found at 'Perf events and tool security' document:
https://www.kernel.org/doc/html/latest/admin-guide/perf-security.html
perf_event_paranoid setting is 4:
  -1: Allow use of (almost) all events by all users
      Ignore mlock limit after perf_event_mlock_kb without CAP_IPC_LOCK
>= 0: Disallow raw and ftrace function tracepoint access
>= 1: Disallow CPU event access
>= 2: Disallow kernel profiling
To make the adjusted perf_event_paranoid setting permanent preserve it
in /etc/sysctl.conf (e.g. kernel.perf_event_paranoid = <setting>)"""
NO_TRACEFS = """event syntax error: 'syscalls:sys_enter_futex'
                     \\___ can't access trace events

Error:\tNo permissions to read /sys/kernel/tracing/events/syscalls/sys_enter_futex
Hint:\tTry 'sudo mount -o remount,mode=755 /sys/kernel/tracing/'

Run 'perf list' for a list of valid events"""
COUNTS = {"cycles": 2000, "instructions": 3000, "L1-dcache-loads": 1000,
          "L1-dcache-load-misses": 70, "LLC-loads": 20, "LLC-load-misses": 5,
          "cache-references": 50, "cache-misses": 10}

arguments, machine = sys.argv[1:], os.environ["PRETEND"]
if arguments == ["--version"]:
    print("perf version 0.0")
    sys.exit()
with open(os.environ["PRETEND_LOG"], "a") as log:
    print(os.environ.get("LC_ALL"), os.environ.get("LD_PRELOAD"), file=log)

events = arguments[arguments.index("-e") + 1].replace("{", "").replace("}", "").split(",")
if machine in ("user", "restricted") and any(event.startswith("syscalls:") for event in events):
    sys.exit(NO_TRACEFS)
if machine == "restricted":
    sys.exit(RESTRICTED)


def lines_for(event):
    count = COUNTS.get(event, 1)
    if machine == "hybrid" and event in COUNTS:
        # An eighth of the time is on P-cores. Each share is cut down to a whole per cent.
        if event == "L1-dcache-load-misses":
            return [f"<not supported>;;cpu_atom/{event}/;0;100.00;;",
                    f"{8 * count};;cpu_core/{event}/;125;12.00;;"]
        return [f"{count};;cpu_atom/{event}/;875;87.00;;",
                f"{count};;cpu_core/{event}/;125;12.00;;"]
    if (machine == "virtual" and event in COUNTS) or (machine == "zen" and "LLC" in event):
        return [f"<not supported>;;{event};0;100.00;;"]
    time = "500;50.00" if event == "LLC-load-misses" else "1000;100.00"
    return [f"{count};;{event}{':u' if machine == 'user' else ''};{time};;"]


subprocess.run(arguments[arguments.index("--") + 1:])
with open(arguments[arguments.index("-o") + 1], "w") as output:
    print(*(line for event in events for line in lines_for(event)), sep="\n", file=output)
