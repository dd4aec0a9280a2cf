/* Whether a call on a mutex can take the default's fast path, for pthread_mutex_* and mtx_*. */
#pragma once

#include "interpose/posix/mutex_adaptive.h"
#include "interpose/routing/routing.h"

enum { NO_FAST_PATH = -1 };

/* The mutex's type, or NO_FAST_PATH. The normal type is returned as a constant, so that it gets a
 * copy of the caller's code with no further tests of the type. */
ALWAYS_INLINE int type_for_fast_path(const struct mutex_route *every_mutex, struct mutex *mutex)
{
    if (unlikely(every_mutex != &adaptive_mutex_route))
        return NO_FAST_PATH;

    const int kind = kind_of(mutex);

    if (likely((kind & (KIND_TYPE | KIND_FOR_GLIBC)) == PTHREAD_MUTEX_NORMAL))
        return PTHREAD_MUTEX_NORMAL;
    return unlikely(kind & KIND_FOR_GLIBC) ? NO_FAST_PATH : kind & KIND_TYPE;
}

/* If this fails, the mutex is as it was. */
ALWAYS_INLINE bool locks_at_once(struct mutex *mutex)
{
    const int type = type_for_fast_path(KNOWN(every_mutex), mutex);

    return type != NO_FAST_PATH && default_mutex_enter(mutex, type);
}
