/* A condition variable. Its callers see to the mutex:
 *
 *     condvar_join(), unlock the mutex, condvar_await(), lock the mutex
 *
 * No call waits for another thread to finish a step, so a signal handler may signal. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>

#include "algorithms/system/clock.h"

/* The fields of a group's word. Its members sleep on the high half. */

/* Members that no signal has been sent for. */
#define CONDVAR_ONE_BLOCKED UINT64_C(1)
#define CONDVAR_BLOCKED UINT64_C(0xFFFF)
/* Signals that no member has taken yet. Each member counts either here or as blocked. */
#define CONDVAR_ONE_TOKEN (UINT64_C(1) << 16)
#define CONDVAR_TOKENS (CONDVAR_BLOCKED * CONDVAR_ONE_TOKEN)
/* A member may be asleep. It is set only while some are blocked. */
#define CONDVAR_SLEEPERS (UINT64_C(1) << 32)
/* There may be a token. This brings that news into the half that the kernel compares. */
#define CONDVAR_SIGNALLED (UINT64_C(1) << 33)
/* A broadcast is dissolving this group, and first the older one if this is the younger. */
#define CONDVAR_DOOMED (UINT64_C(1) << 34)
/* The groups that have had this word before. It wraps round after 2^29 of them. */
#define CONDVAR_ONE_GENERATION (UINT64_C(1) << 35)

struct condvar {
    _Atomic uint64_t groups[2];
    /* The threads between joining and leaving, under the fork epoch that they belong to. */
    _Atomic uint64_t users;
};

struct condvar_waiter {
    struct condvar *condvar; /* null once it has left, or if there was no room to count it */
    _Atomic uint64_t *group;
    uint64_t joined_at; /* the group's word as it found it */
    bool others_sleep;  /* in either group, as it joined */
};

void condvar_join(struct condvar *condvar, struct condvar_waiter *waiter);

/* Waits for a signal or the deadline, and leaves. Returns false for the deadline. A cancellation
 * point. */
bool condvar_await(struct condvar_waiter *waiter, const struct deadline *deadline);

/* Leaves without using up a signal. */
void condvar_abandon(struct condvar_waiter *waiter);

/* Neither touches the condvar after its own step that lets go the last waiter that it has seen. */
void condvar_signal(struct condvar *condvar);
void condvar_broadcast(struct condvar *condvar);

/* If not, those two have nothing to do. */
static inline bool condvar_has_blocked(struct condvar *condvar)
{
    return ((atomic_load(&condvar->groups[0]) | atomic_load(&condvar->groups[1])) &
            CONDVAR_BLOCKED) != 0;
}

/* Returns once every waiter has left. The woken leave before they ask for the mutex. */
void condvar_drain(struct condvar *condvar);
