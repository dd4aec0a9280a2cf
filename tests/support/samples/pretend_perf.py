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
# The further events of the machines that have any. One that another has is an unknown name.
OWN_EVENTS = {
    "xeon": {"l2_rqsts.rfo_miss": 100, "mem_load_l3_hit_retired.xsnp_fwd": 20,
             "mem_load_l3_miss_retired.remote_hitm": 3, "power/energy-pkg/": 2.5},
    "skylake": {"l2_rqsts.rfo_miss": 100, "mem_load_l3_hit_retired.xsnp_hitm": 30},
    "epyc": {f"ls_dmnd_fills_from_sys.{source}": 40
             for source in ("local_ccx", "near_cache", "far_cache")},
    "neoverse": {"l2d_cache_refill_wr": 7, "remote_access": 0, "strex_fail_spec": 1},
}
FEW_COUNTERS = {"skylake": 6, "epyc": 6}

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
COUNTS |= OWN_EVENTS.get(machine, {})
for event in events:
    if event not in COUNTS and any(event in own for own in OWN_EVENTS.values()):
        sys.exit(f"event syntax error: '{event}'")
hardware = [event for event in events if event.partition(":")[0] in COUNTS]
if machine == "new-virtual" and hardware == events:  # as perf 7 does
    sys.exit(f"Error:\nNo supported events found.\nThe {events[0]} event is not supported.")


def lines_for(event):
    count = COUNTS.get(event.partition(":")[0], 1) * (2 if event == "cycles:k" else 1)
    if event.startswith("power/"):
        return [f"{count:.2f};Joules;{event};1000;100.00;;" if "-a" in arguments else
                f"<not supported>;Joules;{event};0;100.00;;"]
    if machine in OWN_EVENTS:
        is_shared = event in hardware and len(hardware) > FEW_COUNTERS.get(machine, 99)
        return [f"{count};;{event};{'500;50.00' if is_shared else '1000;100.00'};;"]
    if machine == "emulated" and "L1" in event:
        return [f"0;;{event};1000;100.00;;"]
    if machine == "hybrid" and event in COUNTS:
        # An eighth of the time is on P-cores. Each share is cut down to a whole per cent.
        if event == "L1-dcache-load-misses":
            return [f"<not supported>;;cpu_atom/{event}/;0;100.00;;",
                    f"{8 * count};;cpu_core/{event}/;125;12.00;;"]
        return [f"{count};;cpu_atom/{event}/;875;87.00;;",
                f"{count};;cpu_core/{event}/;125;12.00;;"]
    if (machine.endswith("virtual") and event in COUNTS) or (machine == "zen" and "LLC" in event):
        return [f"<not supported>;;{event};0;100.00;;"]
    time = "500;50.00" if event == "LLC-load-misses" else "1000;100.00"
    return [f"{count};;{event}{':u' if machine == 'user' else ''};{time};;"]


subprocess.run(arguments[arguments.index("--") + 1:])
with open(arguments[arguments.index("-o") + 1], "w") as output:
    print(*(line for event in events for line in lines_for(event)), sep="\n", file=output)
