/* What the library keeps for each thread in thread-local storage. */
#pragma once

#include <stdatomic.h>

#include "algorithms/runtime/back_off.h"
#include "algorithms/runtime/cpu.h"
#include "algorithms/runtime/haste.h"

#define READ_TALLY_BITS 6

/* See surplus.h. Any values are safe, so a signal handler may use them too. */
struct recent_waits {
    const void *lock; /* of its latest wait */
    uint64_t uses;    /* of that lock, since */
    uint64_t began;
    uint64_t ended;
    uint64_t admitted; /* when its latest turn began */

    /* Averages, in nanoseconds. */
    uint32_t waiting;
    uint32_t working;         /* between two waits */
    uint32_t hurried_working; /* what that would be if it were only just hurried */
};

/* See admission.c. */
struct last_turn {
    const void *queue; /* it is only compared */
    unsigned round;
};

/* See courtesy.h. Any values are safe, so a signal handler may use them too. */
struct courtesy {
    uint64_t last_wait; /* zero if it has slept since */
    uint64_t turn_began;
    uint64_t known_fair_until; /* its scheduling policy need not be read again before this */
    unsigned doublings;        /* of the shortest turn */
};

/* What the fast paths use comes first. An offset under 128 makes for shorter instructions on
 * x86-64, which is worth several per cent of an uncontended call. */
struct thread_state {
    struct thread_record *record; /* see thread.h; null until thread_record() has succeeded */
    uint64_t id;
    unsigned pins;
    bool exiting;
    unsigned char made_up_node; /* one more than it, or zero; see topology.h */
    bool has_slept;             /* since this was last cleared */
    uint64_t waited_since;      /* when it first waited, after this was last zeroed */

    /* The adaptive mutex's. */
    struct haste mutex_haste;
    bool just_woken; /* from a condvar, and it has yet to take the mutex again */

    /* The adaptive rwlock's. */
    struct haste rwlock_haste;
    bool has_own_dice; /* its samples no longer follow the same course as other threads' */
    uint16_t read_tallies[1 << READ_TALLY_BITS];
    const void *last_read_awaited; /* the lock; it is only compared */

    unsigned fenced_releases; /* see watch.h */
    uint32_t spin_length;     /* see spin.h */
    atomic_int *spin_account;
    struct courtesy courtesy;
    struct recent_waits recent_waits;
    struct last_turn last_turn;
    struct back_off back_off; /* the spin lock's */
};

_Static_assert(offsetof(struct thread_state, read_tallies) < 128, "fast paths have short offsets");

INTERNAL _Thread_local struct thread_state thread_local_state;

static inline struct thread_state *this_thread(void)
{
    return &thread_local_state;
}

static inline void thread_note_wait(uint64_t now)
{
    if (this_thread()->waited_since == 0)
        this_thread()->waited_since = now;
}
