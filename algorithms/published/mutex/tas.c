/* Test-and-set lock (as in Scherer's lectures): a waiter repeats the atomic exchange, and so takes
 * the cache line from the holder and from every other waiter each time. */
#include "include/lockswap_lock.h"

static enum outcome acquire(void *state, const struct deadline *deadline)
{
    struct waiter waiter = waiter_on(state, deadline);

    while (!test_and_set(state))
        if (!wait_more(&waiter))
            return BUSY;
    return ACQUIRED;
}

const struct mutex_backend tas_mutex_backend = {
    .traits.name = "tas",
    .traits.summary = "waiters repeat an atomic exchange",
    .traits.choose_when = "you want the simplest baseline",
    .traits.source = "Scherer's lectures on mutual exclusion",
    .traits.preference = "running threads",
    .traits.fairness = "waiters can starve",
    .traits.memory = "none",
    .traits.abandons_waits = true,
    .try_lock = tas_try_acquire,
    .lock = acquire,
    .unlock = tas_release,
};
