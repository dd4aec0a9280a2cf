/* Our view of pthread_mutex_t, and the mutex calls for the rest of the library. */
#pragma once

#include <pthread.h>

#include "algorithms/mutex/adaptive.h"
#include "interpose/libc/glibc.h"
#include "interpose/stamp.h"
#include "interpose/text.h"
#include "interpose/timeout.h"

struct mutex {
    atomic_uint stamp; /* see stamp.h; the adaptive backend needs none */
    /* These four are where glibc has them, and programs read `owner`. */
    unsigned depth;          /* recursive: the owner's count of holds */
    atomic_int owner;        /* the holder's glibc_thread_id(), or zero */
    atomic_uint condvar_use; /* condvar waits that will lock this mutex again */
    atomic_int kind;         /* static initialisers set it */
    union {
        struct adaptive_mutex adaptive;
        _Alignas(8) unsigned char state[MUTEX_STATE_SIZE];
    };
};

/* The parts of `kind`. glibc looks at the low bits alone. */
enum {
    KIND_TYPE = 0x03,
    KIND_ROBUST = 0x10,
    KIND_INHERIT = 0x20,
    KIND_PROTECT = 0x40,
    KIND_SHARED = 0x80,
    KIND_FOR_GLIBC = KIND_ROBUST | KIND_INHERIT | KIND_PROTECT | KIND_SHARED,
    KIND_TAG_SHIFT = 12, /* see binding.h */
    KIND_DESTROYED = -1,
};

ALWAYS_INLINE int kind_of(struct mutex *mutex)
{
    /* Relaxed: all that changes while it is in use is the tag, which publishes nothing. */
    return atomic_load_explicit(&mutex->kind, memory_order_relaxed);
}

/* Relaxed, both: the mutex orders `owner` for its holders, and any other thread only asks whether
 * the id is its own. */
ALWAYS_INLINE void mutex_set_owner(struct mutex *mutex)
{
    atomic_store_explicit(&mutex->owner, glibc_thread_id(), memory_order_relaxed);
    this_thread()->last_locked = mutex;
}

ALWAYS_INLINE void mutex_clear_owner(struct mutex *mutex)
{
    this_thread()->last_locked = NULL;
    atomic_store_explicit(&mutex->owner, 0, memory_order_relaxed);
    atomic_signal_fence(memory_order_seq_cst); /* pairs with mutex_is_still_mine() */
}

ALWAYS_INLINE struct stamped mutex_stamped(struct mutex *mutex)
{
    return (struct stamped){&mutex->stamp, mutex->state, sizeof mutex->state, NULL};
}

/* After a call to a named backend. Returns whether the mutex is now held. */
ALWAYS_INLINE bool mutex_note_outcome(struct mutex *mutex, const struct mutex_backend *backend,
                                      enum outcome outcome)
{
    if (unlikely(outcome == OUT_OF_RESOURCES))
        stop_for_lack_of_memory("mutex", backend->traits.name);
    if (outcome == ACQUIRED)
        stamp_hold(&mutex->stamp);
    return outcome == ACQUIRED;
}

/* Why the mutex is glibc's under every setting, or null if it is not. */
const char *mutex_reason_for_glibc(pthread_mutex_t *object);

/* Binds the mutex, if it has no tag yet. Only where mutexes are bound. */
unsigned mutex_tag(pthread_mutex_t *object);

/* True for a robust, priority, process-shared or destroyed mutex, and under the `glibc` backend. */
bool mutex_is_glibcs(pthread_mutex_t *object);

int mutex_init(pthread_mutex_t *object, const pthread_mutexattr_t *attributes);
int mutex_destroy(pthread_mutex_t *object);
int mutex_lock(pthread_mutex_t *object, struct timeout timeout);
int mutex_trylock(pthread_mutex_t *object);
int mutex_unlock(pthread_mutex_t *object);

/* The same three, unseen by the profile. */
int mutex_lock_unseen(pthread_mutex_t *object, struct timeout timeout);
int mutex_trylock_unseen(pthread_mutex_t *object);
int mutex_unlock_unseen(pthread_mutex_t *object);

/* The mutex, if this thread can leave a wake-up to its unlock, or else null. The object is read
 * only if it is the last that this thread locked, and the thread has unlocked none since. */
struct adaptive_mutex *mutex_if_held(const void *object);

/* After marking a mutex for its unlock. False if another thread may be unlocking it on our behalf,
 * and so may miss the mark. */
bool mutex_is_still_mine(struct adaptive_mutex *held);

/* For a condvar wait. Between the two, destroying the mutex gives EBUSY. */
int mutex_unlock_for_wait(pthread_mutex_t *object);
int mutex_lock_after_wait(pthread_mutex_t *object);
