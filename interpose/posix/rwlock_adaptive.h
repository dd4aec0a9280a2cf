/* The default rwlock's fast paths. The exported calls inline them. */
#pragma once

#include "interpose/posix/rwlock.h"

/* For when a fast path cannot finish the call. Each fast path ends in a jump to one of these. */
int default_rwlock_wait(struct rwlock *lock, enum access access);
int default_rwlock_unlock_write(struct rwlock *lock);

ALWAYS_INLINE int default_rwlock_lock(struct rwlock *lock, enum access access)
{
    if (access == READ)
        return likely(adaptive_enter_read(&lock->adaptive)) ? 0 : default_rwlock_wait(lock, READ);
    if (unlikely(!adaptive_enter_write(&lock->adaptive)))
        return default_rwlock_wait(lock, WRITE);
    set_writer(lock, thread_id());
    return 0;
}

ALWAYS_INLINE int default_rwlock_unlock(struct rwlock *lock)
{
    if (unlikely(writer_of(lock) != 0))
        return default_rwlock_unlock_write(lock);
    return adaptive_read_unlock(&lock->adaptive);
}
