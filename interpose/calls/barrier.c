/* pthread_barrier_*. A process-shared barrier stays in glibc's format. */
#include "algorithms/barrier.h"
#include "interpose/process/start.h"
#include "interpose/profile/sites.h"
#include "interpose/profile/switched.h"
#include "interpose/support/export.h"
#include "interpose/support/glibc.h"

_Static_assert(sizeof(struct barrier) <= sizeof(pthread_barrier_t), "fits in the caller's object");
_Static_assert(offsetof(struct barrier, unused) == 12, "where glibc marks a process-shared one");

/* Decided at each call, since another process may have initialised it. */
static bool is_ours(const pthread_barrier_t *object)
{
    return is_switched_on(SWITCHED_BARRIER) && ((const struct barrier *)object)->unused == 0;
}

EXPORT int pthread_barrier_init(pthread_barrier_t *object, const pthread_barrierattr_t *attributes,
                                unsigned count)
{
    library_start();

    const int error = GLIBC(pthread_barrier_init)(object, attributes, count);

    if (error == 0 && is_ours(object))
        *(struct barrier *)object = (struct barrier){.count = count};
    return error;
}

static int wait_for_the_rest(pthread_barrier_t *object)
{
    if (!is_ours(object))
        return GLIBC(pthread_barrier_wait)(object);
    return barrier_wait((struct barrier *)object) ? PTHREAD_BARRIER_SERIAL_THREAD : 0;
}

EXPORT int pthread_barrier_wait(pthread_barrier_t *object)
{
    if (unlikely(library_start() == PROFILING))
        return profile_barrier_wait(object, is_ours(object), wait_for_the_rest);
    return wait_for_the_rest(object);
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
