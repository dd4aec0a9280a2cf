/* Virtual cores, each with a thread and a clock of its own. The one that is earliest runs. */
#pragma once

#include "tests/support/machine/machine.h"

/* Times are in picoseconds. config/simulator.ini says what each is. */
#define COSTS(X)                                                                                   \
    X(hit)                                                                                         \
    X(atomic)                                                                                      \
    X(transfer)                                                                                    \
    X(far_transfer)                                                                                \
    X(call) X(clock) X(system_call) X(sleep) X(wake) X(fence) X(fence_per_core) X(interrupt)

#define NANOSECOND UINT64_C(1000)

struct costs {
#define FIELD(name) uint64_t name;
    COSTS(FIELD)
#undef FIELD
    unsigned cores_per_socket;
};

struct counts {
    uint64_t steps; /* of the simulation: calls of machine_*() */
    uint64_t transfers;
    uint64_t sleeps;
    uint64_t fences;
};

extern struct costs costs;
extern struct counts counts;

/* Until cores_run(), no line has to be transferred and the caller is this core. */
void cores_act_as(unsigned core);

/* Never returns. It calls `at_step` whenever counts.steps has reached its last result. */
_Noreturn void cores_run(unsigned cores, void (*thread)(void), uint64_t (*at_step)(void));

bool cores_are_running(void);
uint64_t core_time(void);
void core_spend(uint64_t duration);

/* Lets every core that is earlier by more than `lead` run first. */
void core_await_turn(uint64_t lead);
