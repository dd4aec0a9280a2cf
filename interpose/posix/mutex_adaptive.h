/* The default mutex's fast paths, for a plain mutex. The exported calls inline them. */
#pragma once

#include "interpose/posix/mutex.h"

ALWAYS_INLINE void default_mutex_note_owner(struct mutex *mutex)
{
    mutex_set_owner(mutex, glibc_thread_id());
    this_thread()->last_locked = mutex;
}

/* Returns zero, so that the fast path can end in a jump to it. */
int default_mutex_wait(struct mutex *mutex);

ALWAYS_INLINE int default_mutex_lock(struct mutex *mutex)
{
    if (unlikely(!adaptive_mutex_enter(&mutex->adaptive)))
        return default_mutex_wait(mutex);
    default_mutex_note_owner(mutex);
    return 0;
}

ALWAYS_INLINE bool default_mutex_try(struct mutex *mutex)
{
    if (!adaptive_mutex_try(&mutex->adaptive))
        return false;
    default_mutex_note_owner(mutex);
    return true;
}

ALWAYS_INLINE int default_mutex_unlock(struct mutex *mutex)
{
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
