/* C-PTL-TKT as a backend. The algorithm is in c_ptl_tkt.h. */
#include "algorithms/published/parts/c_ptl_tkt.h"
#include "include/lockswap_lock.h"

_Static_assert(sizeof(struct c_ptl_tkt_lock) <= MUTEX_STATE_SIZE, "fits in pthread_mutex_t");

static enum outcome try_acquire(void *state)
{
    return c_ptl_tkt_enter(state, true);
}

static enum outcome acquire(void *state, const struct deadline *unused)
{
    (void)unused;
    return c_ptl_tkt_enter(state, false);
}

static void release(void *state)
{
    c_ptl_tkt_release(state);
}

static void destroy(void *state)
{
    c_ptl_tkt_destroy(state);
}

const struct mutex_backend c_ptl_tkt_mutex_backend = {
    .traits.name = "c-ptl-tkt",
    .traits.summary = "a ticket lock in each NUMA node, and another of the nodes",
    .traits.choose_when = "sockets must fairly share a hot lock, with a few threads on each",
    .traits.source = "Dice, Marathe and Shavit, ACM TOPC 1(2), 2015",
    .traits.preference = "the holder's NUMA node",
    .traits.fairness = "a node keeps it for 100 hand-offs at most; timed calls can starve",
    .traits.memory = "up to 512 bytes per lock and NUMA node",
    .traits.abandons_waits = false,
    .traits.uses_topology = true,
    .try_lock = try_acquire,
    .lock = acquire,
    .unlock = release,
    .destroy = destroy,
};
