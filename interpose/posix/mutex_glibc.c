/* The route that passes each mutex call on to the function of the same name. That may be another
 * wrapper's, if the library has stepped aside. */
#include "interpose/posix/mutex.h"

static int lock(const struct mutex_route *self, struct mutex *mutex, struct timeout timeout)
{
    pthread_mutex_t *object = (pthread_mutex_t *)mutex;

    (void)self;
    if (likely(timeout.form == UNTIMED))
        return GLIBC(pthread_mutex_lock)(object);
    if (timeout.form == TIMED)
        return GLIBC(pthread_mutex_timedlock)(object, timeout.time);
    return GLIBC(pthread_mutex_clocklock)(object, timeout.clock, timeout.time);
}

static int try_lock(const struct mutex_route *self, struct mutex *mutex)
{
    (void)self;
    return GLIBC(pthread_mutex_trylock)((pthread_mutex_t *)mutex);
}

static int unlock(const struct mutex_route *self, struct mutex *mutex)
{
    (void)self;
    return GLIBC(pthread_mutex_unlock)((pthread_mutex_t *)mutex);
}

static int destroy(const struct mutex_route *self, struct mutex *mutex)
{
    (void)self;
    return GLIBC(pthread_mutex_destroy)((pthread_mutex_t *)mutex);
}

static int lock_by_shortcut(struct mutex *mutex)
{
    return lock(NULL, mutex, NO_TIMEOUT);
}

static int unlock_by_shortcut(struct mutex *mutex)
{
    return unlock(NULL, mutex);
}

const struct mutex_route glibc_mutex_route = {
    lock, try_lock, unlock, destroy, &glibc_mutex_backend, {lock_by_shortcut, unlock_by_shortcut}};
