/* Virtual cores, each with a thread and a clock of its own. The one that is earliest runs. */
#pragma once

#include "algorithms/system/clock.h"
#include "bench/model/machine/machine.h"

/* Times are in picoseconds. config/simulator.ini says what each is. */
#define NANOSECOND UINT64_C(1000)

struct costs {
    uint64_t hit, atomic, call, named_call, clock;
    uint64_t transfer, middle_transfer, far_transfer, shared_read;
    uint64_t system_call, sleep, wake, fence, fence_per_core, interrupt;
};

struct shape {
    unsigned cores_per_group;
    unsigned cores_per_socket;
    unsigned sockets;
    unsigned overlapping_misses;
};

struct counts {
    uint64_t steps; /* of the simulation: accesses to memory, and calls of the kernel */
    uint64_t transfers;
    uint64_t sleeps;
    uint64_t time_outs;
    uint64_t fences;
};

extern struct costs costs;
extern struct shape shape;
extern struct counts counts;

__extension__ typedef unsigned __int128 core_set;

static inline core_set only(unsigned core)
{
    return (core_set)1 << core;
}

/* Call it once `shape` is set. */
void cache_start(void);

/* For a write or a reading of the clock: later loads do not overlap with earlier ones. */
void cache_end_scan(void);

/* Until cores_run(), no line has to be transferred and the caller is this core. */
void cores_act_as(unsigned core);

/* Never returns. It calls `at_step` whenever counts.steps has reached its last result. */
_Noreturn void cores_run(unsigned cores, void (*thread)(void), uint64_t (*at_step)(void));

bool cores_are_running(void);
/* That of the earliest core. */
uint64_t cores_time(void);
/* The sum over all cores, up to that time. */
uint64_t cores_time_asleep(void);

uint64_t core_time(void);
void core_spend(uint64_t duration);

/* Lets every core that is earlier by more than `lead` run first. */
void core_await_turn(uint64_t lead);

/* A core that spins on lines in its own cache affects no other, so most of its looks are skipped.
 * The first of these tells that it has done something else, and the second that a line which those
 * cores may be spinning on has changed. */
void core_note_activity(void);
void cores_stir(core_set cores);
