/* Telling state that this process made from state that it inherited through fork(), where it may
 * stand for threads that no longer exist. */
#pragma once

#include <stdatomic.h>

#include "algorithms/runtime/cpu.h"

/* The epoch in the low half, and the number of fork() calls under way in the high half. */
INTERNAL _Atomic uint64_t fork_state;

unsigned fork_epoch_while_forking(uint64_t state);

/* Starts at 1 and is one higher in each child, even inside fork handlers that run before ours. */
static inline unsigned fork_epoch(void)
{
    /* Pairs with the update in fork_prepare(). */
    uint64_t state = atomic_load_explicit(&fork_state, memory_order_acquire);

    return likely(state >> 32 == 0) ? (unsigned)state : fork_epoch_while_forking(state);
}

/* For pthread_atfork(). */
void fork_prepare(void);
void fork_resume_parent(void);
void fork_resume_child(void);
