/* C-RW-WP (Calciu, Dice, Lev, Luchangco, Marathe and Shavit, "NUMA-Aware Reader-Writer Locks",
 * PPoPP 2013), the C-RW lock that prefers writers. Its parts are in c_rw.h.
 *
 *     reader                                   writer
 *     arrive                                   wait for the barrier
 *     if the cohort lock is taken, depart,     take the cohort lock
 *         wait until it is free, and           wait until every reader has departed
 *         start again
 *
 * So a run of writers on one node is not broken up by readers. A reader that runs out of patience
 * raises the barrier. Patience is a time here, and not a number of polls. The barrier also applies
 * to tries. */
#include "algorithms/published/parts/c_rw.h"
#include "include/lockswap_lock.h"

static enum outcome read_lock(void *state, void **token, const struct deadline *unused)
{
    struct c_rw_lock *lock = state;
    struct indicator *indicator = indicator_of(lock);
    struct patience patience = {.length = PATIENCE};

    (void)unused;
    if (indicator == NULL)
        return OUT_OF_RESOURCES;
    while (!c_rw_attempt_read(lock, indicator, token)) {
        struct waiter waiter = waiter_on(readers_key(lock), NULL);

        do
            wait_or_raise_barrier(&waiter, &patience, &indicator->barrier);
        while (c_ptl_tkt_is_locked(&lock->cohort));
    }
    barrier_lower(&indicator->barrier, &patience);
    return ACQUIRED;
}

static enum outcome write_lock(void *state, const struct deadline *unused)
{
    struct c_rw_lock *lock = state;
    struct indicator *indicator = indicator_of(lock);
    struct waiter waiter = waiter_on(writers_key(lock), NULL);

    (void)unused;
    if (indicator == NULL)
        return OUT_OF_RESOURCES;
    barrier_await(&indicator->barrier);
    if (c_ptl_tkt_enter(&lock->cohort, false) != ACQUIRED)
        return OUT_OF_RESOURCES;
    while (!indicator_is_empty(indicator))
        wait_more(&waiter);
    return ACQUIRED;
}

static enum outcome try_read(void *state, void **token)
{
    struct c_rw_lock *lock = state;
    struct indicator *indicator = indicator_of(lock);

    if (indicator == NULL)
        return OUT_OF_RESOURCES;
    /* Looking first keeps threads that poll from holding up a writer with their arrivals. */
    return acquired_if(!c_ptl_tkt_is_locked(&lock->cohort) &&
                       c_rw_attempt_read(lock, indicator, token));
}

static enum outcome try_write(void *state)
{
    struct indicator *indicator = indicator_of(state);

    if (indicator == NULL)
        return OUT_OF_RESOURCES;
    /* Threads that poll must not starve a reader. */
    return barrier_is_raised(&indicator->barrier) ? BUSY
                                                  : c_rw_attempt_write(state, indicator, true);
}

const struct rwlock_backend c_rw_wp_rwlock_backend = {
    .traits.name = "c-rw-wp",
    .traits.summary = "a cohort lock and counters on each node; readers give way",
    .traits.choose_when = "a hot lock is shared between sockets, and writes are not rare",
    .traits.source = "Calciu, Dice, Lev, Luchangco, Marathe and Shavit, PPoPP 2013",
    .traits.preference = "writers",
    .traits.fairness = "a reader bars new writers within 20 microseconds; timed calls can starve",
    .traits.memory = "up to 768 bytes per lock and NUMA node",
    .traits.abandons_waits = false,
    .traits.uses_topology = true,
    .try_read = try_read,
    .read_lock = read_lock,
    .read_unlock = c_rw_depart,
    .try_write = try_write,
    .write_lock = write_lock,
    .write_unlock = c_rw_write_unlock,
    .downgrade = c_rw_downgrade,
    .destroy = c_rw_destroy,
};
