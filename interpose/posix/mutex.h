/* Our view of pthread_mutex_t, and the routes that serve it. A route is the code behind the calls:
 * POSIX's types, error codes and deadlines over one backend, or else glibc's own functions. */
#pragma once

#include <pthread.h>

#include "algorithms/default/mutex.h"
#include "algorithms/registry.h"
#include "interpose/posix/timeout.h"
#include "interpose/support/glibc.h"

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
    KIND_TAG_SHIFT = 12, /* the bits above are for routing/binding.h */
    KIND_DESTROYED = -1,
};

ALWAYS_INLINE int kind_of(struct mutex *mutex)
{
    /* Relaxed: all that changes while it is in use is the tag, which publishes nothing. */
    return atomic_load_explicit(&mutex->kind, memory_order_relaxed);
}

/* Robust, priority, process-shared or destroyed, and so glibc's under every setting. */
ALWAYS_INLINE bool mutex_needs_glibc(struct mutex *mutex)
{
    return (kind_of(mutex) & KIND_FOR_GLIBC) != 0;
}

/* It does not check its owner, and does not need glibc. */
ALWAYS_INLINE bool mutex_is_plain(struct mutex *mutex)
{
    const int bits = KIND_TYPE | KIND_FOR_GLIBC;

    return likely((kind_of(mutex) & bits) == PTHREAD_MUTEX_NORMAL) ||
           (kind_of(mutex) & bits) == PTHREAD_MUTEX_ADAPTIVE_NP;
}

/* Relaxed: the mutex orders `owner` for its holders, and any other thread only asks whether the id
 * is its own. */
ALWAYS_INLINE void mutex_set_owner(struct mutex *mutex, int owner)
{
    atomic_store_explicit(&mutex->owner, owner, memory_order_relaxed);
}

struct mutex_route {
    int (*lock)(const struct mutex_route *self, struct mutex *mutex, struct timeout timeout);
    int (*try_lock)(const struct mutex_route *self, struct mutex *mutex);
    int (*unlock)(const struct mutex_route *self, struct mutex *mutex);
    int (*destroy)(const struct mutex_route *self, struct mutex *mutex);
    const struct mutex_backend *backend;
    /* For untimed calls on a plain mutex. Every backend has them but the default, which is inlined
     * in the exported calls. */
    struct {
        int (*lock)(struct mutex *mutex);
        int (*unlock)(struct mutex *mutex);
    } shortcuts;
};

#define DECLARE_MUTEX_ROUTE(name) INTERNAL const struct mutex_route name##_mutex_route;
MUTEX_BACKENDS(DECLARE_MUTEX_ROUTE)

int mutex_init(struct mutex *mutex, const pthread_mutexattr_t *attributes);

/* For a condvar wait. Between the two, destroying the mutex gives EBUSY. */
int mutex_unlock_for_wait(const struct mutex_route *route, struct mutex *mutex);
int mutex_lock_after_wait(const struct mutex_route *route, struct mutex *mutex);
