/* The MCS lock as its authors call it: each thread brings its own node to both calls, so the lock
 * has no word for the holder. The backend `mcs` can be set beside it to see what that word costs.
 */
#include "algorithms/published/parts/mcs.h"
#include "bench/model/machine/machine.h"
#include "bench/model/simulator/models/models.h"

static struct {
    _Alignas(CACHE_LINE) struct mcs_node node;
} threads[MOST_MACHINE_THREADS];

static enum outcome acquire(void *state, const struct deadline *unused)
{
    struct mcs_lock *lock = state;
    struct mcs_node *mine = &threads[machine_thread()].node;
    struct mcs_node *predecessor = mcs_join(&lock->tail, mine);

    (void)unused;
    if (predecessor != NULL)
        mcs_wait_behind(predecessor, mine);
    return ACQUIRED;
}

static void release(void *state)
{
    struct mcs_lock *lock = state;
    struct mcs_node *successor =
        mcs_successor_or_set_tail(&lock->tail, &threads[machine_thread()].node, NULL);

    if (successor != NULL)
        mcs_grant(successor);
}

const struct mutex_backend published_mcs_model = {
    .traits.name = "published-mcs",
    .lock = acquire,
    .unlock = release,
};
