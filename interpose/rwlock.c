/* Rwlock error codes, deadlines and the write holder, once for every backend. */
#include "interpose/rwlock.h"

#include <errno.h>
#include <string.h>

#include "interpose/libc/glibc.h"
#include "interpose/profile/calls.h"
#include "interpose/read_holds.h"

_Static_assert(sizeof(struct rwlock) <= sizeof(pthread_rwlock_t), "fits in the caller's object");
_Static_assert(offsetof(struct rwlock, shared) == offsetof(pthread_rwlock_t, __data.__shared),
               "shared");
_Static_assert(offsetof(struct rwlock, kind) == offsetof(pthread_rwlock_t, __data.__flags), "kind");

static struct rwlock *ours(pthread_rwlock_t *object)
{
    return (struct rwlock *)object;
}

uint64_t rwlock_incarnate(struct rwlock *lock)
{
    static _Atomic uint64_t last;
    unsigned tag = settings_have(RWLOCKS_ARE_BOUND) ? binding_make_tag(LOCK_RWLOCK, lock) : 0;
    uint64_t fresh = (atomic_fetch_add(&last, 1) + 1) << TAG_BITS | tag;
    uint64_t earlier = 0;

    if (!atomic_compare_exchange_strong(&lock->incarnation, &earlier, fresh))
        return earlier;
    binding_took_effect(tag);
    return fresh;
}

/* Any backend but glibc */

static enum outcome acquire_adaptive(struct rwlock *lock, enum access access,
                                     const struct deadline *deadline)
{
    struct adaptive_rwlock *adaptive = &lock->adaptive;
    bool writers_first = lock->kind == PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP;

    if (deadline == &no_wait)
        return access == READ ? adaptive_try_read(adaptive, writers_first)
                              : acquired_if(adaptive_try_write(adaptive));
    if (access == READ)
        return adaptive_enter_read(adaptive)
                   ? ACQUIRED
                   : adaptive_wait_to_read(adaptive, writers_first, deadline);
    return acquired_if(adaptive_enter_write(adaptive) ||
                       adaptive_wait_to_write(adaptive, deadline));
}

static int acquire(struct rwlock *lock, const struct rwlock_backend *backend, enum access access,
                   const struct deadline *deadline)
{
    enum outcome outcome =
        backend == &adaptive_rwlock_backend
            ? acquire_adaptive(lock, access, deadline)
            : (access == READ ? table_read_lock : table_write_lock)(lock, deadline);

    if (outcome == BUSY)
        return deadline == &no_wait ? EBUSY : ETIMEDOUT;
    if (outcome == OUT_OF_RESOURCES && access == READ)
        return EAGAIN;
    if (outcome == OUT_OF_RESOURCES)
        stop_for_lack_of_memory("rwlock", backend->traits.name);
    if (access == WRITE)
        set_writer(lock, thread_id());
    return 0;
}

/* The calls in full */

int rwlock_init(pthread_rwlock_t *object, const pthread_rwlockattr_t *attributes)
{
    int error = 0;

    read_hold_forget(object);
    if (attributes != NULL) /* glibc zeroes all but `shared` and `kind`, which suits us too */
        error = GLIBC(pthread_rwlock_init)(object, attributes);
    else
        memset(object, 0, sizeof(pthread_rwlock_t));
    if (unlikely(settings_say(RWLOCKS_ARE_BOUND)) && error == 0 && ours(object)->shared == 0)
        rwlock_incarnate(ours(object));
    return error;
}

int rwlock_destroy(pthread_rwlock_t *object)
{
    const struct rwlock_backend *backend = rwlock_backend_of(ours(object));

    if (backend == &glibc_rwlock_backend)
        return GLIBC(pthread_rwlock_destroy)(object);
    if (backend != &adaptive_rwlock_backend)
        table_destroy(ours(object));
    return 0;
}

static int lock_in_glibc(pthread_rwlock_t *object, enum access access, struct timeout timeout)
{
    if (timeout.time == NULL)
        return (access == READ ? GLIBC(pthread_rwlock_rdlock)
                               : GLIBC(pthread_rwlock_wrlock))(object);
    return (access == READ ? GLIBC(pthread_rwlock_clockrdlock) : GLIBC(pthread_rwlock_clockwrlock))(
        object, timeout.clock, timeout.time);
}

int rwlock_lock_unseen(pthread_rwlock_t *object, enum access access, struct timeout timeout)
{
    const struct rwlock_backend *backend = rwlock_backend_of(ours(object));
    struct deadline deadline;

    if (backend == &glibc_rwlock_backend)
        return lock_in_glibc(object, access, timeout);
    if (!timeout_is_valid(timeout))
        return EINVAL;
    if (writer_of(ours(object)) == thread_id())
        return EDEADLK;
    return acquire(ours(object), backend, access, timeout_deadline(timeout, &deadline));
}

int rwlock_trylock_unseen(pthread_rwlock_t *object, enum access access)
{
    const struct rwlock_backend *backend = rwlock_backend_of(ours(object));

    if (backend == &glibc_rwlock_backend)
        return (access == READ ? GLIBC(pthread_rwlock_tryrdlock)
                               : GLIBC(pthread_rwlock_trywrlock))(object);
    return acquire(ours(object), backend, access, &no_wait);
}

int rwlock_unlock_unseen(pthread_rwlock_t *object)
{
    struct rwlock *lock = ours(object);
    const struct rwlock_backend *backend = rwlock_backend_of(lock);

    if (backend == &glibc_rwlock_backend)
        return GLIBC(pthread_rwlock_unlock)(object);
    if (backend == &adaptive_rwlock_backend)
        return unlock_adaptive(lock);
    if (writer_of(lock) == 0)
        return table_read_unlock(lock);
    set_writer(lock, 0);
    table_write_unlock(lock);
    return 0;
}

int rwlock_lock(pthread_rwlock_t *object, enum access access, struct timeout timeout)
{
    return (settings_say(PROFILING) ? profiled_rwlock_lock : rwlock_lock_unseen)(object, access,
                                                                                 timeout);
}

int rwlock_trylock(pthread_rwlock_t *object, enum access access)
{
    return (settings_say(PROFILING) ? profiled_rwlock_trylock : rwlock_trylock_unseen)(object,
                                                                                       access);
}

int rwlock_unlock(pthread_rwlock_t *object)
{
    return (settings_say(PROFILING) ? profiled_rwlock_unlock : rwlock_unlock_unseen)(object);
}

NEVER_INLINE int unlock_adaptive_write(struct rwlock *lock)
{
    set_writer(lock, 0);
    return adaptive_write_unlock(&lock->adaptive);
}

int rwlock_downgrade(pthread_rwlock_t *object)
{
    struct rwlock *lock = ours(object);
    const struct rwlock_backend *backend = rwlock_backend_of(lock);

    if (backend->downgrade == NULL)
        return ENOTSUP;
    if (writer_of(lock) != thread_id())
        return EPERM;
    set_writer(lock, 0);
    if (backend == &adaptive_rwlock_backend) {
        backend->downgrade(lock->state, NULL);
    } else if (table_downgrade(lock) != ACQUIRED) {
        set_writer(lock, thread_id());
        return EAGAIN;
    }
    return 0;
}
