/* What a mutex needs whatever its route. */
#include "interpose/posix/mutex.h"

#include <string.h>

/* The bits of pthread_mutexattr_t that ask for a robust, priority or shared mutex, and those that
 * become the kind of any other. */
#define ATTRIBUTES_FOR_GLIBC 0xF0000000U
#define ATTRIBUTES_KIND 0x00000FFFU

_Static_assert(sizeof(struct mutex) <= sizeof(pthread_mutex_t), "fits in the caller's object");
_Static_assert(offsetof(struct mutex, kind) == offsetof(pthread_mutex_t, __data.__kind), "kind");
_Static_assert(offsetof(struct mutex, owner) == offsetof(pthread_mutex_t, __data.__owner), "owner");
_Static_assert(offsetof(struct mutex, condvar_use) == offsetof(pthread_mutex_t, __data.__nusers),
               "glibc's destroy looks there too");
_Static_assert(offsetof(struct mutex, adaptive) + sizeof(struct adaptive_mutex) <= 32,
               "glibc leaves the rest of a plain mutex alone, and some bindings do not provide it");

int mutex_init(struct mutex *mutex, const pthread_mutexattr_t *attributes)
{
    unsigned bits = attributes != NULL ? (unsigned)attributes->__align : 0;

    if (bits & ATTRIBUTES_FOR_GLIBC)
        return GLIBC(pthread_mutex_init)((pthread_mutex_t *)mutex, attributes);
    memset(mutex, 0, sizeof(pthread_mutex_t)); /* unlocked in glibc's format and in ours */
    atomic_init(&mutex->kind, (int)(bits & ATTRIBUTES_KIND));
    return 0;
}

int mutex_unlock_for_wait(const struct mutex_route *route, struct mutex *mutex)
{
    atomic_fetch_add(&mutex->condvar_use, 1);

    int error = route->unlock(route, mutex);

    if (error != 0)
        atomic_fetch_sub(&mutex->condvar_use, 1);
    return error;
}

int mutex_lock_after_wait(const struct mutex_route *route, struct mutex *mutex)
{
    int error = route->lock(route, mutex, NO_TIMEOUT);

    atomic_fetch_sub(&mutex->condvar_use, 1);
    return error;
}
