/* Where the threads that a lock has no use for wait their turns; see restriction.h. One is admitted
 * at a time, and each gets one turn in a round, next to those on neighbouring processors.
 *
 * Locks share queues by a hash. A queue guards nothing: it only decides when a call returns. */
#pragma once

#include <stdatomic.h>

#include "algorithms/runtime/clock.h"
#include "algorithms/runtime/cpu.h"

#define ADMISSION_QUEUE_BITS 8

static inline unsigned admission_queue_number(const void *lock)
{
    return hash_bits((uintptr_t)lock, ADMISSION_QUEUE_BITS);
}

/* For a thread that stays, but finds that the lock has no room for many more. Otherwise a gap
 * between two arrivals may be taken for calm, and dozens be let in at once. */
void admission_note_busy(const void *lock, uint64_t now);

/* Returns at the caller's turn, which comes no sooner than `interval` after the one before, or else
 * without sleeping past the deadline. The interval is some tens of microseconds at most. */
void admission_await(const void *lock, unsigned processor, uint64_t interval,
                     const struct deadline *deadline);

/* How often a sleeper has found that the thread which was to wake it could not run. */
INTERNAL _Atomic uint64_t admission_backstops;
