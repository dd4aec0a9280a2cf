/* pthread_mutex_*. Each is the default's inlined fast path, or else the mutex's route. */
#include "interpose/calls/mutex_fast.h"
#include "interpose/process/start.h"
#include "interpose/profile/routes.h"
#include "interpose/support/export.h"

/* For an object whose route is not yet known. This is a route too, so that no exported call needs a
 * stack frame. */

static const struct mutex_route *decide(struct mutex *mutex)
{
    return library_start() == PROFILING ? &profiled_mutex_route : find_mutex_route(mutex);
}

static int decide_and_lock(const struct mutex_route *route, struct mutex *mutex,
                           struct timeout timeout)
{
    route = decide(mutex);
    return route->lock(route, mutex, timeout);
}

static int decide_and_try_lock(const struct mutex_route *route, struct mutex *mutex)
{
    route = decide(mutex);
    return route->try_lock(route, mutex);
}

static int decide_and_unlock(const struct mutex_route *route, struct mutex *mutex)
{
    route = decide(mutex);
    return route->unlock(route, mutex);
}

static int decide_and_destroy(const struct mutex_route *route, struct mutex *mutex)
{
    route = decide(mutex);
    return route->destroy(route, mutex);
}

static const struct mutex_route deciding_route = {.lock = decide_and_lock,
                                                  .try_lock = decide_and_try_lock,
                                                  .unlock = decide_and_unlock,
                                                  .destroy = decide_and_destroy};

ALWAYS_INLINE const struct mutex_route *route_of(struct mutex *mutex)
{
    const struct mutex_route *route = known_mutex_route(mutex);

    return likely(route != NULL) ? route : &deciding_route;
}

/* For the route that all mutexes share, or null. */
ALWAYS_INLINE bool has_shortcuts(const struct mutex_route *route, struct mutex *mutex)
{
    return likely(route != &adaptive_mutex_route) && likely(route != NULL) && mutex_is_plain(mutex);
}

static NEVER_INLINE int lock_by_route(struct mutex *mutex, struct timeout timeout)
{
    const struct mutex_route *route = route_of(mutex);

    return route->lock(route, mutex, timeout);
}

static NEVER_INLINE int unlock_by_route(struct mutex *mutex)
{
    const struct mutex_route *route = route_of(mutex);

    return route->unlock(route, mutex);
}

ALWAYS_INLINE int lock(struct mutex *mutex, struct timeout timeout)
{
    const struct mutex_route *route = KNOWN(every_mutex);
    const int type = type_for_fast_path(route, mutex);

    if (type != NO_FAST_PATH)
        return default_mutex_lock(mutex, type, timeout);
    if (timeout.form == UNTIMED && has_shortcuts(route, mutex))
        return route->shortcuts.lock(mutex);
    return lock_by_route(mutex, timeout);
}

EXPORT int pthread_mutex_lock(pthread_mutex_t *object)
{
    return lock((struct mutex *)object, NO_TIMEOUT);
}

EXPORT int pthread_mutex_timedlock(pthread_mutex_t *object, const struct timespec *time)
{
    return lock((struct mutex *)object, timeout_at(time));
}

EXPORT int pthread_mutex_clocklock(pthread_mutex_t *object, clockid_t clock,
                                   const struct timespec *time)
{
    return lock((struct mutex *)object, timeout_on(clock, time));
}

EXPORT int pthread_mutex_trylock(pthread_mutex_t *object)
{
    struct mutex *mutex = (struct mutex *)object;
    const int type = type_for_fast_path(KNOWN(every_mutex), mutex);

    if (type != NO_FAST_PATH)
        return default_mutex_try(mutex, type);

    const struct mutex_route *route = route_of(mutex);

    return route->try_lock(route, mutex);
}

EXPORT int pthread_mutex_unlock(pthread_mutex_t *object)
{
    struct mutex *mutex = (struct mutex *)object;
    const struct mutex_route *route = KNOWN(every_mutex);
    const int type = type_for_fast_path(route, mutex);

    if (type != NO_FAST_PATH)
        return default_mutex_unlock(mutex, type);
    return has_shortcuts(route, mutex) ? route->shortcuts.unlock(mutex) : unlock_by_route(mutex);
}

EXPORT int pthread_mutex_init(pthread_mutex_t *object, const pthread_mutexattr_t *attributes)
{
    struct mutex *mutex = (struct mutex *)object;

    if (stepped_aside())
        return GLIBC(pthread_mutex_init)(object, attributes);

    const int error = mutex_init(mutex, attributes);

    if (unlikely(binding_is_on[LOCK_MUTEX]) && error == 0 && !mutex_needs_glibc(mutex))
        bind_mutex(mutex);
    return error;
}

EXPORT int pthread_mutex_destroy(pthread_mutex_t *object)
{
    struct mutex *mutex = (struct mutex *)object;
    const struct mutex_route *route = route_of(mutex);

    return route->destroy(route, mutex);
}

EXPORT_SINCE(pthread_mutex_trylock, FIRST_VERSION);
EXPORT_SINCE(pthread_mutex_timedlock, FIRST_VERSION);
EXPORT_SINCE(pthread_mutex_clocklock, "GLIBC_2.30");
