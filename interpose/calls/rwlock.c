/* pthread_rwlock_*. Each is the default's inlined fast path, or else the lock's route. */
#define LOCKSWAP_LIBRARY /* this file defines what the header would otherwise look up */
#include "include/lockswap.h"
#include "interpose/posix/rwlock_adaptive.h"
#include "interpose/process/start.h"
#include "interpose/profile/routes.h"
#include "interpose/support/export.h"

/* For an object whose route is not yet known. This is a route too, so that no exported call needs a
 * stack frame. */

static const struct rwlock_route *decide(struct rwlock *lock)
{
    return library_start() == PROFILING ? &profiled_rwlock_route : find_rwlock_route(lock);
}

static int decide_and_lock(const struct rwlock_route *route, struct rwlock *lock,
                           enum access access, struct timeout timeout)
{
    route = decide(lock);
    return route->lock(route, lock, access, timeout);
}

static int decide_and_try_lock(const struct rwlock_route *route, struct rwlock *lock,
                               enum access access)
{
    route = decide(lock);
    return route->try_lock(route, lock, access);
}

static int decide_and_unlock(const struct rwlock_route *route, struct rwlock *lock)
{
    route = decide(lock);
    return route->unlock(route, lock);
}

static int decide_and_downgrade(const struct rwlock_route *route, struct rwlock *lock)
{
    route = decide(lock);
    return route->downgrade(route, lock);
}

static int decide_and_destroy(const struct rwlock_route *route, struct rwlock *lock)
{
    route = decide(lock);
    return route->destroy(route, lock);
}

static const struct rwlock_route deciding_route = {.lock = decide_and_lock,
                                                   .try_lock = decide_and_try_lock,
                                                   .unlock = decide_and_unlock,
                                                   .downgrade = decide_and_downgrade,
                                                   .destroy = decide_and_destroy};

ALWAYS_INLINE const struct rwlock_route *route_of(struct rwlock *lock)
{
    const struct rwlock_route *route = known_rwlock_route(lock);

    return likely(route != NULL) ? route : &deciding_route;
}

ALWAYS_INLINE bool has_fast_path(struct rwlock *lock)
{
    return likely(KNOWN(every_rwlock) == &adaptive_rwlock_route) &&
           likely(!rwlock_needs_glibc(lock));
}

static NEVER_INLINE int lock_by_route(struct rwlock *lock, enum access access,
                                      struct timeout timeout)
{
    const struct rwlock_route *route = route_of(lock);

    return route->lock(route, lock, access, timeout);
}

ALWAYS_INLINE int lock_in_time(struct rwlock *lock, enum access access, struct timeout timeout)
{
    if (has_fast_path(lock) && likely(timeout_is_valid(timeout)) &&
        likely(default_rwlock_enter(lock, access, MAY_GIVE_UP)))
        return 0;
    return lock_by_route(lock, access, timeout);
}

ALWAYS_INLINE int try_lock(struct rwlock *lock, enum access access)
{
    if (has_fast_path(lock) && likely(default_rwlock_enter(lock, access, MAY_GIVE_UP)))
        return 0;

    const struct rwlock_route *route = route_of(lock);

    return route->try_lock(route, lock, access);
}

static NEVER_INLINE int unlock_by_route(struct rwlock *lock)
{
    const struct rwlock_route *route = route_of(lock);

    return route->unlock(route, lock);
}

ALWAYS_INLINE int lock_untimed(struct rwlock *lock, enum access access)
{
    const struct rwlock_route *route = KNOWN(every_rwlock);

    if (unlikely(route == NULL) || rwlock_needs_glibc(lock))
        return lock_by_route(lock, access, NO_TIMEOUT);
    return likely(route == &adaptive_rwlock_route) ? default_rwlock_lock(lock, access)
                                                   : route->shortcuts.lock[access](lock);
}

EXPORT int pthread_rwlock_rdlock(pthread_rwlock_t *object)
{
    return lock_untimed((struct rwlock *)object, READ);
}

EXPORT int pthread_rwlock_wrlock(pthread_rwlock_t *object)
{
    return lock_untimed((struct rwlock *)object, WRITE);
}

EXPORT int pthread_rwlock_unlock(pthread_rwlock_t *object)
{
    struct rwlock *lock = (struct rwlock *)object;
    const struct rwlock_route *route = KNOWN(every_rwlock);

    if (unlikely(route == NULL) || rwlock_needs_glibc(lock))
        return unlock_by_route(lock);
    return likely(route == &adaptive_rwlock_route) ? default_rwlock_unlock(lock)
                                                   : route->shortcuts.unlock(lock);
}

EXPORT int pthread_rwlock_tryrdlock(pthread_rwlock_t *object)
{
    return try_lock((struct rwlock *)object, READ);
}

EXPORT int pthread_rwlock_trywrlock(pthread_rwlock_t *object)
{
    return try_lock((struct rwlock *)object, WRITE);
}

EXPORT int pthread_rwlock_timedrdlock(pthread_rwlock_t *object, const struct timespec *time)
{
    return lock_in_time((struct rwlock *)object, READ, timeout_at(time));
}

EXPORT int pthread_rwlock_timedwrlock(pthread_rwlock_t *object, const struct timespec *time)
{
    return lock_in_time((struct rwlock *)object, WRITE, timeout_at(time));
}

EXPORT int pthread_rwlock_clockrdlock(pthread_rwlock_t *object, clockid_t clock,
                                      const struct timespec *time)
{
    return lock_in_time((struct rwlock *)object, READ, timeout_on(clock, time));
}

EXPORT int pthread_rwlock_clockwrlock(pthread_rwlock_t *object, clockid_t clock,
                                      const struct timespec *time)
{
    return lock_in_time((struct rwlock *)object, WRITE, timeout_on(clock, time));
}

EXPORT int pthread_rwlock_init(pthread_rwlock_t *object, const pthread_rwlockattr_t *attributes)
{
    struct rwlock *lock = (struct rwlock *)object;

    if (stepped_aside())
        return GLIBC(pthread_rwlock_init)(object, attributes);

    const int error = rwlock_init(lock, attributes);

    if (unlikely(binding_is_on[LOCK_RWLOCK]) && error == 0 && !rwlock_needs_glibc(lock))
        bind_rwlock(lock);
    return error;
}

/* glibc's does nothing, so programs get away with destroying a lock whose memory has gone. */
EXPORT int pthread_rwlock_destroy(pthread_rwlock_t *object)
{
    struct rwlock *lock = (struct rwlock *)object;

    if (stepped_aside())
        return GLIBC(pthread_rwlock_destroy)(object);
    if (!rwlocks_need_destroying)
        return 0;

    const struct rwlock_route *route = route_of(lock);

    return route->destroy(route, lock);
}

EXPORT int lockswap_rwlock_downgrade(pthread_rwlock_t *object)
{
    struct rwlock *lock = (struct rwlock *)object;
    const struct rwlock_route *route = route_of(lock);

    return route->downgrade(route, lock);
}

EXPORT unsigned long long lockswap_backstop_count(void)
{
    return atomic_load(&adaptive_backstops);
}

EXPORT_SINCE(pthread_rwlock_init, FIRST_VERSION);
EXPORT_SINCE(pthread_rwlock_destroy, FIRST_VERSION);
EXPORT_SINCE(pthread_rwlock_unlock, FIRST_VERSION);
EXPORT_SINCE(pthread_rwlock_rdlock, FIRST_VERSION);
EXPORT_SINCE(pthread_rwlock_tryrdlock, FIRST_VERSION);
EXPORT_SINCE(pthread_rwlock_timedrdlock, FIRST_VERSION);
EXPORT_SINCE(pthread_rwlock_clockrdlock, "GLIBC_2.30");
EXPORT_SINCE(pthread_rwlock_wrlock, FIRST_VERSION);
EXPORT_SINCE(pthread_rwlock_trywrlock, FIRST_VERSION);
EXPORT_SINCE(pthread_rwlock_timedwrlock, FIRST_VERSION);
EXPORT_SINCE(pthread_rwlock_clockwrlock, "GLIBC_2.30");
