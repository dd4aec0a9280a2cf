/* The word that the test-and-set locks share, and the variant with capped exponential back-off
 * (Anderson, 1990; as in Scherer's lectures), which other locks are built from. */
#pragma once

#include "algorithms/backend.h"
#include "algorithms/waiting/wait.h"

/* From one transfer of a cache line to about what a sleep would cost. */
#define FIRST_DELAY (MICROSECOND / 8)
#define LONGEST_DELAY (8 * MICROSECOND)

struct tas_lock {
    atomic_bool locked;
};

/* True if the lock was free, and so is now the caller's. */
static inline bool test_and_set(struct tas_lock *lock)
{
    return !atomic_exchange(&lock->locked, true);
}

static inline bool tas_is_locked(struct tas_lock *lock)
{
    return atomic_load(&lock->locked);
}

/* The same as test_and_set(), but it only reads a lock that is held. */
static inline bool test_and_test_and_set(struct tas_lock *lock)
{
    return !tas_is_locked(lock) && test_and_set(lock);
}

static inline void tas_release(void *state)
{
    struct tas_lock *lock = state;

    /* Pairs with the exchange in test_and_set() and the load in tas_is_locked(). */
    atomic_store_explicit(&lock->locked, false, memory_order_release);
    wake(lock);
}

static inline enum outcome tas_try_acquire(void *state)
{
    return acquired_if(test_and_set(state));
}

/* Doubles the waiter's pause, up to the cap, and waits. */
static inline bool back_off(struct waiter *waiter)
{
    waiter->pause = waiter->pause == 0 ? FIRST_DELAY : shorter(2 * waiter->pause, LONGEST_DELAY);
    return wait_more(waiter);
}

static inline bool backoff_acquire(struct tas_lock *lock, const struct deadline *deadline)
{
    struct waiter waiter = waiter_on(lock, deadline);

    while (!test_and_set(lock))
        if (!back_off(&waiter))
            return false;
    return true;
}

/* Test-and-test-and-set: a waiter only reads, until the lock looks free. */
static inline bool ttas_acquire(struct tas_lock *lock, const struct deadline *deadline)
{
    struct waiter waiter = waiter_on(lock, deadline);

    while (!test_and_test_and_set(lock))
        if (!wait_more(&waiter))
            return false;
    return true;
}
