/* A condition variable. Its callers see to the mutex:
 *
 *     condvar_join(), unlock the mutex, condvar_await(), lock the mutex
 *
 * No call waits for another thread to finish a step, so a signal handler may signal. */
#pragma once

#include "algorithms/mutex/adaptive.h"

/* The fields of `state`. Waiters sleep on its high half. */

/* Threads between joining and leaving. */
#define CONDVAR_ONE_WAITER UINT64_C(1)
#define CONDVAR_WAITERS UINT64_C(0xFFFF)
/* Signals that no waiter has taken yet; never more than there are waiters. */
#define CONDVAR_ONE_TOKEN (UINT64_C(1) << 16)
#define CONDVAR_TOKENS (CONDVAR_WAITERS * CONDVAR_ONE_TOKEN)
/* A waiter may be asleep with no wake-up on its way. */
#define CONDVAR_SLEEPERS (UINT64_C(1) << 32)
/* Hints. The latest signal lets one new waiter spin though others are asleep; and one has taken
 * that offer, and has been neither signalled nor gone to sleep since. */
#define CONDVAR_INVITATION (UINT64_C(1) << 33)
#define CONDVAR_STANDING_BY (UINT64_C(1) << 34)
/* The signals and broadcasts so far that found a waiter. It wraps round. */
#define CONDVAR_ONE_SIGNAL (UINT64_C(1) << 35)

struct condvar {
    _Atomic uint64_t state;
    atomic_uint latecomers; /* waiters so far that joined while there were tokens */
    atomic_uint epoch;      /* the fork epoch that the waiters belong to */
};

struct condvar_waiter {
    struct condvar *condvar; /* null once it has left, or if there was no room to count it */
    uint64_t joined_at;      /* the state that it found */
    unsigned latecomers;     /* as it joined, itself included */
    bool stands_by;
};

void condvar_join(struct condvar *condvar, struct condvar_waiter *waiter);

/* Waits for a signal or the deadline, and leaves. Returns false for the deadline. A cancellation
 * point. */
bool condvar_await(struct condvar_waiter *waiter, const struct deadline *deadline);

/* Leaves without using up a signal. */
void condvar_abandon(struct condvar_waiter *waiter);

/* Signals one waiter or all. `held` is null, or the waiters' mutex if the caller holds it. The
 * woken would then only go to sleep again, so the wake-up may be left to the unlock. Returns
 * whether it was. With `held`, the caller keeps the waiters from destroying the condvar. */
bool condvar_release(struct condvar *condvar, bool everyone, struct adaptive_mutex *held);

/* Makes at once a wake-up that was left to an unlock. It does not touch the condvar's memory. */
void condvar_wake_now(struct condvar *condvar);

static inline bool condvar_has_waiters(struct condvar *condvar)
{
    return (atomic_load(&condvar->state) & CONDVAR_WAITERS) != 0;
}

/* Returns once every waiter has left. The woken leave before they ask for the mutex. */
void condvar_drain(struct condvar *condvar);
