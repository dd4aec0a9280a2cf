/* The route to the default mutex. */
#include "interpose/posix/mutex_adaptive.h"

#include "algorithms/registry.h"
#include "interpose/posix/mutex_types.h"

NEVER_INLINE int default_mutex_wait(struct mutex *mutex)
{
    adaptive_mutex_wait(&mutex->adaptive, NULL);
    default_mutex_note_owner(mutex);
    return 0;
}

ALWAYS_INLINE bool acquire(const struct mutex_route *self, struct mutex *mutex,
                           const struct deadline *deadline)
{
    (void)self;
    if (deadline == &no_wait)
        return default_mutex_try(mutex);
    if (!adaptive_mutex_enter(&mutex->adaptive) && !adaptive_mutex_wait(&mutex->adaptive, deadline))
        return false;
    default_mutex_note_owner(mutex);
    return true;
}

static NEVER_INLINE int lock_in_full(const struct mutex_route *self, struct mutex *mutex,
                                     struct timeout timeout)
{
    return lock_by_type(self, mutex, timeout, acquire);
}

static int lock(const struct mutex_route *self, struct mutex *mutex, struct timeout timeout)
{
    if (timeout.form == UNTIMED && mutex_is_plain(mutex))
        return default_mutex_lock(mutex);
    return lock_in_full(self, mutex, timeout);
}

static int try_lock(const struct mutex_route *self, struct mutex *mutex)
{
    return try_lock_by_type(self, mutex, acquire);
}

static int unlock(const struct mutex_route *self, struct mutex *mutex)
{
    int error;

    (void)self;
    return gives_up_last_hold(mutex, &error) ? default_mutex_unlock(mutex) : error;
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
                                                 &adaptive_mutex_backend};

bool default_mutex_is_mine(struct mutex *mutex)
{
    return mutex != NULL && mutex == this_thread()->last_locked && fence_is_asymmetric() &&
           atomic_load(&mutex->owner) == glibc_thread_id();
}

/* An unlock clears the owner before it looks at the mutex. If it misses the mark, and then makes a
 * plain store, it has not seen this watch either, so membarrier shows us the owner that it cleared.
 */
bool default_mutex_is_still_mine(struct mutex *mutex)
{
    watch_start(&mutex->adaptive);
    return atomic_load(&fence_mode) == FENCE_ASYMMETRIC &&
           atomic_load(&mutex->owner) == glibc_thread_id();
}
