/* Generic concurrency restriction (Dice and Kogan, "Avoiding Scalability Collapse by Restricting
 * Concurrency", 2019), around an MCS lock. Only a few threads at a time are active, which is to say
 * that they hold that lock or wait for it. The rest are passive: they wait in a queue of their own,
 * where it delays nobody if they sleep. Its head becomes active when few others are, or when a
 * release approves it, which happens now and then for fairness.
 *
 * The published limits assume many processors. Here they shrink to fit those in use. The published
 * head polls. Here it may sleep, and the release that ends its wait wakes it. The restriction is
 * always on, however little the lock is contended. */
#include "include/lockswap_lock.h"

/* Threads. As published, an arrival that finds more than four active becomes passive. */
#define MOST_ACTIVE 5
/* The published number of releases between two approvals. */
#define FAIRNESS_PERIOD BOUND(16384, 2)

struct gcr_lock {
    struct mcs_lock inner;
    struct mcs_lock passive; /* its holder is the head of the passive queue */
    atomic_uint active;      /* racing arrivals can take it over the limit, which only costs time */
    atomic_bool approved;    /* if it comes too late for one head, it serves the next */
    unsigned releases;       /* guarded by `inner` */
};

/* MCS stalls unless every thread in it is running, and the passive head needs a processor too. */
static unsigned active_limit(void)
{
    const unsigned cpus = topology_usable_cpus();

    return cpus == 1 ? 1 : (unsigned)shorter(cpus - 1, MOST_ACTIVE);
}

/* Well under the limit, so that threads do not change sides at every release. */
static bool are_few(unsigned active)
{
    return active == 0 || active < active_limit() / 2;
}

static NEVER_INLINE void wait_to_become_active(struct gcr_lock *lock)
{
    _Alignas(CACHE_LINE) struct mcs_node mine;
    struct waiter waiter = waiter_on(&lock->active, NULL);

    mcs_acquire_with(&lock->passive, &mine);
    while (!atomic_load(&lock->approved) && !are_few(atomic_load(&lock->active)))
        back_off(&waiter);
    atomic_store(&lock->approved, false);
    atomic_fetch_add(&lock->active, 1); /* before the next head looks */
    mcs_release_node(&lock->passive);
}

static enum outcome acquire(void *state, const struct deadline *unused)
{
    struct gcr_lock *lock = side_memory(state, sizeof *lock);
    struct mcs_node *mine = lock != NULL ? node_take() : NULL;

    (void)unused;
    if (mine == NULL)
        return OUT_OF_RESOURCES;
    if (atomic_load(&lock->active) < active_limit())
        atomic_fetch_add(&lock->active, 1);
    else
        wait_to_become_active(lock);
    return mcs_acquire(&lock->inner, mine);
}

static enum outcome try_acquire(void *state)
{
    struct gcr_lock *lock = side_memory(state, sizeof *lock);

    if (lock == NULL)
        return OUT_OF_RESOURCES;

    const enum outcome outcome = mcs_try_acquire(&lock->inner, node_take());

    if (outcome == ACQUIRED)
        atomic_fetch_add(&lock->active, 1);
    return outcome;
}

static void release(void *state)
{
    struct gcr_lock *lock = side_find(state);
    const void *heads_key = &lock->active;
    const bool approves =
        ++lock->releases % FAIRNESS_PERIOD == 0 && atomic_load(&lock->passive.tail) != NULL;

    if (approves)
        atomic_store(&lock->approved, true);

    const unsigned still_active = atomic_fetch_sub(&lock->active, 1) - 1;

    mcs_release(&lock->inner);
    if (approves || are_few(still_active))
        wake(heads_key);
}

static void destroy(void *state)
{
    side_detach(state);
}

const struct mutex_backend gcr_mutex_backend = {
    .traits.name = "gcr",
    .traits.summary = "an MCS queue that admits a few threads at a time",
    .traits.choose_when = "far more threads want a few locks than there are cores",
    .traits.source = "Dice and Kogan, arXiv 1905.10818, 2019",
    .traits.preference = "running threads",
    .traits.fairness = "the waiter held back longest is let in every 16,384 releases",
    .traits.memory = "128 bytes; 64 bytes for each holder and waiter; 2 KiB per thread",
    .traits.abandons_waits = false,
    .traits.uses_topology = true,
    .try_lock = try_acquire,
    .lock = acquire,
    .unlock = release,
    .destroy = destroy,
};
