/* CLH list-based queue lock (Craig, 1993; Magnusson, Landin and Hagersten, 1994; as in Scherer's
 * lectures). A thread waits on its predecessor's node, leaves its own behind for its successor, and
 * keeps the predecessor's for next time.
 *
 * In the listing a free lock still owns a node. Here a free lock is a null tail, as zero must be,
 * so a release that is still the tail takes its node back instead. */
#include "include/lockswap_lock.h"

struct qnode {
    atomic_bool successor_must_wait;
};

struct clh_lock {
    struct qnode *_Atomic tail;
    struct qnode *holder; /* guarded by the lock itself */
};

_Static_assert(sizeof(struct clh_lock) <= MUTEX_STATE_SIZE, "fits in pthread_mutex_t");

static struct qnode *new_qnode(void)
{
    struct qnode *node = node_take();

    if (node != NULL) /* relaxed: published by the update of `tail` */
        atomic_store_explicit(&node->successor_must_wait, true, memory_order_relaxed);
    return node;
}

static enum outcome acquire(void *state, const struct deadline *unused)
{
    struct clh_lock *lock = state;
    struct qnode *mine = new_qnode();

    (void)unused;
    if (mine == NULL)
        return OUT_OF_RESOURCES;

    struct qnode *predecessor = atomic_exchange(&lock->tail, mine);

    if (predecessor != NULL) {
        struct waiter waiter = waiter_on(predecessor, NULL);

        while (atomic_load(&predecessor->successor_must_wait))
            wait_more(&waiter);
        node_give_back(predecessor);
    }
    lock->holder = mine;
    return ACQUIRED;
}

static enum outcome try_acquire(void *state)
{
    struct clh_lock *lock = state;
    struct qnode *mine = new_qnode();
    struct qnode *none = NULL;

    if (mine == NULL)
        return OUT_OF_RESOURCES;
    if (atomic_load(&lock->tail) != NULL ||
        !atomic_compare_exchange_strong(&lock->tail, &none, mine)) {
        node_give_back(mine);
        return BUSY;
    }
    lock->holder = mine;
    return ACQUIRED;
}

static void release(void *state)
{
    struct clh_lock *lock = state;
    struct qnode *mine = lock->holder;
    struct qnode *last = mine;

    if (atomic_load(&lock->tail) == mine &&
        atomic_compare_exchange_strong(&lock->tail, &last, NULL)) {
        node_give_back(mine);
        return;
    }
    /* Pairs with the load in acquire(). */
    atomic_store_explicit(&mine->successor_must_wait, false, memory_order_release);
    wake(mine);
}

const struct mutex_backend clh_mutex_backend = {
    .traits.name = "clh",
    .traits.summary = "a queue in which each waiter watches the node ahead of it",
    .traits.choose_when = "strict order matters, and there are no more threads than cores",
    .traits.source = "Craig, 1993; Magnusson, Landin and Hagersten, 1994",
    .traits.preference = "none",
    .traits.fairness = "first come, first served; timed calls can starve",
    .traits.memory = "64 bytes for each holder and waiter; 2 KiB per thread",
    .traits.abandons_waits = false,
    .traits.first_come_first_served = true,
    .try_lock = try_acquire,
    .lock = acquire,
    .unlock = release,
};
