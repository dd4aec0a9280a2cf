/* pthread_mutex_*, with the default backend's fast path for a normal mutex. Other backends have
 * short cuts, since what the full calls spend would be charged to the algorithm. */
#include <errno.h>

#include "interpose/binding.h"
#include "interpose/export.h"
#include "interpose/libc/glibc.h"
#include "interpose/mutex.h"
#include "interpose/settings.h"

static struct mutex *ours(pthread_mutex_t *object)
{
    return (struct mutex *)object;
}

/* It does not check its owner, and is not glibc's by its own attributes. */
ALWAYS_INLINE bool is_plain(pthread_mutex_t *object)
{
    const int bits = KIND_TYPE | KIND_FOR_GLIBC;

    return likely((kind_of(ours(object)) & bits) == PTHREAD_MUTEX_NORMAL) ||
           (kind_of(ours(object)) & bits) == PTHREAD_MUTEX_ADAPTIVE_NP;
}

ALWAYS_INLINE bool is_plain_adaptive(pthread_mutex_t *object)
{
    return likely(settings_have(ADAPTIVE_MUTEX_IN_FORCE)) && is_plain(object);
}

/* Null if the call must be made in full. */
ALWAYS_INLINE const struct mutex_backend *short_cut(pthread_mutex_t *object)
{
    if (!settings_have(TABLE_MUTEX_IN_FORCE | MUTEXES_FOLLOW_RULES) || !is_plain(object))
        return NULL;
    if (settings_have(TABLE_MUTEX_IN_FORCE))
        return settings_in_force.mutex;

    unsigned tag = (unsigned)kind_of(ours(object)) >> KIND_TAG_SHIFT;

    return tag != 0 ? tag_mutex_backend(tag) : NULL;
}

static NEVER_INLINE int wait_for_adaptive(pthread_mutex_t *object)
{
    adaptive_mutex_wait(&ours(object)->adaptive, NULL);
    mutex_set_owner(ours(object));
    return 0;
}

ALWAYS_INLINE int lock_adaptive(pthread_mutex_t *object)
{
    if (unlikely(!adaptive_mutex_enter(&ours(object)->adaptive)))
        return wait_for_adaptive(object);
    mutex_set_owner(ours(object));
    return 0;
}

static NEVER_INLINE int lock_named(struct mutex *mutex, const struct mutex_backend *backend)
{
    mutex_note_outcome(mutex, backend, backend->lock(mutex->state, NULL));
    mutex_set_owner(mutex);
    return 0;
}

static NEVER_INLINE int lock_other(pthread_mutex_t *object)
{
    const struct mutex_backend *backend;

    if (settings_have(GLIBC_MUTEX_IN_FORCE) ||
        (backend = short_cut(object)) == &glibc_mutex_backend)
        return GLIBC(pthread_mutex_lock)(object);
    if (backend == &adaptive_mutex_backend)
        return lock_adaptive(object);
    if (backend != NULL && stamp_is_current(&ours(object)->stamp))
        return lock_named(ours(object), backend);
    return mutex_lock(object, NO_TIMEOUT);
}

static NEVER_INLINE int unlock_named(struct mutex *mutex, const struct mutex_backend *backend)
{
    mutex_clear_owner(mutex);
    stamp_unhold(&mutex->stamp);
    backend->unlock(mutex->state);
    return 0;
}

ALWAYS_INLINE int unlock_adaptive(pthread_mutex_t *object)
{
    mutex_clear_owner(ours(object));
    return adaptive_mutex_unlock(&ours(object)->adaptive);
}

static NEVER_INLINE int unlock_other(pthread_mutex_t *object)
{
    const struct mutex_backend *backend;

    if (settings_have(GLIBC_MUTEX_IN_FORCE) ||
        (backend = short_cut(object)) == &glibc_mutex_backend)
        return GLIBC(pthread_mutex_unlock)(object);
    if (backend == &adaptive_mutex_backend)
        return unlock_adaptive(object);
    if (backend != NULL && stamp_is_current(&ours(object)->stamp) &&
        stamp_is_held(&ours(object)->stamp))
        return unlock_named(ours(object), backend);
    return mutex_unlock(object);
}

EXPORT int pthread_mutex_lock(pthread_mutex_t *object)
{
    return likely(is_plain_adaptive(object)) ? lock_adaptive(object) : lock_other(object);
}

EXPORT int pthread_mutex_trylock(pthread_mutex_t *object)
{
    if (!is_plain_adaptive(object))
        return mutex_trylock(object);
    if (!adaptive_mutex_try(&ours(object)->adaptive))
        return EBUSY;
    mutex_set_owner(ours(object));
    return 0;
}

EXPORT int pthread_mutex_unlock(pthread_mutex_t *object)
{
    return likely(is_plain_adaptive(object)) ? unlock_adaptive(object) : unlock_other(object);
}

EXPORT int pthread_mutex_timedlock(pthread_mutex_t *object, const struct timespec *time)
{
    if (stepped_aside())
        return GLIBC(pthread_mutex_timedlock)(object, time);
    return mutex_lock(object, (struct timeout){CLOCK_REALTIME, time});
}

EXPORT int pthread_mutex_clocklock(pthread_mutex_t *object, clockid_t clock,
                                   const struct timespec *time)
{
    if (stepped_aside())
        return GLIBC(pthread_mutex_clocklock)(object, clock, time);
    return mutex_lock(object, (struct timeout){clock, time});
}

EXPORT int pthread_mutex_init(pthread_mutex_t *object, const pthread_mutexattr_t *attributes)
{
    return (stepped_aside() ? GLIBC(pthread_mutex_init) : mutex_init)(object, attributes);
}

EXPORT int pthread_mutex_destroy(pthread_mutex_t *object)
{
    return (stepped_aside() ? GLIBC(pthread_mutex_destroy) : mutex_destroy)(object);
}

EXPORT_SINCE(pthread_mutex_trylock, FIRST_VERSION);
EXPORT_SINCE(pthread_mutex_timedlock, FIRST_VERSION);
EXPORT_SINCE(pthread_mutex_clocklock, "GLIBC_2.30");
