/* pthread_rwlock_*: error codes, deadlines and the write holder, once for every backend. */
#include "interpose/rwlock.h"

#include <errno.h>
#include <string.h>

#define LOCKSWAP_LIBRARY /* this file defines what the header would otherwise look up */
#include "include/lockswap.h"
#include "interpose/export.h"
#include "interpose/glibc.h"
#include "interpose/read_holds.h"
#include "interpose/settings.h"
#include "interpose/stamp.h"
#include "interpose/timeout.h"

_Static_assert(sizeof(struct rwlock) <= sizeof(pthread_rwlock_t), "fits in the caller's object");
_Static_assert(offsetof(struct rwlock, shared) == offsetof(pthread_rwlock_t, __data.__shared),
               "shared");
_Static_assert(offsetof(struct rwlock, kind) == offsetof(pthread_rwlock_t, __data.__flags), "kind");

enum access { READ, WRITE };

static struct rwlock *ours(pthread_rwlock_t *object)
{
    return (struct rwlock *)object;
}

static bool is_glibcs(pthread_rwlock_t *object)
{
    return ours(object)->shared != 0 || use_rwlock_backend() == &glibc_rwlock_backend;
}

ALWAYS_INLINE bool is_adaptive(pthread_rwlock_t *object)
{
    return likely(settings_have(ADAPTIVE_RWLOCK_IN_FORCE)) && likely(ours(object)->shared == 0);
}

/* Relaxed, both: the lock orders `writer` for its holders, and any other thread only asks whether
 * the id is its own. */
ALWAYS_INLINE uint64_t writer_of(struct rwlock *lock)
{
    return atomic_load_explicit(&lock->writer, memory_order_relaxed);
}

ALWAYS_INLINE void set_writer(struct rwlock *lock, uint64_t writer)
{
    atomic_store_explicit(&lock->writer, writer, memory_order_relaxed);
}

/* The backend */

static enum outcome read_lock(struct rwlock *lock, const struct deadline *deadline)
{
    bool writers_first = lock->kind == PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP;

    if (!settings_have(ADAPTIVE_RWLOCK_IN_FORCE))
        return table_read_lock(lock, deadline);
    if (deadline == &no_wait)
        return adaptive_try_read(&lock->adaptive, writers_first);
    return adaptive_wait_to_read(&lock->adaptive, writers_first, deadline);
}

static enum outcome write_lock(struct rwlock *lock, const struct deadline *deadline)
{
    if (!settings_have(ADAPTIVE_RWLOCK_IN_FORCE))
        return table_write_lock(lock, deadline);
    if (deadline == &no_wait)
        return acquired_if(adaptive_try_write(&lock->adaptive));
    return acquired_if(adaptive_enter_write(&lock->adaptive) ||
                       adaptive_wait_to_write(&lock->adaptive, deadline));
}

static int acquire(struct rwlock *lock, enum access access, const struct deadline *deadline)
{
    enum outcome outcome = access == READ ? read_lock(lock, deadline) : write_lock(lock, deadline);

    if (outcome == BUSY)
        return deadline == &no_wait ? EBUSY : ETIMEDOUT;
    if (outcome == OUT_OF_RESOURCES && access == READ)
        return EAGAIN;
    if (outcome == OUT_OF_RESOURCES)
        stop_for_lack_of_memory("rwlock", settings_in_force.rwlock->traits.name);
    if (access == WRITE)
        set_writer(lock, thread_id());
    return 0;
}

/* The calls in full */

static int lock_in_glibc(pthread_rwlock_t *object, enum access access, struct timeout timeout)
{
    if (timeout.time == NULL)
        return (access == READ ? GLIBC(pthread_rwlock_rdlock)
                               : GLIBC(pthread_rwlock_wrlock))(object);
    return (access == READ ? GLIBC(pthread_rwlock_clockrdlock) : GLIBC(pthread_rwlock_clockwrlock))(
        object, timeout.clock, timeout.time);
}

static NEVER_INLINE int lock(pthread_rwlock_t *object, enum access access, struct timeout timeout)
{
    struct deadline deadline;

    if (is_glibcs(object))
        return lock_in_glibc(object, access, timeout);
    if (!timeout_is_valid(timeout))
        return EINVAL;
    if (writer_of(ours(object)) == thread_id())
        return EDEADLK;
    return acquire(ours(object), access, timeout_deadline(timeout, &deadline));
}

static NEVER_INLINE int try_lock(pthread_rwlock_t *object, enum access access)
{
    if (is_glibcs(object))
        return (access == READ ? GLIBC(pthread_rwlock_tryrdlock)
                               : GLIBC(pthread_rwlock_trywrlock))(object);
    return acquire(ours(object), access, &no_wait);
}

static NEVER_INLINE int unlock_adaptive_write(struct rwlock *lock)
{
    set_writer(lock, 0);
    adaptive_write_unlock(&lock->adaptive);
    return 0;
}

static NEVER_INLINE int unlock_other(pthread_rwlock_t *object)
{
    struct rwlock *lock = ours(object);

    if (is_glibcs(object))
        return GLIBC(pthread_rwlock_unlock)(object);
    if (is_adaptive(object))
        return EPERM; /* this is the first call on any rwlock, so nothing was ever locked */
    if (writer_of(lock) == 0)
        return table_read_unlock(lock);
    set_writer(lock, 0);
    table_write_unlock(lock);
    return 0;
}

/* Short cuts to a named backend, for a thread that reads one lock at a time. What the full
 * calls spend would otherwise be charged to the algorithm. */

ALWAYS_INLINE bool is_plain_table(pthread_rwlock_t *object)
{
    return settings_have(TABLE_RWLOCK_IN_FORCE) && ours(object)->shared == 0 &&
           stamp_is_plain(&ours(object)->stamp);
}

static NEVER_INLINE int rdlock_not_adaptive(pthread_rwlock_t *object)
{
    uint64_t incarnation;

    if (!is_plain_table(object) || !read_holds_are_empty() ||
        (incarnation = atomic_load(&ours(object)->incarnation)) == 0)
        return lock(object, READ, NO_TIMEOUT);

    struct read_hold *hold = read_hold_add_outermost(object, incarnation);

    if (likely(settings_in_force.rwlock->read_lock(object, &hold->token, NULL) == ACQUIRED))
        return 0;
    read_hold_remove_outermost();
    return EAGAIN;
}

static NEVER_INLINE int unlock_not_adaptive(pthread_rwlock_t *object)
{
    const struct read_hold *hold = &read_holds.outermost;

    if (hold->lock != object || hold->depth != 1 || !is_plain_table(object) ||
        hold->incarnation != atomic_load(&ours(object)->incarnation))
        return unlock_other(object);
    settings_in_force.rwlock->read_unlock(object, hold->token);
    read_hold_remove_outermost();
    return 0;
}

/* The exported calls, with the default backend's fast paths */

EXPORT int pthread_rwlock_rdlock(pthread_rwlock_t *object)
{
    if (!is_adaptive(object))
        return rdlock_not_adaptive(object);
    return likely(adaptive_enter_read(&ours(object)->adaptive)) ? 0
                                                                : lock(object, READ, NO_TIMEOUT);
}

EXPORT int pthread_rwlock_wrlock(pthread_rwlock_t *object)
{
    if (!is_adaptive(object) || unlikely(!adaptive_enter_write(&ours(object)->adaptive)))
        return lock(object, WRITE, NO_TIMEOUT);
    set_writer(ours(object), thread_id());
    return 0;
}

EXPORT int pthread_rwlock_unlock(pthread_rwlock_t *object)
{
    if (!is_adaptive(object))
        return unlock_not_adaptive(object);
    if (writer_of(ours(object)) != 0)
        return unlock_adaptive_write(ours(object));
    adaptive_read_unlock(&ours(object)->adaptive);
    return 0;
}

EXPORT int pthread_rwlock_tryrdlock(pthread_rwlock_t *object)
{
    return try_lock(object, READ);
}

EXPORT int pthread_rwlock_trywrlock(pthread_rwlock_t *object)
{
    return try_lock(object, WRITE);
}

EXPORT int pthread_rwlock_timedrdlock(pthread_rwlock_t *object, const struct timespec *time)
{
    return lock(object, READ, (struct timeout){CLOCK_REALTIME, time});
}

EXPORT int pthread_rwlock_timedwrlock(pthread_rwlock_t *object, const struct timespec *time)
{
    return lock(object, WRITE, (struct timeout){CLOCK_REALTIME, time});
}

EXPORT int pthread_rwlock_clockrdlock(pthread_rwlock_t *object, clockid_t clock,
                                      const struct timespec *time)
{
    return lock(object, READ, (struct timeout){clock, time});
}

EXPORT int pthread_rwlock_clockwrlock(pthread_rwlock_t *object, clockid_t clock,
                                      const struct timespec *time)
{
    return lock(object, WRITE, (struct timeout){clock, time});
}

EXPORT int pthread_rwlock_init(pthread_rwlock_t *object, const pthread_rwlockattr_t *attributes)
{
    read_hold_forget(object);
    if (attributes != NULL) /* glibc zeroes all but `shared` and `kind`, which suits us too */
        return GLIBC(pthread_rwlock_init)(object, attributes);
    memset(object, 0, sizeof(pthread_rwlock_t));
    return 0;
}

EXPORT int pthread_rwlock_destroy(pthread_rwlock_t *object)
{
    if (is_glibcs(object))
        return GLIBC(pthread_rwlock_destroy)(object);
    if (!is_adaptive(object))
        table_destroy(ours(object));
    return 0;
}

EXPORT int lockswap_rwlock_downgrade(pthread_rwlock_t *object)
{
    struct rwlock *lock = ours(object);

    if (is_glibcs(object) || settings_in_force.rwlock->downgrade == NULL)
        return ENOTSUP;
    if (writer_of(lock) != thread_id())
        return EPERM;
    set_writer(lock, 0);
    if (is_adaptive(object)) {
        adaptive_rwlock_backend.downgrade(lock->state, NULL);
    } else if (table_downgrade(lock) != ACQUIRED) {
        set_writer(lock, thread_id());
        return EAGAIN;
    }
    return 0;
}

EXPORT_OLD_ALIAS(pthread_rwlock_init);
EXPORT_OLD_ALIAS(pthread_rwlock_destroy);
EXPORT_OLD_ALIAS(pthread_rwlock_rdlock);
EXPORT_OLD_ALIAS(pthread_rwlock_tryrdlock);
EXPORT_OLD_ALIAS(pthread_rwlock_wrlock);
EXPORT_OLD_ALIAS(pthread_rwlock_trywrlock);
EXPORT_OLD_ALIAS(pthread_rwlock_unlock);
