/* Semaphores, barriers and spin locks have no routes. Each kind has one algorithm of ours, and a
 * switch that sends all its objects either to that or to glibc. */
#pragma once

#include <stdatomic.h>

#include "algorithms/system/cpu.h"
#include "interpose/settings/names.h"

enum switch_position {
    NOT_YET_USED,
    TO_ADAPTIVE,
    TO_ADAPTIVE_PROFILED, /* with no fast path, so that the profile sees every call */
    TO_GLIBC,
};

INTERNAL atomic_int switches[SWITCHED_KINDS];

ALWAYS_INLINE enum switch_position known_position(enum switched_kind kind)
{
    /* Pairs with the stores in switches.c, which follow all that the library sets up. */
    return atomic_load_explicit(&switches[kind], memory_order_acquire);
}

/* Sets the switch, unless it is set already. The library must have started. */
void switch_note_first_use(enum switched_kind kind, bool is_profiled);

/* With this, no call counts as having reached the library. */
void switches_leave_all_to_glibc(void);
