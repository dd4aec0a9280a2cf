/* Tells `lockswap waits` what a thread is asleep for. Each of our sleeps passes the thread's
 * `awaited` to the kernel in an argument that futex waits ignore, and /proc/PID/task/TID/syscall
 * shows it. The reader may be of another release, so the format must not change. */
#pragma once

#include "algorithms/system/thread_state.h"

/* The low byte. The object's address is above it. */
enum awaited {
    AWAITS_MUTEX = 0xA0,
    AWAITS_READ,
    AWAITS_WRITE,
    AWAITS_CONDVAR,
    AWAITS_BARRIER,
};

/* Returns the value for awaited_end(), which is not zero in a signal handler. */
ALWAYS_INLINE uintptr_t awaited_begin(const void *object, enum awaited what)
{
    const uintptr_t outer = this_thread()->awaited;

    this_thread()->awaited = (uintptr_t)object << 8 | what;
    return outer;
}

ALWAYS_INLINE void awaited_end(uintptr_t outer)
{
    this_thread()->awaited = outer;
}
