/* The default mutex's fast paths. The exported calls inline them. */
#pragma once

#include "interpose/posix/mutex_types.h"

ALWAYS_INLINE bool default_mutex_take_if_free(struct mutex *mutex)
{
    if (unlikely(!adaptive_mutex_enter(&mutex->adaptive)))
        return false;
    mutex_set_owner(mutex, glibc_thread_id());
    return true;
}

/* Takes a mutex that is free, or a recursive one that the caller holds. */
ALWAYS_INLINE bool default_mutex_enter(struct mutex *mutex, int type)
{
    if (type != PTHREAD_MUTEX_RECURSIVE)
        return default_mutex_take_if_free(mutex);
    if (is_mine(mutex))
        return relock(mutex, type, 0) == 0;
    return default_mutex_take_if_free(mutex) && first_hold(mutex, type) == 0;
}

/* The rest of each call, for when default_mutex_enter() has failed. A backtrace has the first's
 * name in place of the exported call's, which ends in a jump to it. */
int pthread_mutex_lock_contended(struct mutex *mutex, struct timeout timeout);
int default_mutex_try_again(struct mutex *mutex);

ALWAYS_INLINE int default_mutex_lock(struct mutex *mutex, int type, struct timeout timeout)
{
    if (likely(timeout_clock_is_valid(timeout)) && likely(default_mutex_enter(mutex, type)))
        return 0;
    return pthread_mutex_lock_contended(mutex, timeout);
}

ALWAYS_INLINE int default_mutex_try(struct mutex *mutex, int type)
{
    return likely(default_mutex_enter(mutex, type)) ? 0 : default_mutex_try_again(mutex);
}

ALWAYS_INLINE int default_mutex_unlock(struct mutex *mutex, int type)
{
    int error;

    if (!gives_up_last_hold(mutex, type, &error))
        return error;
    mutex_set_owner(mutex, 0);
    return adaptive_mutex_unlock(&mutex->adaptive);
}
