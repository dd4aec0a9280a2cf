/* pthread_rwlock_*, with the default backend's fast paths. Other backends have short cuts, since
 * what the full calls spend would be charged to the algorithm. A named backend's are for a thread
 * that reads one lock at a time. */
#include <errno.h>

#define LOCKSWAP_LIBRARY /* this file defines what the header would otherwise look up */
#include "include/lockswap.h"
#include "interpose/export.h"
#include "interpose/libc/glibc.h"
#include "interpose/read_holds.h"
#include "interpose/rwlock.h"
#include "interpose/stamp.h"

static struct rwlock *ours(pthread_rwlock_t *object)
{
    return (struct rwlock *)object;
}

ALWAYS_INLINE bool is_adaptive(pthread_rwlock_t *object)
{
    return likely(settings_have(ADAPTIVE_RWLOCK_IN_FORCE)) && likely(ours(object)->shared == 0);
}

/* Null if the call must be made in full. Otherwise the lock has an incarnation, or is glibc's. */
ALWAYS_INLINE const struct rwlock_backend *short_cut(struct rwlock *lock)
{
    if (settings_have(GLIBC_RWLOCK_IN_FORCE))
        return &glibc_rwlock_backend;
    if (!settings_have(TABLE_RWLOCK_IN_FORCE | RWLOCKS_FOLLOW_RULES) || lock->shared != 0)
        return NULL;

    uint64_t incarnation = rwlock_incarnation(lock);

    return settings_have(TABLE_RWLOCK_IN_FORCE) ? settings_in_force.rwlock
                                                : tag_rwlock_backend((unsigned)incarnation);
}

ALWAYS_INLINE int rdlock_adaptive(pthread_rwlock_t *object)
{
    return likely(adaptive_enter_read(&ours(object)->adaptive))
               ? 0
               : rwlock_lock_unseen(object, READ, NO_TIMEOUT);
}

static NEVER_INLINE int rdlock_named(struct rwlock *lock, const struct rwlock_backend *backend)
{
    struct read_hold *hold = read_hold_add_outermost(lock, atomic_load(&lock->incarnation));

    if (likely(backend->read_lock(lock->state, &hold->token, NULL) == ACQUIRED))
        return 0;
    read_hold_remove_outermost();
    return EAGAIN;
}

static NEVER_INLINE int rdlock_other(pthread_rwlock_t *object)
{
    const struct rwlock_backend *backend = short_cut(ours(object));

    if (backend == &glibc_rwlock_backend)
        return GLIBC(pthread_rwlock_rdlock)(object);
    if (backend == &adaptive_rwlock_backend)
        return rdlock_adaptive(object);
    if (backend != NULL && stamp_is_plain(&ours(object)->stamp) && read_holds_are_empty())
        return rdlock_named(ours(object), backend);
    return rwlock_lock(object, READ, NO_TIMEOUT);
}

ALWAYS_INLINE int wrlock_adaptive(pthread_rwlock_t *object)
{
    if (unlikely(!adaptive_enter_write(&ours(object)->adaptive)))
        return rwlock_lock_unseen(object, WRITE, NO_TIMEOUT);
    set_writer(ours(object), thread_id());
    return 0;
}

static NEVER_INLINE int wrlock_other(pthread_rwlock_t *object)
{
    struct rwlock *lock = ours(object);
    const struct rwlock_backend *backend = short_cut(lock);

    if (backend == &glibc_rwlock_backend)
        return GLIBC(pthread_rwlock_wrlock)(object);
    if (backend == &adaptive_rwlock_backend)
        return wrlock_adaptive(object);
    if (backend == NULL || !stamp_is_plain(&lock->stamp))
        return rwlock_lock(object, WRITE, NO_TIMEOUT);
    if (unlikely(backend->write_lock(lock->state, NULL) != ACQUIRED))
        stop_for_lack_of_memory("rwlock", backend->traits.name);
    stamp_hold(&lock->stamp);
    set_writer(lock, thread_id());
    return 0;
}

static NEVER_INLINE int unlock_other(pthread_rwlock_t *object)
{
    const struct rwlock_backend *backend = short_cut(ours(object));
    const struct read_hold *hold = &read_holds.outermost;

    if (backend == &glibc_rwlock_backend)
        return GLIBC(pthread_rwlock_unlock)(object);
    if (backend == &adaptive_rwlock_backend)
        return unlock_adaptive(ours(object));
    if (backend != NULL && writer_of(ours(object)) != 0) {
        set_writer(ours(object), 0);
        table_write_unlock(ours(object));
        return 0;
    }
    if (backend == NULL || hold->lock != object || hold->depth != 1 ||
        !stamp_is_plain(&ours(object)->stamp) ||
        hold->incarnation != atomic_load(&ours(object)->incarnation))
        return rwlock_unlock(object);
    backend->read_unlock(object, hold->token);
    read_hold_remove_outermost();
    return 0;
}

EXPORT int pthread_rwlock_rdlock(pthread_rwlock_t *object)
{
    return is_adaptive(object) ? rdlock_adaptive(object) : rdlock_other(object);
}

EXPORT int pthread_rwlock_wrlock(pthread_rwlock_t *object)
{
    return is_adaptive(object) ? wrlock_adaptive(object) : wrlock_other(object);
}

EXPORT int pthread_rwlock_unlock(pthread_rwlock_t *object)
{
    return is_adaptive(object) ? unlock_adaptive(ours(object)) : unlock_other(object);
}

EXPORT int pthread_rwlock_tryrdlock(pthread_rwlock_t *object)
{
    return rwlock_trylock(object, READ);
}

EXPORT int pthread_rwlock_trywrlock(pthread_rwlock_t *object)
{
    return rwlock_trylock(object, WRITE);
}

EXPORT int pthread_rwlock_timedrdlock(pthread_rwlock_t *object, const struct timespec *time)
{
    if (stepped_aside())
        return GLIBC(pthread_rwlock_timedrdlock)(object, time);
    return rwlock_lock(object, READ, (struct timeout){CLOCK_REALTIME, time});
}

EXPORT int pthread_rwlock_timedwrlock(pthread_rwlock_t *object, const struct timespec *time)
{
    if (stepped_aside())
        return GLIBC(pthread_rwlock_timedwrlock)(object, time);
    return rwlock_lock(object, WRITE, (struct timeout){CLOCK_REALTIME, time});
}

EXPORT int pthread_rwlock_clockrdlock(pthread_rwlock_t *object, clockid_t clock,
                                      const struct timespec *time)
{
    if (stepped_aside())
        return GLIBC(pthread_rwlock_clockrdlock)(object, clock, time);
    return rwlock_lock(object, READ, (struct timeout){clock, time});
}

EXPORT int pthread_rwlock_clockwrlock(pthread_rwlock_t *object, clockid_t clock,
                                      const struct timespec *time)
{
    if (stepped_aside())
        return GLIBC(pthread_rwlock_clockwrlock)(object, clock, time);
    return rwlock_lock(object, WRITE, (struct timeout){clock, time});
}

EXPORT int pthread_rwlock_init(pthread_rwlock_t *object, const pthread_rwlockattr_t *attributes)
{
    if (stepped_aside())
        return GLIBC(pthread_rwlock_init)(object, attributes);
    return rwlock_init(object, attributes);
}

EXPORT int pthread_rwlock_destroy(pthread_rwlock_t *object)
{
    if (stepped_aside())
        return GLIBC(pthread_rwlock_destroy)(object);
    return rwlock_destroy(object);
}

EXPORT unsigned long long lockswap_backstop_count(void)
{
    return atomic_load(&adaptive_missed_turns);
}

EXPORT int lockswap_rwlock_downgrade(pthread_rwlock_t *object)
{
    return rwlock_downgrade(object);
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
