/* ShflLock, the blocking form (Kashyap, Calciu, Cheng, Min and Kim, "Scalable and Practical Locking
 * with Shuffling", SOSP 2019): a test-and-set lock, with an MCS queue for those who find it held.
 * Only the head of the queue competes with new arrivals, so the lock never waits for a sleeper.
 *
 * One waiter at a time is the shuffler. It moves waiters on its own NUMA node up behind itself,
 * wakes them so that they are spinning when their turn comes, and leaves the role to the last:
 *
 *     before    A0* B1  C0  D1  E0  F1        the digit is the NUMA node, and * the shuffler
 *     after     A0  C0  E0* B1  D1  F1
 *
 * Those who have been grouped form a batch, which is always at the front of the queue. So a head
 * that is in no batch knows that there is no shuffler, and becomes one.
 *
 * The authors' code ends a batch at random. Here a count does it, so that passing is bounded. Their
 * head and shuffler never sleep. Here they wait like the others, and a release wakes the head. */
#include "include/lockswap_lock.h"

/* Waiters. The authors' code ends a batch once in so many shuffles. */
#define LARGEST_BATCH BOUND(1024, 3)

struct shfl_lock {
    struct tas_lock tas;
    struct mcs_node *_Atomic tail; /* null if nobody waits */
};

_Static_assert(sizeof(struct shfl_lock) <= MUTEX_STATE_SIZE, "fits in pthread_mutex_t");

/* It is on the waiter's stack, and has left the queue by the time the lock call returns. */
struct shfl_node {
    _Alignas(CACHE_LINE) struct mcs_node mcs; /* `locked` until it is the head */
    unsigned numa_node;
    unsigned place; /* in its batch, from 1, or else 0; read only as the head or the shuffler */
    atomic_bool is_shuffler;
};

static struct shfl_node *shfl(struct mcs_node *node)
{
    return (struct shfl_node *)node;
}

static bool is_head(struct shfl_node *node)
{
    return !atomic_load(&node->mcs.locked);
}

static void move_behind(struct mcs_node *last, struct mcs_node *previous, struct mcs_node *node)
{
    atomic_store(&previous->next, mcs_successor(node));
    atomic_store(&node->next, mcs_successor(last));
    atomic_store(&last->next, node);
}

/* No node behind ours can leave while we are here. An arrival writes only a link that is null, so
 * the walk stops short of such a node, and every link that it changes is the shuffler's alone. */
static void shuffle(struct shfl_lock *lock, struct shfl_node *mine)
{
    struct shfl_node *last = mine; /* of the batch */
    struct mcs_node *previous = &mine->mcs;

    while (last->place < LARGEST_BATCH) {
        struct mcs_node *node = mcs_successor(previous);

        if (node == NULL || mcs_successor(node) == NULL)
            break;
        if (shfl(node)->numa_node != mine->numa_node) {
            previous = node;
            continue;
        }
        if (previous == &last->mcs)
            previous = node;
        else
            move_behind(&last->mcs, previous, node);
        shfl(node)->place = last->place + 1;
        last = shfl(node);
        wake(&node->locked);
        if (is_head(mine) && !tas_is_locked(&lock->tas))
            break;
    }
    if (last != mine) {
        atomic_store(&mine->is_shuffler, false);
        atomic_store(&last->is_shuffler, true);
        wake(&last->mcs.locked);
    }
}

/* Waiting time is what pays for the shuffling. */
static void shuffle_and_wait(struct shfl_lock *lock, struct shfl_node *mine, struct waiter *waiter)
{
    if (atomic_load(&mine->is_shuffler))
        shuffle(lock, mine);
    wait_more(waiter);
}

static void become_head(struct shfl_lock *lock, struct shfl_node *mine)
{
    struct waiter waiter = waiter_on(&mine->mcs.locked, NULL);
    struct mcs_node *predecessor = mcs_join(&lock->tail, &mine->mcs);

    if (predecessor == NULL) {
        atomic_store(&mine->mcs.locked, false);
        return;
    }
    mcs_link(predecessor, &mine->mcs);
    while (!is_head(mine))
        shuffle_and_wait(lock, mine, &waiter);
}

static void acquire_as_head(struct shfl_lock *lock, struct shfl_node *mine)
{
    struct waiter waiter = waiter_on(&lock->tas, NULL);

    if (mine->place == 0) {
        mine->place = 1;
        atomic_store(&mine->is_shuffler, true);
    }
    while (!test_and_test_and_set(&lock->tas))
        shuffle_and_wait(lock, mine, &waiter);
}

static void leave_queue(struct shfl_lock *lock, struct mcs_node *mine)
{
    struct mcs_node *successor = mcs_successor_or_set_tail(&lock->tail, mine, NULL);

    if (successor != NULL)
        mcs_grant(successor);
}

static NEVER_INLINE void acquire_through_queue(struct shfl_lock *lock)
{
    struct shfl_node mine = {.numa_node = topology_current_node()};

    become_head(lock, &mine);
    acquire_as_head(lock, &mine);
    leave_queue(lock, &mine.mcs);
}

static enum outcome try_acquire(void *state)
{
    struct shfl_lock *lock = state;

    return acquired_if(test_and_test_and_set(&lock->tas));
}

static enum outcome acquire(void *state, const struct deadline *unused)
{
    (void)unused;
    if (try_acquire(state) != ACQUIRED)
        acquire_through_queue(state);
    return ACQUIRED;
}

static void release(void *state)
{
    struct shfl_lock *lock = state;

    tas_release(&lock->tas);
}

const struct mutex_backend shfllock_mutex_backend = {
    .traits.name = "shfllock",
    .traits.summary = "test-and-set, and a queue that waiters sort by NUMA node",
    .traits.choose_when = "locks are shared between sockets, and threads may outnumber cores",
    .traits.source = "Kashyap, Calciu, Cheng, Min and Kim, SOSP 2019",
    .traits.preference = "running threads, then the NUMA node of the first waiter",
    .traits.fairness =
        "a NUMA node's batch is 1,024 waiters at most; arrivals can starve the queue",
    .traits.memory = "none",
    .traits.abandons_waits = false,
    .traits.uses_topology = true,
    .try_lock = try_acquire,
    .lock = acquire,
    .unlock = release,
};
