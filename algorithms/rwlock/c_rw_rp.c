/* C-RW-RP (Calciu, Dice, Lev, Luchangco, Marathe and Shavit, "NUMA-Aware Reader-Writer Locks",
 * 2013), with the try calls of Correia and Ramalhete's Algorithm 1: a cohort lock for writers, and
 * a read indicator with a pair of counters on each NUMA node.
 *
 *     reader                            writer
 *     arrive                            take the cohort lock
 *     wait until the lock is free       if any reader has arrived, release it and wait
 *
 * A writer that runs out of patience raises a barrier against new readers. Two tries can both fail,
 * each having seen the other. Operations are sequentially consistent. */
#include "algorithms/mutex/cohort.h"

/* About as long as a reader that is asleep may take to be woken and to leave. */
#define WRITER_PATIENCE MILLISECOND

struct node_counters {
    _Alignas(CACHE_LINE) atomic_uint ingress;
    _Alignas(CACHE_LINE) atomic_uint egress;
};

struct readers {
    atomic_uint barrier; /* the number of writers that have run out of patience */
    struct node_counters nodes[];
};

struct c_rw_rp_lock {
    struct cohort_lock cohort;
    struct side readers;
};

_Static_assert(sizeof(struct c_rw_rp_lock) <= RWLOCK_STATE_SIZE, "fits in pthread_rwlock_t");

static struct readers *readers_of(struct c_rw_rp_lock *lock)
{
    return side_memory(&lock->readers,
                       sizeof(struct readers) + topology_nodes() * sizeof(struct node_counters));
}

static struct node_counters *arrive(struct readers *readers)
{
    struct node_counters *counters = &readers->nodes[topology_current_node()];

    atomic_fetch_add(&counters->ingress, 1);
    return counters;
}

static void read_unlock(void *state, void *token)
{
    struct node_counters *counters = token;

    atomic_fetch_add(&counters->egress, 1);
    wake(writers_key(state));
}

static bool is_empty(struct readers *readers)
{
    for (unsigned node = 0; node < topology_nodes(); node++) {
        unsigned left = atomic_load(&readers->nodes[node].egress); /* first, or it could pass */

        if (atomic_load(&readers->nodes[node].ingress) != left)
            return false;
    }
    return true;
}

static enum outcome read_lock(void *state, void **token, const struct deadline *unused)
{
    struct c_rw_rp_lock *lock = state;
    struct readers *readers = readers_of(lock);
    struct waiter waiter = waiter_on(readers, NULL);

    (void)unused;
    if (readers == NULL)
        return OUT_OF_RESOURCES;
    while (atomic_load(&readers->barrier) != 0)
        wait_more(&waiter);
    *token = arrive(readers);
    waiter = waiter_on(&lock->cohort.global, NULL);
    while (tas_is_locked(&lock->cohort.global))
        wait_more(&waiter);
    return ACQUIRED;
}

static enum outcome try_read(void *state, void **token)
{
    struct c_rw_rp_lock *lock = state;
    struct readers *readers = readers_of(lock);

    if (readers == NULL)
        return OUT_OF_RESOURCES;
    if (atomic_load(&readers->barrier) != 0) /* or threads that poll would starve the writer */
        return BUSY;
    *token = arrive(readers);
    if (!tas_is_locked(&lock->cohort.global))
        return ACQUIRED;
    read_unlock(lock, *token);
    return BUSY;
}

static void write_unlock(void *state)
{
    struct c_rw_rp_lock *lock = state;

    cohort_release(&lock->cohort);
}

/* One attempt. BUSY means that it found a reader, or, for a try, another writer. */
static enum outcome attempt_write(struct c_rw_rp_lock *lock, struct readers *readers, bool only_try)
{
    enum outcome outcome = cohort_enter(&lock->cohort, only_try);

    if (outcome != ACQUIRED || is_empty(readers))
        return outcome;
    write_unlock(lock);
    return BUSY;
}

static enum outcome write_lock(void *state, const struct deadline *unused)
{
    struct readers *readers = readers_of(state);
    uint64_t patience_ends = 0;
    bool barrier_raised = false;
    enum outcome outcome;

    (void)unused;
    if (readers == NULL)
        return OUT_OF_RESOURCES;
    while ((outcome = attempt_write(state, readers, false)) == BUSY) {
        struct waiter waiter = waiter_on(writers_key(state), NULL);

        if (patience_ends == 0)
            patience_ends = clock_now() + WRITER_PATIENCE;
        while (!is_empty(readers)) {
            if (!barrier_raised && clock_now() >= patience_ends) {
                atomic_fetch_add(&readers->barrier, 1);
                barrier_raised = true;
            }
            waiter.alarm = barrier_raised ? 0 : patience_ends;
            wait_more(&waiter);
        }
    }
    if (barrier_raised && atomic_fetch_sub(&readers->barrier, 1) == 1)
        wake(readers);
    return outcome;
}

static enum outcome try_write(void *state)
{
    struct readers *readers = readers_of(state);

    if (readers == NULL)
        return OUT_OF_RESOURCES;
    /* A try that is bound to fail should not turn readers away meanwhile. */
    return is_empty(readers) ? attempt_write(state, readers, true) : BUSY;
}

static enum outcome downgrade(void *state, void **token)
{
    *token = arrive(readers_of(state));
    write_unlock(state);
    return ACQUIRED;
}

static void destroy(void *state)
{
    struct c_rw_rp_lock *lock = state;

    cohort_destroy(&lock->cohort);
    side_detach(&lock->readers);
}

const struct rwlock_backend c_rw_rp_rwlock_backend = {
    .traits.name = "c-rw-rp",
    .traits.summary = "a cohort lock for writers, and reader counters on each NUMA node",
    .traits.choose_when = "a hot lock is read and written from several sockets",
    .traits.source = "Calciu, Dice, Lev, Luchangco, Marathe and Shavit, PPoPP 2013",
    .traits.preference = "readers",
    .traits.fairness = "a writer bars new readers after 1 ms; timed calls can starve",
    .traits.memory =
        "up to 384 bytes per lock and NUMA node; 64 bytes per writer; 2 KiB per writing thread",
    .traits.abandons_waits = false,
    .traits.uses_topology = true,
    .try_read = try_read,
    .read_lock = read_lock,
    .read_unlock = read_unlock,
    .try_write = try_write,
    .write_lock = write_lock,
    .write_unlock = write_unlock,
    .downgrade = downgrade,
    .destroy = destroy,
};
