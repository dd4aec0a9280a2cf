/* MCS-TP (He, Scherer and Scott, "Preemption Adaptivity in Time-Published Queue-Based Spin Locks",
 * HiPC 2005): an MCS lock whose waiters keep writing the time to their nodes. A release takes an
 * old time to mean that the waiter is not running, and passes it over. That waiter is removed from
 * the queue, and joins it again when it next runs.
 *
 * The published waiter never sleeps. Here one that is about to sleep withdraws its time, so it is
 * passed over as if it had been preempted, and its removal wakes it. Three more departures:
 *
 * - The waiting policy decides when to give up the processor, so the holder publishes no time.
 * - No waiter times out. Nodes belong to calls here, not to threads, so each timed call would leave
 *   one more in the queue for as long as the lock was held.
 * - Waiters always learn of their removal after the lock has been passed on. None can then rejoin
 *   and prolong the walk, and the wake-ups are outside the critical section. */
#include "include/lockswap_lock.h"

/* How old a running waiter's time may be. It is LiTL's value, and many turns of a spin. */
#define UPDATE_DELAY (10 * MICROSECOND)
/* A time that is always too old. */
#define LONG_AGO 0

struct tp_node {
    struct mcs_node mcs;   /* `locked` until it is granted the lock or removed */
    bool is_removed;       /* which of the two; published by mcs_grant() */
    _Atomic uint64_t time; /* a hint: if it misleads, a waiter is woken or has to rejoin */
};

_Static_assert(sizeof(struct tp_node) <= NODE_SIZE, "fits in a queue node");

static struct tp_node *tp(struct mcs_node *node)
{
    return (struct tp_node *)node;
}

static void publish(struct tp_node *mine, uint64_t time)
{
    /* Relaxed, as is the load in seems_to_run(): the time orders nothing. */
    atomic_store_explicit(&mine->time, time, memory_order_relaxed);
}

static bool seems_to_run(struct tp_node *node)
{
    return atomic_load_explicit(&node->time, memory_order_relaxed) + UPDATE_DELAY >= clock_now();
}

/* Returns with the lock, or with the node removed from the queue. */
static void attempt(struct mcs_lock *lock, struct tp_node *mine)
{
    mine->is_removed = false;

    struct mcs_node *predecessor = mcs_join(&lock->tail, &mine->mcs);

    if (predecessor == NULL)
        return;

    struct waiter waiter = waiter_on(&mine->mcs.locked, NULL);

    publish(mine, clock_now());
    mcs_link(predecessor, &mine->mcs);
    while (atomic_load(&mine->mcs.locked) && wait_awake(&waiter))
        publish(mine, clock_now());
    publish(mine, LONG_AGO);
    while (atomic_load(&mine->mcs.locked))
        wait_more(&waiter);
}

static enum outcome acquire(void *state, const struct deadline *unused)
{
    struct mcs_lock *lock = state;
    struct tp_node *mine = node_take();

    (void)unused;
    if (mine == NULL)
        return OUT_OF_RESOURCES;
    do
        attempt(lock, mine);
    while (mine->is_removed);
    lock->holder = &mine->mcs;
    return ACQUIRED;
}

static enum outcome try_acquire(void *state)
{
    return mcs_try_acquire(state, node_take());
}

static void remove_waiters(struct mcs_node *node, unsigned count)
{
    for (; count > 0; count--) {
        struct mcs_node *next = mcs_successor(node); /* while its owner cannot yet reuse it */

        tp(node)->is_removed = true;
        mcs_grant(node);
        node = next;
    }
}

static void release(void *state)
{
    struct mcs_lock *lock = state;
    struct mcs_node *mine = lock->holder;
    struct mcs_node *successor = mcs_successor_or_set_tail(&lock->tail, mine, NULL);
    struct mcs_node *first = successor;
    unsigned passed_over = 0;

    while (successor != NULL && !seems_to_run(tp(successor))) {
        successor = mcs_successor_or_set_tail(&lock->tail, successor, NULL);
        passed_over++;
    }
    if (successor != NULL)
        mcs_grant(successor);
    remove_waiters(first, passed_over);
    node_give_back(mine);
}

const struct mutex_backend mcs_tp_mutex_backend = {
    .traits.name = "mcs-tp",
    .traits.summary = "an MCS queue that passes over waiters that are not running",
    .traits.choose_when = "holds are short, and threads sometimes outnumber cores",
    .traits.source = "He, Scherer and Scott, HiPC 2005",
    .traits.preference = "running threads",
    .traits.fairness = "arrival order among running waiters; one that sleeps can starve",
    .traits.memory = "64 bytes for each holder and waiter; 2 KiB per thread",
    .traits.abandons_waits = false,
    .try_lock = try_acquire,
    .lock = acquire,
    .unlock = release,
};
