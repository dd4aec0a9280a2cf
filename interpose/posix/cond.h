/* Our view of pthread_cond_t, and the two routes that serve it. They are like those of mutex.h. */
#pragma once

#include "algorithms/default/condvar.h"
#include "interpose/posix/mutex.h"

/* glibc marks a process-shared condvar in bit 0 of a word that moved in version 2.41. We keep both
 * places zero, so there is no need to know the version. The last 8 bytes are not used, since the
 * newer static initialiser may leave them as they were. */
struct cond {
    unsigned char room[sizeof(struct condvar) + 4]; /* see condvar_in() */
    atomic_uint glibc_flags_since_2_41;
    clockid_t clock; /* zero is CLOCK_REALTIME */
    atomic_uint glibc_flags_until_2_40;
};

/* At a multiple of 8, even if the object is in a packed structure. */
ALWAYS_INLINE struct condvar *condvar_in(struct cond *cond)
{
    return (struct condvar *)(cond->room + ((uintptr_t)cond & 4));
}

/* Process-shared, and so glibc's under every setting. */
ALWAYS_INLINE bool cond_needs_glibc(struct cond *cond)
{
    return (atomic_load(&cond->glibc_flags_since_2_41) |
            atomic_load(&cond->glibc_flags_until_2_40)) != 0;
}

/* A wait unlocks and locks its mutex by the mutex's own route. */
struct routed_mutex {
    const struct mutex_route *route;
    struct mutex *mutex;
};

struct cond_route {
    int (*wait)(struct cond *cond, struct routed_mutex mutex, struct timeout timeout);
    int (*signal)(struct cond *cond, bool everyone);
    int (*destroy)(struct cond *cond);
};

INTERNAL const struct cond_route adaptive_cond_route, glibc_cond_route;

/* For a process whose condvars are not all glibc's. */
int cond_init(struct cond *cond, const pthread_condattr_t *attributes);
