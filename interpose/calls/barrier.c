/* pthread_barrier_*. */
#include "interpose/posix/barrier.h"
#include "interpose/posix/awaited.h"
#include "interpose/process/start.h"
#include "interpose/profile/sites.h"
#include "interpose/profile/switched.h"
#include "interpose/support/export.h"
#include "interpose/support/glibc.h"

static bool is_ours(pthread_barrier_t *object)
{
    return is_switched_on(SWITCHED_BARRIER) && !barrier_needs_glibc((struct barrier *)object);
}

EXPORT int pthread_barrier_init(pthread_barrier_t *object, const pthread_barrierattr_t *attributes,
                                unsigned count)
{
    library_start();

    const int error = GLIBC(pthread_barrier_init)(object, attributes, count);

    if (error == 0 && is_ours(object))
        barrier_init((struct barrier *)object, count);
    return error;
}

/* A backtrace has this name in place of the exported call's, which ends in a jump. */
static int pthread_barrier_wait_for_all(pthread_barrier_t *object)
{
    if (!is_ours(object))
        return GLIBC(pthread_barrier_wait)(object);

    const uintptr_t outer = awaited_begin(object, AWAITS_BARRIER);
    const bool is_last = barrier_wait((struct barrier *)object);

    awaited_end(outer);
    return is_last ? PTHREAD_BARRIER_SERIAL_THREAD : 0;
}

EXPORT int pthread_barrier_wait(pthread_barrier_t *object)
{
    if (unlikely(library_start() == PROFILING))
        return profile_barrier_wait(object, is_ours(object), pthread_barrier_wait_for_all);
    return pthread_barrier_wait_for_all(object);
}

EXPORT int pthread_barrier_destroy(pthread_barrier_t *object)
{
    if (unlikely(library_start() == PROFILING))
        site_forget(object);
    if (!is_ours(object))
        return GLIBC(pthread_barrier_destroy)(object);
    barrier_drain((struct barrier *)object);
    return 0;
}

EXPORT_SINCE(pthread_barrier_init, FIRST_VERSION);
EXPORT_SINCE(pthread_barrier_wait, FIRST_VERSION);
EXPORT_SINCE(pthread_barrier_destroy, FIRST_VERSION);
