/* Test-and-set lock with capped exponential back-off (Anderson, 1990; as in Scherer's lectures).
 * The loop is in tas.h. */
#include "include/lockswap_lock.h"

static enum outcome acquire(void *state, const struct deadline *deadline)
{
    return acquired_if(backoff_acquire(state, deadline));
}

const struct mutex_backend backoff_mutex_backend = {
    .traits.name = "backoff",
    .traits.summary = "test-and-set, pausing twice as long after each failure",
    .traits.choose_when = "throughput matters more than any one thread's wait",
    .traits.source = "Scherer's lectures on mutual exclusion",
    .traits.preference = "the newest arrival",
    .traits.fairness = "waiters can starve",
    .traits.memory = "none",
    .traits.abandons_waits = true,
    .try_lock = tas_try_acquire,
    .lock = acquire,
    .unlock = tas_release,
};
