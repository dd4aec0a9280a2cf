/* pthread_mutex_*: mutex types, error codes and deadlines, once for every backend. */
#include "interpose/mutex.h"

#include <errno.h>
#include <limits.h>
#include <string.h>

#include "algorithms/runtime/thread.h"
#include "interpose/export.h"
#include "interpose/glibc.h"
#include "interpose/settings.h"
#include "interpose/stamp.h"

/* The parts of `kind`. */
enum {
    KIND_TYPE = 0x03,
    KIND_FOR_GLIBC = 0xF0, /* robust, inherit, protect, shared */
    KIND_DESTROYED = -1,
};

/* The bits of pthread_mutexattr_t that ask for a robust, priority or shared mutex, and those that
 * become the kind of any other. */
#define ATTRIBUTES_FOR_GLIBC 0xF0000000U
#define ATTRIBUTES_KIND 0x00000FFFU

_Static_assert(sizeof(struct mutex) <= sizeof(pthread_mutex_t), "fits in the caller's object");
_Static_assert(offsetof(struct mutex, kind) == offsetof(pthread_mutex_t, __data.__kind), "kind");

static struct mutex *ours(pthread_mutex_t *object)
{
    return (struct mutex *)object;
}

bool mutex_is_glibcs(pthread_mutex_t *object)
{
    return (ours(object)->kind & KIND_FOR_GLIBC) || use_mutex_backend() == &glibc_mutex_backend;
}

/* The backend */

static struct stamped stamped(struct mutex *mutex)
{
    return (struct stamped){&mutex->stamp, mutex->state, sizeof mutex->state, NULL};
}

static bool is_held(struct mutex *mutex)
{
    if (settings_have(ADAPTIVE_MUTEX_IN_FORCE))
        return adaptive_mutex_is_held(&mutex->adaptive);
    return stamp_is_held(&mutex->stamp);
}

static enum outcome ask_backend(struct mutex *mutex, const struct deadline *deadline)
{
    const struct mutex_backend *backend = settings_in_force.mutex;

    if (deadline == &no_wait)
        return backend->try_lock(mutex->state);
    if (deadline == NULL || backend->traits.abandons_waits)
        return backend->lock(mutex->state, deadline);

    struct waiter waiter = waiter_on(mutex, deadline);
    enum outcome outcome;

    do
        outcome = backend->try_lock(mutex->state);
    while (outcome == BUSY && wait_unwoken(&waiter));
    return outcome;
}

static bool acquire(struct mutex *mutex, const struct deadline *deadline)
{
    if (settings_have(ADAPTIVE_MUTEX_IN_FORCE)) {
        if (deadline == &no_wait)
            return adaptive_mutex_try(&mutex->adaptive);
        return adaptive_mutex_enter(&mutex->adaptive) ||
               adaptive_mutex_wait(&mutex->adaptive, deadline);
    }
    if (!stamp_await_current(stamped(mutex), deadline))
        return false;

    enum outcome outcome = ask_backend(mutex, deadline);

    if (outcome == OUT_OF_RESOURCES)
        stop_for_lack_of_memory("mutex", settings_in_force.mutex->traits.name);
    if (outcome == ACQUIRED)
        stamp_hold(&mutex->stamp);
    return outcome == ACQUIRED;
}

static void release(struct mutex *mutex)
{
    if (settings_have(ADAPTIVE_MUTEX_IN_FORCE))
        adaptive_mutex_unlock(&mutex->adaptive);
    else if (is_held(mutex))
        stamp_release(stamped(mutex), settings_in_force.mutex->unlock);
}

/* Mutex types */

static bool has_owner(const struct mutex *mutex)
{
    int type = mutex->kind & KIND_TYPE;

    return type == PTHREAD_MUTEX_RECURSIVE || type == PTHREAD_MUTEX_ERRORCHECK;
}

static bool is_mine(struct mutex *mutex)
{
    /* Relaxed, like the stores: only this thread ever writes this thread's id, or overwrites it. */
    return has_owner(mutex) &&
           atomic_load_explicit(&mutex->owner, memory_order_relaxed) == thread_id();
}

static int take_ownership(struct mutex *mutex)
{
    if (has_owner(mutex)) {
        atomic_store_explicit(&mutex->owner, thread_id(), memory_order_relaxed);
        mutex->depth = 1;
    }
    return 0;
}

static int relock(struct mutex *mutex, int refusal)
{
    if ((mutex->kind & KIND_TYPE) != PTHREAD_MUTEX_RECURSIVE)
        return refusal;
    if (mutex->depth == UINT_MAX)
        return EAGAIN;
    mutex->depth++;
    return 0;
}

/* The calls in full */

int mutex_init(pthread_mutex_t *object, const pthread_mutexattr_t *attributes)
{
    unsigned bits = attributes != NULL ? (unsigned)attributes->__align : 0;

    if (bits & ATTRIBUTES_FOR_GLIBC)
        return GLIBC(pthread_mutex_init)(object, attributes);
    memset(object, 0, sizeof(pthread_mutex_t)); /* unlocked in glibc's format and in ours */
    ours(object)->kind = (int)(bits & ATTRIBUTES_KIND);
    return 0;
}

int mutex_destroy(pthread_mutex_t *object)
{
    struct mutex *mutex = ours(object);

    if (mutex_is_glibcs(object))
        return GLIBC(pthread_mutex_destroy)(object);
    if (is_held(mutex) || atomic_load(&mutex->condvar_use) != 0)
        return EBUSY;
    if (settings_in_force.mutex->destroy != NULL && stamp_is_current(&mutex->stamp)) {
        if (!acquire(mutex, &no_wait)) /* it is on its way from one holder to the next */
            return EBUSY;
        release(mutex);
        settings_in_force.mutex->destroy(mutex->state);
    }
    mutex->kind = KIND_DESTROYED;
    return 0;
}

static int lock_in_glibc(pthread_mutex_t *object, struct timeout timeout)
{
    if (timeout.time == NULL)
        return GLIBC(pthread_mutex_lock)(object);
    return GLIBC(pthread_mutex_clocklock)(object, timeout.clock, timeout.time);
}

NEVER_INLINE int mutex_lock(pthread_mutex_t *object, struct timeout timeout)
{
    struct mutex *mutex = ours(object);
    struct deadline deadline;

    if (!timeout_clock_is_valid(timeout))
        return EINVAL;
    if (mutex_is_glibcs(object))
        return lock_in_glibc(object, timeout);
    if (is_mine(mutex))
        return relock(mutex, EDEADLK);
    if (timeout.time != NULL && (timeout.time->tv_sec < 0 || !timeout_is_valid(timeout))) {
        if (acquire(mutex, &no_wait))
            return take_ownership(mutex);
        return timeout.time->tv_sec < 0 ? ETIMEDOUT : EINVAL;
    }
    return acquire(mutex, timeout_deadline(timeout, &deadline)) ? take_ownership(mutex) : ETIMEDOUT;
}

NEVER_INLINE int mutex_trylock(pthread_mutex_t *object)
{
    struct mutex *mutex = ours(object);

    if (mutex_is_glibcs(object))
        return GLIBC(pthread_mutex_trylock)(object);
    if (is_mine(mutex))
        return relock(mutex, EBUSY);
    return acquire(mutex, &no_wait) ? take_ownership(mutex) : EBUSY;
}

NEVER_INLINE int mutex_unlock(pthread_mutex_t *object)
{
    struct mutex *mutex = ours(object);

    if (mutex_is_glibcs(object))
        return GLIBC(pthread_mutex_unlock)(object);
    if (has_owner(mutex)) {
        if (!is_mine(mutex))
            return EPERM;
        if (--mutex->depth > 0)
            return 0;
        atomic_store_explicit(&mutex->owner, 0, memory_order_relaxed);
    }
    release(mutex);
    return 0;
}

static atomic_uint *condvar_use(pthread_mutex_t *object)
{
    /* glibc's destroy looks at a count of its own. */
    return mutex_is_glibcs(object) ? (atomic_uint *)&object->__data.__nusers
                                   : &ours(object)->condvar_use;
}

int mutex_unlock_for_wait(pthread_mutex_t *object)
{
    atomic_fetch_add(condvar_use(object), 1);

    int error = mutex_unlock(object);

    if (error != 0)
        atomic_fetch_sub(condvar_use(object), 1);
    return error;
}

int mutex_lock_after_wait(pthread_mutex_t *object)
{
    int error = mutex_lock(object, NO_TIMEOUT);

    atomic_fetch_sub(condvar_use(object), 1);
    return error;
}

/* The exported calls, with the default backend's fast path for a normal mutex */

ALWAYS_INLINE bool is_plain_adaptive(pthread_mutex_t *object)
{
    if (unlikely(!settings_have(ADAPTIVE_MUTEX_IN_FORCE)))
        return false;

    int kind = ours(object)->kind & (KIND_TYPE | KIND_FOR_GLIBC);

    return likely(kind == PTHREAD_MUTEX_NORMAL) || kind == PTHREAD_MUTEX_ADAPTIVE_NP;
}

static NEVER_INLINE int wait_for_adaptive(pthread_mutex_t *object)
{
    adaptive_mutex_wait(&ours(object)->adaptive, NULL);
    return 0;
}

EXPORT int pthread_mutex_lock(pthread_mutex_t *object)
{
    if (!is_plain_adaptive(object))
        return mutex_lock(object, NO_TIMEOUT);
    return likely(adaptive_mutex_enter(&ours(object)->adaptive)) ? 0 : wait_for_adaptive(object);
}

EXPORT int pthread_mutex_trylock(pthread_mutex_t *object)
{
    if (!is_plain_adaptive(object))
        return mutex_trylock(object);
    return adaptive_mutex_try(&ours(object)->adaptive) ? 0 : EBUSY;
}

EXPORT int pthread_mutex_unlock(pthread_mutex_t *object)
{
    if (!is_plain_adaptive(object))
        return mutex_unlock(object);
    adaptive_mutex_unlock(&ours(object)->adaptive);
    return 0;
}

EXPORT int pthread_mutex_timedlock(pthread_mutex_t *object, const struct timespec *time)
{
    return mutex_lock(object, (struct timeout){CLOCK_REALTIME, time});
}

EXPORT int pthread_mutex_clocklock(pthread_mutex_t *object, clockid_t clock,
                                   const struct timespec *time)
{
    return mutex_lock(object, (struct timeout){clock, time});
}

EXPORT int pthread_mutex_init(pthread_mutex_t *object, const pthread_mutexattr_t *attributes)
{
    return mutex_init(object, attributes);
}

EXPORT int pthread_mutex_destroy(pthread_mutex_t *object)
{
    return mutex_destroy(object);
}

EXPORT_OLD_ALIAS(pthread_mutex_init);
EXPORT_OLD_ALIAS(pthread_mutex_destroy);
EXPORT_OLD_ALIAS(pthread_mutex_lock);
EXPORT_OLD_ALIAS(pthread_mutex_trylock);
EXPORT_OLD_ALIAS(pthread_mutex_unlock);
