/* pthread_cond_*. Each is the default's inlined fast path, or else the condvar's route. */
#include "interpose/process/start.h"
#include "interpose/profile/routes.h"
#include "interpose/support/export.h"

/* For an object whose route is not yet known. This is a route too, so that no exported call needs a
 * stack frame. */

static const struct cond_route *decide(struct cond *cond)
{
    return library_start() == PROFILING ? &profiled_cond_route : find_cond_route(cond);
}

static int decide_and_wait(struct cond *cond, struct routed_mutex held, struct timeout timeout)
{
    return decide(cond)->wait(cond, held, timeout);
}

static int decide_and_signal(struct cond *cond, bool everyone)
{
    return decide(cond)->signal(cond, everyone);
}

static int decide_and_destroy(struct cond *cond)
{
    return decide(cond)->destroy(cond);
}

static const struct cond_route deciding_route = {
    .wait = decide_and_wait, .signal = decide_and_signal, .destroy = decide_and_destroy};

ALWAYS_INLINE const struct cond_route *route_of(struct cond *cond)
{
    const struct cond_route *route = known_cond_route(cond);

    return likely(route != NULL) ? route : &deciding_route;
}

/* A signal then has nothing to do. */
ALWAYS_INLINE bool has_fast_path(struct cond *cond)
{
    return likely(KNOWN(every_cond) == &adaptive_cond_route) && likely(!cond_needs_glibc(cond)) &&
           likely(!condvar_has_blocked(condvar_in(cond)));
}

static int wait_by_route(pthread_cond_t *object, pthread_mutex_t *held, struct timeout timeout)
{
    struct cond *cond = (struct cond *)object;
    struct mutex *mutex = (struct mutex *)held;

    library_start();
    return route_of(cond)->wait(cond, (struct routed_mutex){find_mutex_route(mutex), mutex},
                                timeout);
}

EXPORT int pthread_cond_signal(pthread_cond_t *object)
{
    struct cond *cond = (struct cond *)object;

    return likely(has_fast_path(cond)) ? 0 : route_of(cond)->signal(cond, false);
}

EXPORT int pthread_cond_broadcast(pthread_cond_t *object)
{
    struct cond *cond = (struct cond *)object;

    return likely(has_fast_path(cond)) ? 0 : route_of(cond)->signal(cond, true);
}

EXPORT int pthread_cond_wait(pthread_cond_t *object, pthread_mutex_t *mutex)
{
    return wait_by_route(object, mutex, NO_TIMEOUT);
}

EXPORT int pthread_cond_timedwait(pthread_cond_t *object, pthread_mutex_t *mutex,
                                  const struct timespec *time)
{
    return wait_by_route(object, mutex, timeout_at(time));
}

EXPORT int pthread_cond_clockwait(pthread_cond_t *object, pthread_mutex_t *mutex, clockid_t clock,
                                  const struct timespec *time)
{
    return wait_by_route(object, mutex, timeout_on(clock, time));
}

EXPORT int pthread_cond_init(pthread_cond_t *object, const pthread_condattr_t *attributes)
{
    library_start();
    if (condvars_are_glibcs())
        return GLIBC(pthread_cond_init)(object, attributes);
    return cond_init((struct cond *)object, attributes);
}

EXPORT int pthread_cond_destroy(pthread_cond_t *object)
{
    struct cond *cond = (struct cond *)object;

    return route_of(cond)->destroy(cond);
}

EXPORT_SINCE(pthread_cond_clockwait, "GLIBC_2.30");
