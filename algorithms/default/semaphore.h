/* A spin in front of glibc's semaphore, which goes straight to sleep.
 *
 * The semaphore stays in glibc's format, and glibc posts and sleeps. A thread that spins does not
 * count itself as a waiter, so the post that it receives makes no system call either. To other
 * threads and processes it is just a thread that calls sem_trywait(). */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>

#include "algorithms/system/clock.h"
#include "algorithms/system/cpu.h"

/* The fields of `state`. */
#define SEMAPHORE_VALUE UINT64_C(0xFFFFFFFF)
#define SEMAPHORE_ONE_WAITER (UINT64_C(1) << 32)

struct semaphore {
    _Atomic uint64_t state;
    int is_shared; /* between processes */
};

/* It may fail though the value is not zero. */
ALWAYS_INLINE bool semaphore_take(struct semaphore *semaphore)
{
    uint64_t state = atomic_load(&semaphore->state);

    return likely((state & SEMAPHORE_VALUE) != 0) &&
           likely(atomic_compare_exchange_strong(&semaphore->state, &state, state - 1));
}

/* Returns whether it took one from the value before it was time to sleep. */
bool semaphore_spin(struct semaphore *semaphore, const struct deadline *deadline);
