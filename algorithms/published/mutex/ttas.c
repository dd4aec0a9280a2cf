/* Test-and-test-and-set lock (Rudolph and Segall, 1984; as in Scherer's lectures): waiters read
 * their cached copy of the word, and all rush for it at each release. The loop is in tas.h. */
#include "include/lockswap_lock.h"

static enum outcome try_acquire(void *state)
{
    return acquired_if(ttas_acquire(state, &no_wait));
}

static enum outcome acquire(void *state, const struct deadline *deadline)
{
    return acquired_if(ttas_acquire(state, deadline));
}

const struct mutex_backend ttas_mutex_backend = {
    .traits.name = "ttas",
    .traits.summary = "waiters read until the lock looks free, then exchange",
    .traits.choose_when = "few threads contend, and briefly",
    .traits.source = "Scherer's lectures on mutual exclusion",
    .traits.preference = "running threads",
    .traits.fairness = "waiters can starve",
    .traits.memory = "none",
    .traits.abandons_waits = true,
    .try_lock = try_acquire,
    .lock = acquire,
    .unlock = tas_release,
};
