/* C-RW-RP (Calciu, Dice, Lev, Luchangco, Marathe and Shavit, "NUMA-Aware Reader-Writer Locks",
 * PPoPP 2013), the C-RW lock that prefers readers. Its parts are in c_rw.h.
 *
 *     reader                            writer
 *     wait for the barrier              take the cohort lock
 *     arrive                            if any reader has arrived, release it,
 *     wait until the lock is free           wait until none has, and start again
 *
 * A writer that runs out of patience raises the barrier. Patience is a time here, and not a number
 * of polls. The barrier also applies to tries. */
#include "algorithms/published/parts/c_rw.h"
#include "include/lockswap_lock.h"

static enum outcome read_lock(void *state, void **token, const struct deadline *unused)
{
    struct c_rw_lock *lock = state;
    struct indicator *indicator = indicator_of(lock);
    struct waiter waiter = waiter_on(readers_key(lock), NULL);

    (void)unused;
    if (indicator == NULL)
        return OUT_OF_RESOURCES;
    barrier_await(&indicator->barrier);
    *token = indicator_arrive(indicator);
    while (c_ptl_tkt_is_locked(&lock->cohort))
        wait_more(&waiter);
    return ACQUIRED;
}

static enum outcome write_lock(void *state, const struct deadline *unused)
{
    struct indicator *indicator = indicator_of(state);
    struct patience patience = {.length = PATIENCE};
    enum outcome outcome;

    (void)unused;
    if (indicator == NULL)
        return OUT_OF_RESOURCES;
    while ((outcome = c_rw_attempt_write(state, indicator, false)) == BUSY) {
        struct waiter waiter = waiter_on(writers_key(state), NULL);

        do
            wait_or_raise_barrier(&waiter, &patience, &indicator->barrier);
        while (!indicator_is_empty(indicator));
    }
    barrier_lower(&indicator->barrier, &patience);
    return outcome;
}

static enum outcome try_read(void *state, void **token)
{
    struct indicator *indicator = indicator_of(state);

    if (indicator == NULL)
        return OUT_OF_RESOURCES;
    /* Threads that poll must not starve a writer. */
    return acquired_if(!barrier_is_raised(&indicator->barrier) &&
                       c_rw_attempt_read(state, indicator, token));
}

static enum outcome try_write(void *state)
{
    struct indicator *indicator = indicator_of(state);

    return indicator != NULL ? c_rw_attempt_write(state, indicator, true) : OUT_OF_RESOURCES;
}

const struct rwlock_backend c_rw_rp_rwlock_backend = {
    .traits.name = "c-rw-rp",
    .traits.summary = "a cohort lock and counters on each node; writers give way",
    .traits.choose_when = "a hot lock is read and written from several sockets",
    .traits.source = "Calciu, Dice, Lev, Luchangco, Marathe and Shavit, PPoPP 2013",
    .traits.preference = "readers",
    .traits.fairness = "a writer bars new readers within 20 microseconds; timed calls can starve",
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
