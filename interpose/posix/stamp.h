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

/* A stamp is zero until the lock's first use, and then an epoch above these bits. They are the ones
 * that glibc sets in a mutex that it has locked, which therefore passes for one of an old epoch. */
enum { STAMP_WIPING = 2, STAMP_EPOCH_SHIFT = 2 };

struct stamped {
    atomic_uint *stamp;
    void *state;
    size_t size;
    bool (*is_held)(void *state);    /* exclusively */
    void (*after_wipe)(void *state); /* optional; runs before other threads may use the state */
};

bool stamp_renew(struct stamped lock, const struct deadline *deadline);

/* The holder of a lock with an old stamp releases it with these two. It stops being the holder
 * between them, where that can no longer start another thread's wipe. */
void stamp_begin_wipe(atomic_uint *stamp);
void stamp_wipe(struct stamped lock);

static inline unsigned current_stamp(void)
{
    return fork_epoch() << STAMP_EPOCH_SHIFT;
}

static inline bool stamp_is_current(atomic_uint *stamp)
{
    /* Pairs with the store in stamp_wipe(). */
    return atomic_load_explicit(stamp, memory_order_acquire) == current_stamp();
}

/* Call it before every use of the backend. False if the deadline passes first. */
ALWAYS_INLINE bool stamp_await_current(struct stamped lock, const struct deadline *deadline)
{
    return likely(stamp_is_current(lock.stamp)) || stamp_renew(lock, deadline);
}
