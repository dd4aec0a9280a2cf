/* Something for the waiters of a crowded lock to watch in place of the lock. Each look at a lock
 * takes its cache line from the holder, which then has to wait for all the looks that are under
 * way. A bell is written only when there is news.
 *
 *     waiter                              releaser
 *     heard = bell_rings(lock)            open the lock
 *     see that the lock is closed         bell_ring(lock)
 *     bell_listen(lock, &heard, ...)
 *
 * Locks share bells by a hash, so a ring may follow the store that lets another thread unmap the
 * lock. A bell is a hint: one that rings for nothing costs a look, and one that fails to ring costs
 * LONGEST_BACK_OFF. */
#pragma once

#include "algorithms/runtime/wait.h"

unsigned bell_rings(const void *lock);
void bell_ring(const void *lock);

/* Spins until the count of rings differs from `heard`, which it updates, or for LONGEST_BACK_OFF.
 * Returns false, having let no time pass, once the waiter's time for spinning is spent. */
bool bell_listen(const void *lock, unsigned *heard, struct waiter *waiter);
