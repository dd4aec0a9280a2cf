/* A condition variable: a first-in, first-out queue of waiters, each asleep on its own word. A
 * signal goes to one named waiter, so a later arrival cannot take it. It knows nothing of mutexes.
 *
 *     condvar_join(), unlock the mutex, condvar_sleep(), condvar_leave(), lock the mutex */
#pragma once

#include "algorithms/runtime/latch.h"

struct condvar_waiter {
    struct condvar_waiter *next; /* these two make a ring, guarded by the latch */
    struct condvar_waiter *previous;
    struct condvar *condvar;
    bool queued;      /* guarded by the latch; if false, a signaller is going to set `state` */
    bool is_next;     /* it found the queue empty */
    bool joins_crowd; /* it will first sleep on a word that it shares */
    atomic_uint state;
};

struct condvar {
    struct condvar_waiter *_Atomic first; /* changed under the latch */
    struct latch latch;
    atomic_uint users;        /* threads between joining and leaving */
    unsigned epoch;           /* the fork epoch that `first` and `users` belong to */
    atomic_uchar misses;      /* waits since a spin was last rewarded */
    unsigned char broadcasts; /* in a row; guarded by the latch */
};

void condvar_join(struct condvar *condvar, struct condvar_waiter *waiter);

/* Until a signal or the deadline. A cancellation point. */
void condvar_sleep(struct condvar_waiter *waiter, const struct deadline *deadline);

/* Returns whether the waiter was signalled. It is the thread's last use of the condvar. */
bool condvar_leave(struct condvar *condvar, struct condvar_waiter *waiter);

/* Leaves without consuming a signal: one that has come goes on to the next waiter. */
void condvar_abandon(struct condvar *condvar, struct condvar_waiter *waiter);

void condvar_signal(struct condvar *condvar);
void condvar_broadcast(struct condvar *condvar);

/* Returns once every waiter has left. The woken leave before they ask for the mutex. */
void condvar_drain(struct condvar *condvar);
