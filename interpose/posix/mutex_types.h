/* Recursive and error-checking mutexes, and bad deadlines: what the routes of the default and of
 * the named backends have in common. Each gives its own way to acquire and to release. */
#pragma once

#include <errno.h>
#include <limits.h>

#include "interpose/posix/awaited.h"
#include "interpose/posix/mutex.h"

/* Takes the mutex and sets its owner, unless the deadline passes. &no_wait makes it a try. */
typedef bool mutex_acquirer(const struct mutex_route *route, struct mutex *mutex,
                            const struct deadline *deadline);

/* The type is a parameter below, so that a fast path reads it only once. */
ALWAYS_INLINE int type_of(struct mutex *mutex)
{
    return kind_of(mutex) & KIND_TYPE;
}

ALWAYS_INLINE bool checks_owner(int type)
{
    return type == PTHREAD_MUTEX_RECURSIVE || type == PTHREAD_MUTEX_ERRORCHECK;
}

ALWAYS_INLINE bool is_mine(struct mutex *mutex)
{
    /* Relaxed, like the stores: only this thread ever writes this thread's id, or overwrites it. */
    return atomic_load_explicit(&mutex->owner, memory_order_relaxed) == glibc_thread_id();
}

ALWAYS_INLINE int first_hold(struct mutex *mutex, int type)
{
    if (type == PTHREAD_MUTEX_RECURSIVE)
        mutex->depth = 1;
    return 0;
}

ALWAYS_INLINE int relock(struct mutex *mutex, int type, int refusal)
{
    if (type != PTHREAD_MUTEX_RECURSIVE)
        return refusal;
    if (unlikely(mutex->depth == UINT_MAX))
        return EAGAIN;
    mutex->depth++;
    return 0;
}

ALWAYS_INLINE int lock_by_type(const struct mutex_route *route, struct mutex *mutex,
                               struct timeout timeout, mutex_acquirer *acquire)
{
    const int type = type_of(mutex);
    struct deadline deadline;

    if (!timeout_clock_is_valid(timeout))
        return EINVAL;
    if (checks_owner(type) && is_mine(mutex))
        return relock(mutex, type, EDEADLK);
    if (timeout.time != NULL && (timeout.time->tv_sec < 0 || !timeout_is_valid(timeout))) {
        if (acquire(route, mutex, &no_wait))
            return first_hold(mutex, type);
        return timeout.time->tv_sec < 0 ? ETIMEDOUT : EINVAL;
    }

    const uintptr_t outer = awaited_begin(mutex, AWAITS_MUTEX);
    const bool acquired = acquire(route, mutex, timeout_deadline(timeout, &deadline));

    awaited_end(outer);
    return acquired ? first_hold(mutex, type) : ETIMEDOUT;
}

ALWAYS_INLINE int try_lock_by_type(const struct mutex_route *route, struct mutex *mutex,
                                   mutex_acquirer *acquire)
{
    const int type = type_of(mutex);

    if (checks_owner(type) && is_mine(mutex))
        return relock(mutex, type, EBUSY);
    return acquire(route, mutex, &no_wait) ? first_hold(mutex, type) : EBUSY;
}

/* Returns whether the unlock must release the mutex. If not, *error is its result. */
ALWAYS_INLINE bool gives_up_last_hold(struct mutex *mutex, int type, int *error)
{
    *error = 0;
    if (!checks_owner(type))
        return true;
    if (likely(is_mine(mutex)))
        return type != PTHREAD_MUTEX_RECURSIVE || --mutex->depth == 0;
    *error = EPERM;
    return false;
}
