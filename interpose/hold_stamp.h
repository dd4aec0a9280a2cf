/* Exclusive holds across fork(), for the backends that know nothing of it.
 *
 * The holder stamps the lock with the fork epoch. In a child, an older stamp means that the
 * backend's state may name waiters that no longer exist. So the unlock wipes the state instead of
 * releasing it, and until then the child's own threads wait out here, where the wipe cannot lose
 * them. The stamp is zero when there is no exclusive holder. */
#pragma once

#include <string.h>

#include "algorithms/runtime/fork.h"
#include "algorithms/runtime/wait.h"

static inline bool stamp_is_inherited(atomic_uint *stamp)
{
    /* Pairs with the store that follows the wipe. */
    unsigned epoch = atomic_load_explicit(stamp, memory_order_acquire);

    return unlikely(epoch != 0 && epoch != fork_epoch());
}

/* Call it before every attempt on the backend. False if the deadline passes first. */
static inline bool stamp_await_current(atomic_uint *stamp, const struct deadline *deadline)
{
    if (stamp_is_inherited(stamp)) {
        struct waiter waiter = waiter_on(stamp, deadline);

        while (stamp_is_inherited(stamp))
            if (!wait_more(&waiter))
                return false;
    }
    return true;
}

static inline void stamp_hold(atomic_uint *stamp)
{
    /* Relaxed, here and when cleared: the lock itself orders one holder's stamp after another's. */
    atomic_store_explicit(stamp, fork_epoch(), memory_order_relaxed);
}

static inline void stamp_release(atomic_uint *stamp, void *state, size_t size,
                                 void (*unlock)(void *state))
{
    if (stamp_is_inherited(stamp)) {
        memset(state, 0, size);
        atomic_store(stamp, 0);
        wake(stamp);
    } else {
        atomic_store_explicit(stamp, 0, memory_order_relaxed);
        unlock(state);
    }
}
