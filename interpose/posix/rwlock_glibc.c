/* The route that passes each rwlock call on to the function of the same name. That may be another
 * wrapper's, if the library has stepped aside. */
#include <errno.h>

#include "interpose/posix/rwlock.h"
#include "interpose/support/glibc.h"

/* For example, rdlock or wrlock. */
#define EITHER(access, form)                                                                       \
    ((access) == READ ? GLIBC(pthread_rwlock_##form##rdlock) : GLIBC(pthread_rwlock_##form##wrlock))

static int take(const struct rwlock_route *self, struct rwlock *lock, enum access access,
                struct timeout timeout)
{
    pthread_rwlock_t *object = (pthread_rwlock_t *)lock;

    (void)self;
    if (likely(timeout.form == UNTIMED))
        return EITHER(access, )(object);
    if (timeout.form == TIMED)
        return EITHER(access, timed)(object, timeout.time);
    return EITHER(access, clock)(object, timeout.clock, timeout.time);
}

static int try_take(const struct rwlock_route *self, struct rwlock *lock, enum access access)
{
    (void)self;
    return EITHER(access, try)((pthread_rwlock_t *)lock);
}

static int unlock(const struct rwlock_route *self, struct rwlock *lock)
{
    (void)self;
    return GLIBC(pthread_rwlock_unlock)((pthread_rwlock_t *)lock);
}

static int downgrade(const struct rwlock_route *self, struct rwlock *lock)
{
    (void)self;
    (void)lock;
    return ENOTSUP;
}

static int destroy(const struct rwlock_route *self, struct rwlock *lock)
{
    (void)self;
    return GLIBC(pthread_rwlock_destroy)((pthread_rwlock_t *)lock);
}

static int read_by_shortcut(struct rwlock *lock)
{
    return take(NULL, lock, READ, NO_TIMEOUT);
}

static int write_by_shortcut(struct rwlock *lock)
{
    return take(NULL, lock, WRITE, NO_TIMEOUT);
}

static int unlock_by_shortcut(struct rwlock *lock)
{
    return unlock(NULL, lock);
}

const struct rwlock_route glibc_rwlock_route = {
    take,
    try_take,
    unlock,
    downgrade,
    destroy,
    &glibc_rwlock_backend,
    {{[READ] = read_by_shortcut, [WRITE] = write_by_shortcut}, unlock_by_shortcut}};
