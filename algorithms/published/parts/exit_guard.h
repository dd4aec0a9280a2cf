/* For a published release that lets another thread in before its own last step. That thread may
 * unlock and free the lock, so every unlock first waits here until the one before has finished.
 * Only a release that began with the lock held exclusively may raise the guard. */
#pragma once

#include "algorithms/waiting/wait.h"

struct exit_guard {
    atomic_bool raised;
};

static inline void exit_guard_await(struct exit_guard *guard)
{
    if (unlikely(atomic_load(&guard->raised))) {
        struct waiter waiter = waiter_on(guard, NULL);

        while (atomic_load(&guard->raised))
            wait_more(&waiter);
    }
}

static inline void exit_guard_raise(struct exit_guard *guard)
{
    exit_guard_await(guard);
    /* Relaxed: published by whichever store lets the next thread in. */
    atomic_store_explicit(&guard->raised, true, memory_order_relaxed);
}

/* The last access to the lock. */
static inline void exit_guard_lower(struct exit_guard *guard)
{
    /* Pairs with the loads in exit_guard_await(). */
    atomic_store_explicit(&guard->raised, false, memory_order_release);
    wake(guard);
}
