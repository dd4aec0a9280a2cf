/* The default rwlock's fast paths. The exported calls inline them. */
#pragma once

#include "interpose/posix/rwlock.h"

/* For when a fast path cannot finish the call. Each fast path ends in a jump to one of these. */
int default_rwlock_wait(struct rwlock *lock, enum access access);
int default_rwlock_unlock_write(struct rwlock *lock);

/* If this fails, the lock is as it was. */
ALWAYS_INLINE bool default_rwlock_enter(struct rwlock *lock, enum access access,
                                        enum resolve resolve)
{
    if (access == READ)
        return adaptive_enter_read(&lock->adaptive, resolve);
    if (unlikely(!adaptive_enter_write(&lock->adaptive)))
        return false;
    set_writer(lock, thread_id());
    return true;
}

ALWAYS_INLINE int default_rwlock_lock(struct rwlock *lock, enum access access)
{
    return likely(default_rwlock_enter(lock, access, WILL_WAIT))
               ? 0
               : default_rwlock_wait(lock, access);
}

ALWAYS_INLINE int default_rwlock_unlock(struct rwlock *lock)
{
    if (unlikely(writer_of(lock) != 0))
        return default_rwlock_unlock_write(lock);
    return adaptive_read_unlock(&lock->adaptive);
}
