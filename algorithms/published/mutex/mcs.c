/* The MCS lock as a backend. The algorithm is in mcs.h. */
#include "include/lockswap_lock.h"

static enum outcome try_acquire(void *state)
{
    return mcs_try_acquire(state, node_take());
}

static enum outcome acquire(void *state, const struct deadline *unused)
{
    (void)unused;
    return mcs_acquire(state, node_take());
}

const struct mutex_backend mcs_mutex_backend = {
    .traits.name = "mcs",
    .traits.summary = "a queue in which each waiter watches its own node",
    .traits.choose_when = "strict order matters, and there are no more threads than cores",
    .traits.source = "Mellor-Crummey and Scott, ACM TOCS 9(1), 1991",
    .traits.preference = "none",
    .traits.fairness = "first come, first served; timed calls can starve",
    .traits.memory = "64 bytes for each holder and waiter; 2 KiB per thread",
    .traits.abandons_waits = false,
    .traits.first_come_first_served = true,
    .try_lock = try_acquire,
    .lock = acquire,
    .unlock = mcs_release,
};
