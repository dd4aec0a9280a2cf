/* A spin lock in glibc's format, whose waiters offer their processor to other threads if the wait
 * is long.
 *
 * glibc unlocks it, with a plain store, and perhaps in a process that does not have this library.
 * So nobody would wake a waiter, and none sleeps. */
#pragma once

#include <stdatomic.h>

#include "algorithms/system/cpu.h"

/* On x86-64 glibc's own waiters count down, so a lock that is held may also be negative. */
#if defined(__x86_64__)
enum { SPINLOCK_HELD = 0, SPINLOCK_FREE = 1 };
#else
enum { SPINLOCK_FREE = 0, SPINLOCK_HELD = 1 };
#endif

struct spinlock {
    atomic_int word;
};

/* If this fails, call spinlock_wait(). */
ALWAYS_INLINE bool spinlock_take(struct spinlock *lock)
{
    /* Pairs with the store that unlocks. */
    return atomic_exchange_explicit(&lock->word, SPINLOCK_HELD, memory_order_acquire) ==
           SPINLOCK_FREE;
}

void spinlock_wait(struct spinlock *lock);
