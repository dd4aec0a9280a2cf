/* MCS list-based queue lock (Mellor-Crummey and Scott, "Algorithms for Scalable Synchronization on
 * Shared-Memory Multiprocessors", 1991). Threads enter in the order they arrived, and each waits
 * on a flag in its own node.
 *
 * The paper's caller passes its node to both calls. A pthread call has no room for that, so the
 * holder leaves its node in the lock. Locks that reorder the queue put a struct mcs_node first in a
 * node of their own. */
#pragma once

#include "algorithms/backend.h"
#include "algorithms/memory/node.h"
#include "algorithms/waiting/wait.h"

struct mcs_node {
    struct mcs_node *_Atomic next;
    atomic_bool locked;
};

struct mcs_lock {
    struct mcs_node *_Atomic tail; /* null when the lock is free */
    struct mcs_node *holder;       /* guarded by the lock itself */
};

_Static_assert(sizeof(struct mcs_lock) <= MUTEX_STATE_SIZE, "fits in pthread_mutex_t");

static inline void mcs_prepare(struct mcs_node *node)
{
    /* Relaxed: published by the update of `tail`. */
    atomic_store_explicit(&node->next, NULL, memory_order_relaxed);
    atomic_store_explicit(&node->locked, true, memory_order_relaxed);
}

/* Returns the predecessor, or null if the queue was empty. */
static inline struct mcs_node *mcs_join(struct mcs_node *_Atomic *tail, struct mcs_node *mine)
{
    mcs_prepare(mine);
    return atomic_exchange(tail, mine);
}

static inline void mcs_link(struct mcs_node *predecessor, struct mcs_node *mine)
{
    /* Pairs with the load in mcs_successor(). */
    atomic_store_explicit(&predecessor->next, mine, memory_order_release);
    wake(&predecessor->next);
}

static NEVER_INLINE void mcs_wait_behind(struct mcs_node *predecessor, struct mcs_node *mine)
{
    struct waiter waiter = waiter_on(&mine->locked, NULL);

    mcs_link(predecessor, mine);
    while (atomic_load(&mine->locked))
        wait_more(&waiter);
}

/* It does all that is left, so that a caller need not keep the node in a register. */
static NEVER_INLINE void mcs_acquire_behind(struct mcs_lock *lock, struct mcs_node *predecessor,
                                            struct mcs_node *mine)
{
    mcs_wait_behind(predecessor, mine);
    lock->holder = mine;
}

static inline void mcs_acquire_with(struct mcs_lock *lock, struct mcs_node *mine)
{
    struct mcs_node *predecessor = mcs_join(&lock->tail, mine);

    if (unlikely(predecessor != NULL))
        mcs_acquire_behind(lock, predecessor, mine);
    else
        lock->holder = mine;
}

static inline bool mcs_try_acquire_with(struct mcs_lock *lock, struct mcs_node *mine)
{
    struct mcs_node *none = NULL;

    mcs_prepare(mine);
    if (atomic_load(&lock->tail) != NULL ||
        !atomic_compare_exchange_strong(&lock->tail, &none, mine))
        return false;
    lock->holder = mine;
    return true;
}

/* Null if there is none, or if it has yet to link itself in. */
static inline struct mcs_node *mcs_successor(struct mcs_node *node)
{
    return atomic_load(&node->next);
}

/* For a node that is known not to be the tail. */
static NEVER_INLINE struct mcs_node *mcs_await_successor(struct mcs_node *node)
{
    struct waiter waiter = waiter_on(&node->next, NULL);
    struct mcs_node *successor;

    while ((successor = mcs_successor(node)) == NULL)
        wait_more(&waiter);
    return successor;
}

/* Returns the holder's successor. If there is none, it makes `new_tail` the tail and returns null:
 * with a null `new_tail`, that releases the lock. */
static inline struct mcs_node *mcs_successor_or_set_tail(struct mcs_node *_Atomic *tail,
                                                         struct mcs_node *mine,
                                                         struct mcs_node *new_tail)
{
    struct mcs_node *successor = mcs_successor(mine);
    struct mcs_node *last = mine;

    if (likely(successor == NULL) &&
        unlikely(!atomic_compare_exchange_strong(tail, &last, new_tail)))
        return mcs_await_successor(mine);
    return successor;
}

static inline void mcs_grant(struct mcs_node *successor)
{
    /* Pairs with the load of `locked` in mcs_wait_behind(). */
    atomic_store_explicit(&successor->locked, false, memory_order_release);
    wake(&successor->locked);
}

/* Returns the holder's node, which is free again. */
static inline struct mcs_node *mcs_release_node(struct mcs_lock *lock)
{
    struct mcs_node *mine = lock->holder;
    struct mcs_node *successor = mcs_successor_or_set_tail(&lock->tail, mine, NULL);

    if (unlikely(successor != NULL))
        mcs_grant(successor);
    return mine;
}

/* The same with a node from node_take(), which may be null. These give it back in the end. */

static inline enum outcome mcs_acquire(struct mcs_lock *lock, struct mcs_node *mine)
{
    if (unlikely(mine == NULL))
        return OUT_OF_RESOURCES;
    mcs_acquire_with(lock, mine);
    return ACQUIRED;
}

static inline enum outcome mcs_try_acquire(struct mcs_lock *lock, struct mcs_node *mine)
{
    if (unlikely(mine == NULL))
        return OUT_OF_RESOURCES;
    if (mcs_try_acquire_with(lock, mine))
        return ACQUIRED;
    node_give_back(mine);
    return BUSY;
}

static inline void mcs_release(void *lock)
{
    node_give_back(mcs_release_node(lock));
}
