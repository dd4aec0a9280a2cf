#include "interpose/posix/stamp.h"

#include <string.h>

#include "algorithms/waiting/wait.h"

void stamp_begin_wipe(atomic_uint *stamp)
{
    atomic_store(stamp, current_stamp() | STAMP_WIPING);
    /* Pairs with the load in is_held(): whoever sees the holder gone sees the stamp changed. */
    atomic_thread_fence(memory_order_release);
}

void stamp_wipe(struct stamped lock)
{
    memset(lock.state, 0, lock.size);
    if (lock.after_wipe != NULL)
        lock.after_wipe(lock.state);
    atomic_store(lock.stamp, current_stamp());
    wake(lock.stamp);
}

bool stamp_renew(struct stamped lock, const struct deadline *deadline)
{
    const unsigned wiping = current_stamp() | STAMP_WIPING;
    struct waiter waiter = waiter_on(lock.stamp, NULL);

    for (;;) {
        unsigned stamp = atomic_load(lock.stamp);

        if (stamp == current_stamp())
            return true;
        if (stamp == 0) {
            atomic_compare_exchange_strong(lock.stamp, &stamp, current_stamp());
        } else if (stamp == wiping || lock.is_held(lock.state)) {
            waiter.deadline = stamp == wiping ? NULL : deadline; /* a wipe is no reason to fail */
            if (!wait_more(&waiter))
                return false;
        } else if (atomic_compare_exchange_strong(lock.stamp, &stamp, wiping)) {
            stamp_wipe(lock);
        }
    }
}
