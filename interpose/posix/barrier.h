/* How our barrier lies in a pthread_barrier_t. */
#pragma once

#include "algorithms/default/barrier.h"
#include "algorithms/system/cpu.h"

_Static_assert(offsetof(struct barrier, gate) == 12, "where glibc marks a process-shared one");
_Static_assert(offsetof(struct barrier, departures) == 16, "the last word that glibc uses");

/* Process-shared or misaligned. Ask at each call, since another process may have initialised it. */
static inline bool barrier_needs_glibc(struct barrier *barrier)
{
    /* Relaxed: these bits of the gate never change. */
    return is_misaligned(barrier) ||
           atomic_load_explicit(&barrier->gate, memory_order_relaxed) % BARRIER_SLEEPERS != 0;
}
