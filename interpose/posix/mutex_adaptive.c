/* The route to the default mutex. */
#include "interpose/posix/mutex_adaptive.h"

ALWAYS_INLINE bool acquire(const struct mutex_route *self, struct mutex *mutex,
                           const struct deadline *deadline)
{
    (void)self;
    if (deadline == &no_wait ? !adaptive_mutex_try(&mutex->adaptive)
                             : !adaptive_mutex_wait(&mutex->adaptive, deadline))
        return false;
    mutex_set_owner(mutex, glibc_thread_id());
    return true;
}

NEVER_INLINE int pthread_mutex_lock_contended(struct mutex *mutex, struct timeout timeout)
{
    return lock_by_type(&adaptive_mutex_route, mutex, timeout, acquire);
}

NEVER_INLINE int default_mutex_try_again(struct mutex *mutex)
{
    return try_lock_by_type(&adaptive_mutex_route, mutex, acquire);
}

static int lock(const struct mutex_route *self, struct mutex *mutex, struct timeout timeout)
{
    (void)self;
    return default_mutex_lock(mutex, type_of(mutex), timeout);
}

static int try_lock(const struct mutex_route *self, struct mutex *mutex)
{
    (void)self;
    return default_mutex_try(mutex, type_of(mutex));
}

static int unlock(const struct mutex_route *self, struct mutex *mutex)
{
    (void)self;
    return default_mutex_unlock(mutex, type_of(mutex));
}

static int destroy(const struct mutex_route *self, struct mutex *mutex)
{
    (void)self;
    if (adaptive_mutex_is_held(&mutex->adaptive) || atomic_load(&mutex->condvar_use) != 0)
        return EBUSY;
    atomic_init(&mutex->kind, KIND_DESTROYED);
    return 0;
}

const struct mutex_route adaptive_mutex_route = {lock, try_lock, unlock, destroy,
                                                 .backend = &adaptive_mutex_backend};
