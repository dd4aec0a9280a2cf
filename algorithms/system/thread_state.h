/* What the library keeps for each thread in thread-local storage. */
#pragma once

#include <stdatomic.h>
#include <stddef.h>

#include "algorithms/system/cpu.h"

/* What the fast paths use comes first. An offset under 128 makes for shorter instructions on
 * x86-64, which is worth several per cent of an uncontended call. */
struct thread_state {
    struct thread_record *record; /* see thread.h; null until thread_record() has succeeded */
    uint64_t id;
    unsigned pins;
    bool exiting;
    unsigned char made_up_node; /* one more than it, or zero; see topology.h */
    bool has_woken_another;     /* since it last slept */
    bool has_slept;             /* since this was last cleared */
    uint64_t waited_since;      /* when it first waited, after this was last zeroed */

    uint32_t reads;    /* of rwlocks, from which some are chosen as samples */
    bool has_own_dice; /* its samples no longer follow the same course as other threads' */

    unsigned fenced_releases; /* see watch.h */
    uint32_t spin_length;     /* see spin.h */
    atomic_int *spin_account;

    void (*on_wait)(bool is_long); /* if not null, the two functions below call it */
    uintptr_t awaited;             /* each sleep shows this to observers; see futex.c */
};

_Static_assert(sizeof(struct thread_state) <= 128, "fast paths have short offsets");

INTERNAL _Thread_local struct thread_state thread_local_state;

static inline struct thread_state *this_thread(void)
{
    return &thread_local_state;
}

static inline void thread_note_wait(uint64_t now)
{
    struct thread_state *self = this_thread();

    if (self->waited_since != 0)
        return;
    self->waited_since = now;
    if (unlikely(self->on_wait != NULL))
        self->on_wait(false);
}

/* For a wait that has outlasted its spin, or goes to sleep. */
static inline void thread_note_long_wait(void)
{
    if (unlikely(this_thread()->on_wait != NULL))
        this_thread()->on_wait(true);
}
