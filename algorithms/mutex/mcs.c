/* MCS list-based queue lock (Mellor-Crummey and Scott, "Algorithms for Scalable Synchronization on
 * Shared-Memory Multiprocessors", 1991). Threads enter in the order they arrived, and each waits
 * on a flag in its own node.
 *
 * The paper's caller passes its node to both calls. A pthread call has no room for that, so the
 * holder leaves its node in the lock. */
#include "algorithms/backend.h"
#include "algorithms/runtime/node.h"
#include "algorithms/runtime/wait.h"

struct qnode {
    struct qnode *_Atomic next;
    atomic_bool locked;
};

struct mcs_mutex {
    struct qnode *_Atomic tail; /* null when the lock is free */
    struct qnode *holder;       /* guarded by the lock itself */
};

_Static_assert(sizeof(struct mcs_mutex) <= MUTEX_STATE_SIZE, "fits in pthread_mutex_t");

static struct qnode *new_qnode(void)
{
    struct qnode *node = node_take();

    if (node != NULL) {
        /* Relaxed: published by the update of `tail`. */
        atomic_store_explicit(&node->next, NULL, memory_order_relaxed);
        atomic_store_explicit(&node->locked, true, memory_order_relaxed);
    }
    return node;
}

static enum outcome acquire(void *state, const struct deadline *unused)
{
    struct mcs_mutex *lock = state;
    struct qnode *mine = new_qnode();

    (void)unused;
    if (mine == NULL)
        return OUT_OF_RESOURCES;

    struct qnode *predecessor = atomic_exchange(&lock->tail, mine);

    if (predecessor != NULL) {
        struct waiter waiter = waiter_on(&mine->locked, NULL);

        /* Pairs with the loads of `next` in release(). */
        atomic_store_explicit(&predecessor->next, mine, memory_order_release);
        wake(&predecessor->next);
        while (atomic_load(&mine->locked))
            wait_more(&waiter);
    }
    lock->holder = mine;
    return ACQUIRED;
}

static enum outcome try_acquire(void *state)
{
    struct mcs_mutex *lock = state;
    struct qnode *none = NULL;

    if (atomic_load(&lock->tail) != NULL)
        return BUSY;

    struct qnode *mine = new_qnode();

    if (mine == NULL)
        return OUT_OF_RESOURCES;
    if (!atomic_compare_exchange_strong(&lock->tail, &none, mine)) {
        node_give_back(mine);
        return BUSY;
    }
    lock->holder = mine;
    return ACQUIRED;
}

static void release(void *state)
{
    struct mcs_mutex *lock = state;
    struct qnode *mine = lock->holder;
    struct qnode *last = mine;

    if (atomic_load(&mine->next) != NULL ||
        !atomic_compare_exchange_strong(&lock->tail, &last, NULL)) {
        struct waiter waiter = waiter_on(&mine->next, NULL);
        struct qnode *successor;

        while ((successor = atomic_load(&mine->next)) == NULL)
            wait_more(&waiter);
        /* Pairs with the load of `locked` in acquire(). */
        atomic_store_explicit(&successor->locked, false, memory_order_release);
        wake(&successor->locked);
    }
    node_give_back(mine);
}

const struct mutex_backend mcs_mutex_backend = {
    .traits.name = "mcs",
    .traits.summary = "a queue in which each waiter watches its own node",
    .traits.choose_when = "strict order matters, and there are no more threads than cores",
    .traits.source = "Mellor-Crummey and Scott, ACM TOCS 9(1), 1991",
    .traits.preference = "none",
    .traits.fairness = "first come, first served; timed calls can starve",
    .traits.memory = "64 bytes for each holder and waiter; 2 KiB a thread",
    .traits.abandons_waits = false,
    .try_lock = try_acquire,
    .lock = acquire,
    .unlock = release,
};
