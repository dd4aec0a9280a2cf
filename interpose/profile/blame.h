/* Charges the waiting for a mutex or a rwlock to those who hold it meanwhile, as Go's mutex profile
 * does. While a lock has waiters, its debt grows by their number times the time. An unlock claims
 * what has built up during its own hold.
 *
 * Debts are in a table of this process's own, by a hash of the lock's address. A lock that finds
 * its place taken by another goes uncharged. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>

#include "algorithms/system/cpu.h"

#define DEBT_BITS 12
#define WATCHED_HOLD_BITS 3

struct debt {
    _Atomic uint64_t word;  /* zero if nobody waits; see blame.c */
    _Atomic uint64_t since; /* the first waiter's arrival, or the latest exclusive claim */
};

/* A lock that had waiters when the thread took it. Reading the exact clock and the debt for every
 * hold would slow a hot lock down by a third. So once the thread has timed many holds in one tick
 * of the coarse clock, the lock stays here for that tick, and the only holds to be charged are
 * samples and those that the coarse clock shows to be long. */
struct watched_hold {
    const void *lock; /* null if there is none */
    uint64_t tick;
    uint64_t began; /* unless the weight is zero */
    uint16_t weight;
    uint16_t depth; /* of the thread's holds now; over one only for nested reads */
};

INTERNAL struct debt debts[1 << DEBT_BITS];
INTERNAL _Thread_local struct watched_hold watched_holds[1 << WATCHED_HOLD_BITS];

static inline struct debt *debt_of(const void *lock)
{
    return &debts[hash_bits((uintptr_t)lock, DEBT_BITS)];
}

static inline struct watched_hold *watched_hold_of(const void *lock)
{
    return &watched_holds[hash_bits((uintptr_t)lock, WATCHED_HOLD_BITS)];
}

/* If not, taking the lock and releasing it need no call to this file. */
static inline bool blame_may_be_due(const void *lock)
{
    /* Relaxed: a debt orders nothing. */
    return unlikely(watched_hold_of(lock)->lock == lock) ||
           unlikely(atomic_load_explicit(&debt_of(lock)->word, memory_order_relaxed) != 0);
}

/* Call it before any lock is used, and in a forked child. */
void blame_start(void);

/* A waiter may be a sample that stands for several. Returns whether it was counted, and so has to
 * be removed. */
bool blame_add_waiter(const void *lock, unsigned weight, uint64_t now);
void blame_remove_waiter(const void *lock, unsigned weight, uint64_t now, bool acquired);

/* `sample_weight` is the number of calls that this one stands for, or zero. */
void blame_begin_hold(const void *lock, bool is_shared, unsigned sample_weight);

struct charge {
    uint64_t held_for; /* at least; it may have begun before the first waiter came */
    uint64_t held_until;
    uint64_t waiting;
    unsigned weight;
};

/* Call it before the release, or the next owner could claim our debt. */
struct charge blame_end_hold(const void *lock, bool is_shared);
