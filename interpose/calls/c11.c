/* C11's mtx_* and cnd_*. glibc's versions call its pthread code directly, past any preload, so
 * they are taken over too, and all twelve together. */
#include <errno.h>
#include <threads.h>

#include "interpose/calls/mutex_fast.h"
#include "interpose/process/start.h"
#include "interpose/support/export.h"
#include "interpose/support/glibc.h"

_Static_assert(sizeof(mtx_t) == sizeof(pthread_mutex_t), "the same object");
_Static_assert(sizeof(cnd_t) == sizeof(pthread_cond_t), "the same object");
_Static_assert(thrd_success == 0, "an unlock that cannot fail needs no translation");

static int result_of(int error)
{
    switch (error) {
    case 0:
        return thrd_success;
    case EBUSY:
        return thrd_busy;
    case ETIMEDOUT:
        return thrd_timedout;
    default:
        return thrd_error;
    }
}

EXPORT int mtx_init(mtx_t *mutex, int type)
{
    if (stepped_aside())
        return GLIBC(mtx_init)(mutex, type);

    bool recursive = (type & ~mtx_timed) == mtx_recursive;
    pthread_mutexattr_t attributes;

    GLIBC(pthread_mutexattr_init)(&attributes);
    GLIBC(pthread_mutexattr_settype)
    (&attributes, recursive ? PTHREAD_MUTEX_RECURSIVE : PTHREAD_MUTEX_NORMAL);
    return result_of(pthread_mutex_init((pthread_mutex_t *)mutex, &attributes));
}

EXPORT void mtx_destroy(mtx_t *mutex)
{
    if (stepped_aside())
        GLIBC(mtx_destroy)(mutex);
    else
        pthread_mutex_destroy((pthread_mutex_t *)mutex);
}

/* Each of the next four calls is the default's fast path, or else ends in a jump to one of these.
 */

static NEVER_INLINE int lock_in_full(mtx_t *mutex)
{
    if (stepped_aside())
        return GLIBC(mtx_lock)(mutex);
    return result_of(pthread_mutex_lock((pthread_mutex_t *)mutex));
}

static NEVER_INLINE int try_in_full(mtx_t *mutex)
{
    if (stepped_aside())
        return GLIBC(mtx_trylock)(mutex);
    return result_of(pthread_mutex_trylock((pthread_mutex_t *)mutex));
}

static NEVER_INLINE int time_in_full(mtx_t *mutex, const struct timespec *time)
{
    if (stepped_aside())
        return GLIBC(mtx_timedlock)(mutex, time);
    return result_of(pthread_mutex_timedlock((pthread_mutex_t *)mutex, time));
}

static NEVER_INLINE int unlock_in_full(mtx_t *mutex)
{
    if (stepped_aside())
        return GLIBC(mtx_unlock)(mutex);
    return result_of(pthread_mutex_unlock((pthread_mutex_t *)mutex));
}

EXPORT int mtx_lock(mtx_t *mutex)
{
    return likely(locks_at_once((struct mutex *)mutex)) ? thrd_success : lock_in_full(mutex);
}

EXPORT int mtx_trylock(mtx_t *mutex)
{
    return likely(locks_at_once((struct mutex *)mutex)) ? thrd_success : try_in_full(mutex);
}

EXPORT int mtx_timedlock(mtx_t *mutex, const struct timespec *time)
{
    return likely(locks_at_once((struct mutex *)mutex)) ? thrd_success : time_in_full(mutex, time);
}

EXPORT int mtx_unlock(mtx_t *object)
{
    struct mutex *mutex = (struct mutex *)object;
    const int type = type_for_fast_path(KNOWN(every_mutex), mutex);

    if (type == NO_FAST_PATH || (checks_owner(type) && !is_mine(mutex)))
        return unlock_in_full(object);
    return default_mutex_unlock(mutex, type);
}

EXPORT int cnd_init(cnd_t *cond)
{
    if (stepped_aside())
        return GLIBC(cnd_init)(cond);
    return result_of(pthread_cond_init((pthread_cond_t *)cond, NULL));
}

EXPORT void cnd_destroy(cnd_t *cond)
{
    if (stepped_aside())
        GLIBC(cnd_destroy)(cond);
    else
        pthread_cond_destroy((pthread_cond_t *)cond);
}

EXPORT int cnd_signal(cnd_t *cond)
{
    if (stepped_aside())
        return GLIBC(cnd_signal)(cond);
    return result_of(pthread_cond_signal((pthread_cond_t *)cond));
}

EXPORT int cnd_broadcast(cnd_t *cond)
{
    if (stepped_aside())
        return GLIBC(cnd_broadcast)(cond);
    return result_of(pthread_cond_broadcast((pthread_cond_t *)cond));
}

EXPORT int cnd_wait(cnd_t *cond, mtx_t *mutex)
{
    if (stepped_aside())
        return GLIBC(cnd_wait)(cond, mutex);
    return result_of(pthread_cond_wait((pthread_cond_t *)cond, (pthread_mutex_t *)mutex));
}

EXPORT int cnd_timedwait(cnd_t *cond, mtx_t *mutex, const struct timespec *time)
{
    if (stepped_aside())
        return GLIBC(cnd_timedwait)(cond, mutex, time);
    return result_of(
        pthread_cond_timedwait((pthread_cond_t *)cond, (pthread_mutex_t *)mutex, time));
}

EXPORT_SINCE(mtx_init, "GLIBC_2.28");
EXPORT_SINCE(mtx_destroy, "GLIBC_2.28");
EXPORT_SINCE(mtx_lock, "GLIBC_2.28");
EXPORT_SINCE(mtx_trylock, "GLIBC_2.28");
EXPORT_SINCE(mtx_timedlock, "GLIBC_2.28");
EXPORT_SINCE(mtx_unlock, "GLIBC_2.28");
EXPORT_SINCE(cnd_init, "GLIBC_2.28");
EXPORT_SINCE(cnd_destroy, "GLIBC_2.28");
EXPORT_SINCE(cnd_signal, "GLIBC_2.28");
EXPORT_SINCE(cnd_broadcast, "GLIBC_2.28");
EXPORT_SINCE(cnd_wait, "GLIBC_2.28");
EXPORT_SINCE(cnd_timedwait, "GLIBC_2.28");
