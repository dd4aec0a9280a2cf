#include "bench/model/checker/glibc_steps.h"

#include "algorithms/system/futex.h"

void glibc_post(struct semaphore *semaphore)
{
    /* Pairs with the swaps that take from the value. */
    if (atomic_fetch_add_explicit(&semaphore->state, 1, memory_order_release) >=
        SEMAPHORE_ONE_WAITER)
        futex_wake_one(low_half(&semaphore->state));
}

void glibc_wait(struct semaphore *semaphore)
{
    /* Relaxed, but for the swap, which pairs with the post. Updates of one word need no more. */
    atomic_fetch_add_explicit(&semaphore->state, SEMAPHORE_ONE_WAITER, memory_order_relaxed);
    for (;;) {
        uint64_t state = atomic_fetch_add_explicit(&semaphore->state, 0, memory_order_relaxed);

        if ((state & SEMAPHORE_VALUE) == 0)
            futex_wait(low_half(&semaphore->state), 0, NULL, FOREVER);
        else if (atomic_compare_exchange_strong_explicit(
                     &semaphore->state, &state, state - 1 - SEMAPHORE_ONE_WAITER,
                     memory_order_acquire, memory_order_relaxed))
            return;
    }
}

void glibc_spin_unlock(struct spinlock *lock)
{
    /* Pairs with spinlock_take(). */
    atomic_store_explicit(&lock->word, SPINLOCK_FREE, memory_order_release);
}

void our_wait(struct semaphore *semaphore)
{
    if (!semaphore_take(semaphore) && !semaphore_spin(semaphore, NULL))
        glibc_wait(semaphore);
}

void our_spin_lock(struct spinlock *lock)
{
    if (!spinlock_take(lock))
        spinlock_wait(lock);
}
