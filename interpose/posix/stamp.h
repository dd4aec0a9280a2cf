/* Carries a lock across fork() for the backends that know nothing of it.
 *
 * A lock is stamped with the fork epoch in which it was last used. In a child, an older stamp means
 * that the backend's state may name threads that no longer exist, so the state is wiped before it
 * is used again: at once if nobody held the lock exclusively, else by the unlock. Until then the
 * child's own threads wait out here, where the wipe cannot lose them. */
#pragma once

#include <stdatomic.h>
#include <stddef.h>

#include "algorithms/system/clock.h"
#include "algorithms/system/fork.h"

/* A stamp is zero until the lock's first use, and then an epoch above these bits. */
enum {
    STAMP_HELD = 1, /* exclusively; written by the holder alone */
    STAMP_WIPING = 2,
    STAMP_EPOCH_SHIFT = 2,
};

struct stamped {
    atomic_uint *stamp;
    void *state;
    size_t size;
    void (*after_wipe)(void *state); /* optional; runs before other threads may use the state */
};

bool stamp_renew(struct stamped lock, const struct deadline *deadline);
void stamp_wipe(struct stamped lock);

static inline unsigned current_stamp(void)
{
    return fork_epoch() << STAMP_EPOCH_SHIFT;
}

static inline bool stamp_is_current(atomic_uint *stamp)
{
    /* Pairs with the store in stamp_wipe(). */
    return (atomic_load_explicit(stamp, memory_order_acquire) & ~STAMP_HELD) == current_stamp();
}

static inline bool stamp_is_current_and_free(atomic_uint *stamp)
{
    return atomic_load(stamp) == current_stamp();
}

static inline bool stamp_is_current_and_held(atomic_uint *stamp)
{
    return atomic_load(stamp) == (current_stamp() | STAMP_HELD);
}

static inline bool stamp_is_held(atomic_uint *stamp)
{
    return (atomic_load(stamp) & STAMP_HELD) != 0;
}

/* Call it before every use of the backend. False if the deadline passes first. */
ALWAYS_INLINE bool stamp_await_current(struct stamped lock, const struct deadline *deadline)
{
    return likely(stamp_is_current(lock.stamp)) || stamp_renew(lock, deadline);
}

ALWAYS_INLINE void stamp_hold(atomic_uint *stamp)
{
    /* Release, here and below, so as not to hide the store in stamp_wipe() from a later reader. */
    atomic_store_explicit(stamp, current_stamp() | STAMP_HELD, memory_order_release);
}

ALWAYS_INLINE void stamp_unhold(atomic_uint *stamp)
{
    atomic_store_explicit(stamp, current_stamp(), memory_order_release);
}

ALWAYS_INLINE void stamp_release(struct stamped lock, void (*unlock)(void *state))
{
    if (likely(stamp_is_current(lock.stamp))) {
        stamp_unhold(lock.stamp);
        unlock(lock.state);
    } else {
        stamp_wipe(lock);
    }
}
