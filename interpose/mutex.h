/* Our view of pthread_mutex_t, and the mutex calls for the rest of the library. */
#pragma once

#include <pthread.h>

#include "algorithms/mutex/adaptive.h"
#include "interpose/timeout.h"

struct mutex {
    atomic_uint stamp;       /* see stamp.h; the adaptive backend needs none */
    unsigned depth;          /* recursive and error-checking: the owner's count of holds */
    _Atomic uint64_t owner;  /* recursive and error-checking: a thread_id(), or zero */
    int kind;                /* glibc's, and static initialisers set it */
    atomic_uint condvar_use; /* condvar waits that will lock this mutex again */
    union {
        struct adaptive_mutex adaptive;
        _Alignas(8) unsigned char state[MUTEX_STATE_SIZE];
    };
};

/* True for a robust, priority, process-shared or destroyed mutex, and under the `glibc` backend. */
bool mutex_is_glibcs(pthread_mutex_t *object);

int mutex_init(pthread_mutex_t *object, const pthread_mutexattr_t *attributes);
int mutex_destroy(pthread_mutex_t *object);
int mutex_lock(pthread_mutex_t *object, struct timeout timeout);
int mutex_trylock(pthread_mutex_t *object);
int mutex_unlock(pthread_mutex_t *object);

/* For a condvar wait. Between the two, destroying the mutex gives EBUSY. */
int mutex_unlock_for_wait(pthread_mutex_t *object);
int mutex_lock_after_wait(pthread_mutex_t *object);
