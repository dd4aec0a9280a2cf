/* The plain reader-writer lock, which BRAVO and the distributed lock are built from: one atomic
 * count of readers, to which a writer adds a large bias (as described by Pechkurov, "Scalable
 * Readers-Writer Lock", 2022). The bias keeps out new readers and other writers from the moment it
 * is added. */
#pragma once

#include "algorithms/backend.h"
#include "algorithms/waiting/wait.h"

/* More than there can be threads, each of which counts at most once. */
#define COUNTER_BIAS (1U << 30)

struct counter_lock {
    atomic_uint count;
};

static inline void counter_read_unlock(struct counter_lock *lock)
{
    if (atomic_fetch_sub(&lock->count, 1) == COUNTER_BIAS + 1)
        wake(writers_key(lock));
}

static inline bool counter_read_lock(struct counter_lock *lock, const struct deadline *deadline)
{
    struct waiter waiter = waiter_on(readers_key(lock), deadline);

    /* Looking first keeps readers that poll from holding the count up for a writer. */
    do {
        if (atomic_load(&lock->count) < COUNTER_BIAS) {
            if (atomic_fetch_add(&lock->count, 1) < COUNTER_BIAS)
                return true;
            counter_read_unlock(lock);
        }
    } while (wait_more(&waiter));
    return false;
}

static inline void counter_write_unlock(struct counter_lock *lock)
{
    atomic_fetch_sub(&lock->count, COUNTER_BIAS);
    wake(readers_key(lock));
}

static inline bool counter_write_lock(struct counter_lock *lock, const struct deadline *deadline)
{
    /* Until it has added the bias, a writer waits for the same event as the readers. */
    struct waiter waiter = waiter_on(readers_key(lock), deadline);

    while (atomic_load(&lock->count) >= COUNTER_BIAS ||
           (atomic_fetch_or(&lock->count, COUNTER_BIAS) & COUNTER_BIAS))
        if (!wait_more(&waiter))
            return false;

    waiter = waiter_on(writers_key(lock), deadline);
    while (atomic_load(&lock->count) != COUNTER_BIAS) {
        if (!wait_more(&waiter)) {
            counter_write_unlock(lock);
            return false;
        }
    }
    return true;
}

/* Never adds the bias only to take it back, which would turn readers away for nothing. */
static inline bool counter_try_write(struct counter_lock *lock)
{
    unsigned unlocked = 0;

    return atomic_compare_exchange_strong(&lock->count, &unlocked, COUNTER_BIAS);
}

static inline void counter_downgrade(struct counter_lock *lock)
{
    atomic_fetch_sub(&lock->count, COUNTER_BIAS - 1);
    wake(readers_key(lock));
}
