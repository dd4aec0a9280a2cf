/* Recursive and error-checking mutexes, and bad deadlines: what the routes of the default and of
 * the named backends have in common. Each gives its own way to acquire and to release. */
#pragma once

#include <errno.h>
#include <limits.h>

#include "interpose/posix/mutex.h"

/* Takes the mutex and sets its owner, unless the deadline passes. &no_wait makes it a try. */
typedef bool mutex_acquirer(const struct mutex_route *route, struct mutex *mutex,
                            const struct deadline *deadline);

static inline bool checks_owner(struct mutex *mutex)
{
    int type = kind_of(mutex) & KIND_TYPE;

    return type == PTHREAD_MUTEX_RECURSIVE || type == PTHREAD_MUTEX_ERRORCHECK;
}

static inline bool is_recursive(struct mutex *mutex)
{
    return (kind_of(mutex) & KIND_TYPE) == PTHREAD_MUTEX_RECURSIVE;
}

static inline bool is_mine(struct mutex *mutex)
{
    /* Relaxed, like the stores: only this thread ever writes this thread's id, or overwrites it. */
    return checks_owner(mutex) &&
           atomic_load_explicit(&mutex->owner, memory_order_relaxed) == glibc_thread_id();
}

static inline int first_hold(struct mutex *mutex)
{
    if (is_recursive(mutex))
        mutex->depth = 1;
    return 0;
}

static inline int relock(struct mutex *mutex, int refusal)
{
    if (!is_recursive(mutex))
        return refusal;
    if (mutex->depth == UINT_MAX)
        return EAGAIN;
    mutex->depth++;
    return 0;
}

ALWAYS_INLINE int lock_by_type(const struct mutex_route *route, struct mutex *mutex,
                               struct timeout timeout, mutex_acquirer *acquire)
{
    struct deadline deadline;

    if (!timeout_clock_is_valid(timeout))
        return EINVAL;
    if (is_mine(mutex))
        return relock(mutex, EDEADLK);
    if (timeout.time != NULL && (timeout.time->tv_sec < 0 || !timeout_is_valid(timeout))) {
        if (acquire(route, mutex, &no_wait))
            return first_hold(mutex);
        return timeout.time->tv_sec < 0 ? ETIMEDOUT : EINVAL;
    }
    if (!acquire(route, mutex, timeout_deadline(timeout, &deadline)))
        return ETIMEDOUT;
    return first_hold(mutex);
}

ALWAYS_INLINE int try_lock_by_type(const struct mutex_route *route, struct mutex *mutex,
                                   mutex_acquirer *acquire)
{
    if (is_mine(mutex))
        return relock(mutex, EBUSY);
    return acquire(route, mutex, &no_wait) ? first_hold(mutex) : EBUSY;
}

/* Returns whether the unlock must release the mutex. If not, *error is its result. */
ALWAYS_INLINE bool gives_up_last_hold(struct mutex *mutex, int *error)
{
    *error = 0;
    if (likely(!checks_owner(mutex)))
        return true;
    if (is_mine(mutex))
        return !is_recursive(mutex) || --mutex->depth == 0;
    *error = EPERM;
    return false;
}
