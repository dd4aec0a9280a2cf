/* An asymmetric pair of fences (Dice, Huang and Yang, 2001). A light fence in one thread and a
 * heavy fence in another order memory as two sequentially consistent fences would:
 *
 *     store x             store y
 *     fence_light()       fence_heavy()
 *     load y              load x          at least one load sees the other thread's store
 *
 * With membarrier(2) the light one is free and the heavy one interrupts every running thread.
 * Without it, both are ordinary fences. */
#pragma once

#include <stdatomic.h>

#include "algorithms/system/cpu.h"

enum fence_mode {
    FENCE_SYMMETRIC,
    FENCE_ASYMMETRIC,
    FENCE_DRAINING, /* light fences are real, and heavy ones not yet ordinary; see fence.c */
};

INTERNAL atomic_int fence_mode;

/* Makes the pair asymmetric if the kernel allows. Call it before any lock is used, or never. */
void fence_enable_membarrier(void);

/* Makes both ordinary fences for good. Locks may be in use meanwhile. */
void fence_abandon_membarrier(void);

/* False if an ordinary fence is as good as fence_heavy(). It never turns true again. */
static inline bool fence_is_asymmetric(void)
{
    /* Pairs with the last store in fence_abandon_membarrier(). */
    return atomic_load_explicit(&fence_mode, memory_order_acquire) != FENCE_SYMMETRIC;
}

ALWAYS_INLINE void fence_light(void)
{
    /* All three pair with fence_heavy(). The mode is read between the caller's store and its
     * load, which fence_abandon_membarrier() relies on. */
    atomic_signal_fence(memory_order_seq_cst);
    if (unlikely(atomic_load_explicit(&fence_mode, memory_order_relaxed) != FENCE_ASYMMETRIC) &&
        !single_threaded())
        atomic_thread_fence(memory_order_seq_cst);
    atomic_signal_fence(memory_order_seq_cst);
}

void fence_heavy(void);
