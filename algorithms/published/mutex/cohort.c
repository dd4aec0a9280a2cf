/* C-BO-MCS (Dice, Marathe and Shavit, "Lock Cohorting", PPoPP 2012): a global back-off lock, and an
 * MCS lock for each NUMA node. A thread takes its node's lock and then the global one, unless its
 * predecessor has passed that on. So the lock stays on one node for a bounded run of hand-offs.
 *
 * A run ends with the release of the global lock and then the local one, and a thread that waits
 * for the global lock backs off only when it has lost a race. Without either, the local successor
 * would win the global lock straight back.
 *
 * There are two additions. The paper's waiters never sleep, and one that does would lose every
 * race, so it first raises a barrier against the other nodes. And there is an exit guard, since a
 * thread on another node can enter between the two releases, and may go on to free the lock. */
#include "algorithms/published/parts/cohort.h"
#include "algorithms/published/parts/patience.h"
#include "include/lockswap_lock.h"

/* The paper's bound on consecutive hand-offs within a node. */
#define MOST_LOCAL_HAND_OFFS BOUND(64, 2)

/* In side memory. A hand-off within a node writes to none of the first cache line. */
struct cohort_lock {
    struct tas_lock global;
    struct exit_guard guard;
    struct arrival_barrier barrier;
    struct cohort *owner; /* guarded by `global` */
    struct cohort cohorts[];
};

static void acquire_global(struct cohort_lock *lock)
{
    struct waiter waiter = waiter_on(&lock->global, NULL);
    struct patience patience = {0};
    uint64_t delay = FIRST_DELAY;

    barrier_await(&lock->barrier);
    for (;; wait_or_raise_barrier(&waiter, &patience, &lock->barrier)) {
        waiter.pause = 0;
        if (tas_is_locked(&lock->global))
            continue;
        if (test_and_set(&lock->global))
            break;
        waiter.pause = delay;
        delay = shorter(2 * delay, LONGEST_DELAY);
    }
    barrier_lower(&lock->barrier, &patience);
}

static enum outcome enter(void *state, bool only_try)
{
    struct cohort_lock *lock =
        side_memory(state, sizeof *lock + topology_nodes() * sizeof(struct cohort));

    if (lock == NULL)
        return OUT_OF_RESOURCES;

    struct cohort *mine = &lock->cohorts[topology_current_node()];
    enum outcome outcome = cohort_join(mine, only_try);

    if (outcome != ACQUIRED || cohort_has_inherited(mine))
        return outcome;
    if (!only_try) {
        acquire_global(lock);
    } else if (!test_and_test_and_set(&lock->global)) {
        cohort_leave(mine);
        return BUSY;
    }
    lock->owner = mine;
    return ACQUIRED;
}

static void release(void *state)
{
    struct cohort_lock *lock = side_find(state);
    struct cohort *mine = lock->owner;

    if (cohort_pass(mine, MOST_LOCAL_HAND_OFFS))
        return;
    exit_guard_raise(&lock->guard);
    tas_release(&lock->global);
    cohort_leave(mine);
    exit_guard_lower(&lock->guard);
}

static enum outcome try_acquire(void *state)
{
    return enter(state, true);
}

static enum outcome acquire(void *state, const struct deadline *unused)
{
    (void)unused;
    return enter(state, false);
}

static void destroy(void *state)
{
    side_detach(state);
}

const struct mutex_backend cohort_mutex_backend = {
    .traits.name = "cohort",
    .traits.summary = "a back-off lock, passed along each NUMA node's MCS queue",
    .traits.choose_when = "a hot lock is shared between sockets, and each thread has a core",
    .traits.source = "Dice, Marathe and Shavit, PPoPP 2012",
    .traits.preference = "the holder's NUMA node",
    .traits.fairness = "in order within a node; nodes race after 64 hand-offs, sleeping ones first",
    .traits.memory =
        "up to 256 bytes per lock and NUMA node; 64 bytes per holder or waiter; 2 KiB per thread",
    .traits.abandons_waits = false,
    .traits.uses_topology = true,
    .try_lock = try_acquire,
    .lock = acquire,
    .unlock = release,
    .destroy = destroy,
};
