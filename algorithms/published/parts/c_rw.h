/* What the C-RW locks share (Calciu, Dice, Lev, Luchangco, Marathe and Shavit, "NUMA-Aware
 * Reader-Writer Locks", PPoPP 2013): a C-PTL-TKT cohort lock for writers, a read indicator with a
 * pair of counters on each NUMA node, and a barrier that the side which is not preferred raises
 * against the other once it has run out of patience.
 *
 *     reader                        writer
 *     arrive                        take the cohort lock
 *     see that it is free           see that no reader has arrived
 *
 * Operations are sequentially consistent, so one of the two sees the other. The try calls are
 * Correia and Ramalhete's Algorithm 1, in which two can both fail, each having seen the other. */
#pragma once

#include "algorithms/published/parts/c_ptl_tkt.h"
#include "algorithms/published/parts/patience.h"

/* Concurrency Kit's patience is 1,000 polls, each with a pause of about 20 ns. A time stays the
 * same under every waiting policy. */
#define PATIENCE (20 * MICROSECOND)

struct node_counters {
    _Alignas(CACHE_LINE) atomic_uint ingress;
    _Alignas(CACHE_LINE) atomic_uint egress;
};

struct indicator {
    struct arrival_barrier barrier;
    struct node_counters nodes[];
};

/* Readers wait for the cohort lock on readers_key(), and writers for them on writers_key(). */
struct c_rw_lock {
    struct c_ptl_tkt_lock cohort;
    struct side indicator;
};

_Static_assert(sizeof(struct c_rw_lock) <= RWLOCK_STATE_SIZE, "fits in pthread_rwlock_t");

/* The read indicator */

/* Null if there is no memory. */
static inline struct indicator *indicator_of(struct c_rw_lock *lock)
{
    return side_memory(&lock->indicator,
                       sizeof(struct indicator) + topology_nodes() * sizeof(struct node_counters));
}

/* Returns the reader's token, so that it departs from the same node wherever it then runs. */
static inline struct node_counters *indicator_arrive(struct indicator *indicator)
{
    struct node_counters *counters = &indicator->nodes[topology_current_node()];

    atomic_fetch_add(&counters->ingress, 1);
    return counters;
}

static inline void c_rw_depart(void *state, void *token)
{
    struct node_counters *counters = token;

    atomic_fetch_add(&counters->egress, 1);
    wake(writers_key(state));
}

static inline bool indicator_is_empty(struct indicator *indicator)
{
    for (unsigned node = 0; node < topology_nodes(); node++) {
        unsigned left = atomic_load(&indicator->nodes[node].egress); /* first, or it could pass */

        if (atomic_load(&indicator->nodes[node].ingress) != left)
            return false;
    }
    return true;
}

/* The calls that do not depend on the preference */

static inline void c_rw_write_unlock(void *state)
{
    struct c_rw_lock *lock = state;

    if (c_ptl_tkt_release(&lock->cohort))
        wake(readers_key(lock));
}

/* False if it found a writer, and so has departed again. */
static inline bool c_rw_attempt_read(struct c_rw_lock *lock, struct indicator *indicator,
                                     void **token)
{
    *token = indicator_arrive(indicator);
    if (!c_ptl_tkt_is_locked(&lock->cohort))
        return true;
    c_rw_depart(lock, *token);
    return false;
}

/* BUSY means that it found a reader, or, for a try, another writer. */
static inline enum outcome c_rw_attempt_write(struct c_rw_lock *lock, struct indicator *indicator,
                                              bool only_try)
{
    /* A try that is bound to fail should not turn readers away meanwhile. */
    if (only_try && !indicator_is_empty(indicator))
        return BUSY;

    enum outcome outcome = c_ptl_tkt_enter(&lock->cohort, only_try);

    if (outcome != ACQUIRED || indicator_is_empty(indicator))
        return outcome;
    c_rw_write_unlock(lock);
    return BUSY;
}

static inline enum outcome c_rw_downgrade(void *state, void **token)
{
    *token = indicator_arrive(indicator_of(state));
    c_rw_write_unlock(state);
    return ACQUIRED;
}

static inline void c_rw_destroy(void *state)
{
    struct c_rw_lock *lock = state;

    c_ptl_tkt_destroy(&lock->cohort);
    side_detach(&lock->indicator);
}
