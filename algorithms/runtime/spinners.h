/* A limit on the threads that spin for one lock. The count starts afresh every few spins' time, so
 * a spinner that is preempted, or left behind by a fork, does not keep its place.
 *
 * Relaxed throughout: the count orders nothing, and any value is safe. */
#pragma once

#include "algorithms/runtime/wait.h"

/* More only take the cache line from one another. */
#define MOST_SPINNERS 4
/* 65 microseconds. */
#define SPINNERS_PERIOD_BITS 16
#define SPINNERS_COUNT 0xFFU

struct spinners {
    atomic_uint word; /* the low bits of the period's number, above the count */
};

/* Returns zero if there are enough already, and otherwise a value for spinners_leave(). */
static inline unsigned spinners_join(struct spinners *spinners, uint64_t now)
{
    unsigned period = (unsigned)(now >> SPINNERS_PERIOD_BITS) * (SPINNERS_COUNT + 1);
    unsigned word = atomic_load_explicit(&spinners->word, memory_order_relaxed);
    unsigned count;

    do {
        count = (word & ~SPINNERS_COUNT) == period ? word & SPINNERS_COUNT : 0;
        if (count >= MOST_SPINNERS)
            return 0;
    } while (!atomic_compare_exchange_strong_explicit(&spinners->word, &word, period + count + 1,
                                                      memory_order_relaxed, memory_order_relaxed));
    return period + count + 1;
}

static inline void spinners_leave(struct spinners *spinners, unsigned seat)
{
    unsigned word = seat;

    while (!atomic_compare_exchange_strong_explicit(&spinners->word, &word, word - 1,
                                                    memory_order_relaxed, memory_order_relaxed))
        if ((word ^ seat) > SPINNERS_COUNT || (word & SPINNERS_COUNT) == 0)
            return;
}
