/* The cohort lock as a backend. The algorithm is in cohort.h. */
#include "algorithms/mutex/cohort.h"

static enum outcome try_acquire(void *state)
{
    return cohort_enter(state, true);
}

static enum outcome acquire(void *state, const struct deadline *unused)
{
    (void)unused;
    return cohort_enter(state, false);
}

const struct mutex_backend cohort_mutex_backend = {
    .traits.name = "cohort",
    .traits.summary = "a global back-off lock, passed along an MCS queue within each NUMA node",
    .traits.choose_when = "a hot lock is shared between sockets, and each thread has a core",
    .traits.source = "Dice, Marathe and Shavit, PPoPP 2012",
    .traits.preference = "the holder's NUMA node",
    .traits.fairness = "in order within a node; the nodes compete afresh after 64 hand-offs",
    .traits.memory =
        "up to 128 bytes per lock and NUMA node; 64 bytes per holder or waiter; 2 KiB per thread",
    .traits.abandons_waits = false,
    .traits.uses_topology = true,
    .try_lock = try_acquire,
    .lock = acquire,
    .unlock = cohort_release,
    .destroy = cohort_destroy,
};
