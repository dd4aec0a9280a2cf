/* The default mutex's fast paths. The exported calls inline them. */
#pragma once

#include "interpose/posix/mutex_types.h"

ALWAYS_INLINE void default_mutex_note_owner(struct mutex *mutex)
{
    mutex_set_owner(mutex, glibc_thread_id());
    this_thread()->last_locked = mutex;
}

ALWAYS_INLINE bool default_mutex_take_if_free(struct mutex *mutex)
{
    if (unlikely(!adaptive_mutex_enter(&mutex->adaptive)))
        return false;
    default_mutex_note_owner(mutex);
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

/* The rest of each call, for when default_mutex_enter() has failed. */
int default_mutex_wait(struct mutex *mutex, struct timeout timeout);
int default_mutex_try_again(struct mutex *mutex);

ALWAYS_INLINE int default_mutex_lock(struct mutex *mutex, int type, struct timeout timeout)
{
    if (likely(timeout_clock_is_valid(timeout)) && likely(default_mutex_enter(mutex, type)))
        return 0;
    return default_mutex_wait(mutex, timeout);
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
    this_thread()->last_locked = NULL;
    mutex_set_owner(mutex, 0);
    atomic_signal_fence(memory_order_seq_cst); /* pairs with default_mutex_is_still_mine() */
    return adaptive_mutex_unlock(&mutex->adaptive);
}

/* Whether this thread can leave a wake-up to the mutex's unlock. The mutex is read only if it is
 * the last default mutex that this thread locked, and the thread has unlocked none since. */
bool default_mutex_is_mine(struct mutex *mutex);

/* After marking a mutex for its unlock. False if another thread may be unlocking it on our behalf,
 * and so may miss the mark. */
bool default_mutex_is_still_mine(struct mutex *mutex);
