/* The route to the default rwlock. */
#include "interpose/posix/rwlock_adaptive.h"

#include "interpose/posix/rwlock_errors.h"

static bool puts_writers_first(const struct rwlock *lock)
{
    return lock->kind == PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP;
}

static enum outcome acquire(const struct rwlock_route *self, struct rwlock *lock,
                            enum access access, const struct deadline *deadline)
{
    struct adaptive_rwlock *adaptive = &lock->adaptive;
    const bool writers_first = puts_writers_first(lock);

    (void)self;
    if (deadline == &no_wait)
        return access == READ ? adaptive_try_read(adaptive, writers_first)
                              : acquired_if(adaptive_try_write(adaptive));
    if (access == READ)
        return adaptive_enter_read(adaptive, resolve_of(deadline))
                   ? ACQUIRED
                   : adaptive_wait_to_read(adaptive, writers_first, deadline);
    return acquired_if(adaptive_enter_write(adaptive) ||
                       adaptive_wait_to_write(adaptive, deadline));
}

/* A backtrace has this name in place of the exported call's, which ends in a jump. */
static NEVER_INLINE int pthread_rwlock_lock_contended(const struct rwlock_route *self,
                                                      struct rwlock *lock, enum access access,
                                                      struct timeout timeout)
{
    return lock_with_checks(self, lock, access, timeout, acquire);
}

int default_rwlock_wait(struct rwlock *lock, enum access access)
{
    if (access == READ && !puts_writers_first(lock) && adaptive_pass_at_once(&lock->adaptive))
        return 0;
    return pthread_rwlock_lock_contended(&adaptive_rwlock_route, lock, access, NO_TIMEOUT);
}

NEVER_INLINE int default_rwlock_unlock_write(struct rwlock *lock)
{
    set_writer(lock, 0);
    return adaptive_write_unlock(&lock->adaptive);
}

static int take(const struct rwlock_route *self, struct rwlock *lock, enum access access,
                struct timeout timeout)
{
    if (timeout.form == UNTIMED)
        return default_rwlock_lock(lock, access);
    return pthread_rwlock_lock_contended(self, lock, access, timeout);
}

static int try_take(const struct rwlock_route *self, struct rwlock *lock, enum access access)
{
    return result_of(self, lock, access, acquire(self, lock, access, &no_wait), EBUSY);
}

static int unlock(const struct rwlock_route *self, struct rwlock *lock)
{
    (void)self;
    return default_rwlock_unlock(lock);
}

static int downgrade(const struct rwlock_route *self, struct rwlock *lock)
{
    if (writer_of(lock) != thread_id())
        return EPERM;
    set_writer(lock, 0);
    self->backend->downgrade(lock->state, NULL);
    return 0;
}

static int destroy(const struct rwlock_route *self, struct rwlock *lock)
{
    (void)self;
    (void)lock;
    return 0;
}

const struct rwlock_route adaptive_rwlock_route = {
    take, try_take, unlock, downgrade, destroy, .backend = &adaptive_rwlock_backend};
