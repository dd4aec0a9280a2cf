/* The library starts once: when its constructor runs, or at the first call if that is earlier. */
#pragma once

#include <stdatomic.h>

#include "interpose/process/status.h"
#include "interpose/routing/switches.h"

/* `lockswap status` knows these by their numbers. */
enum library_state {
    NOT_STARTED,
    IDLE, /* it has only read its settings, and will step aside if it is ever called: see idle.h */
    STARTING,
    SERVING,
    PROFILING,
    STEPPED_ASIDE, /* see takeover.h */
};

/* Starts the library, or waits for the thread that is doing so. */
enum library_state library_start_now(void);

/* Returns one of the last three states, which never changes again. */
ALWAYS_INLINE enum library_state library_start(void)
{
    /* Pairs with the store in library_start_now(). */
    const enum library_state state = atomic_load_explicit(&status.state, memory_order_acquire);

    return likely(state > STARTING) ? state : library_start_now();
}

/* Each exported call must then go to GLIBC() of its own name, and not of one that does as well. */
ALWAYS_INLINE bool stepped_aside(void)
{
    return unlikely(library_start() == STEPPED_ASIDE);
}

/* Starts the library if need be. If it returns false, the call is for GLIBC() of its own name. */
ALWAYS_INLINE bool is_switched_on(enum switched_kind kind)
{
    if (unlikely(known_position(kind) == NOT_YET_USED))
        switch_note_first_use(kind, library_start() == PROFILING);
    return known_position(kind) != TO_GLIBC;
}
