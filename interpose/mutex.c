/* Mutex types, error codes and deadlines, once for every backend. */
#include "interpose/mutex.h"

#include <errno.h>
#include <limits.h>
#include <string.h>

#include "algorithms/runtime/thread.h"
#include "interpose/binding.h"
#include "interpose/libc/glibc.h"
#include "interpose/profile/calls.h"
#include "interpose/settings.h"

/* The bits of pthread_mutexattr_t that ask for a robust, priority or shared mutex, and those that
 * become the kind of any other. */
#define ATTRIBUTES_FOR_GLIBC 0xF0000000U
#define ATTRIBUTES_KIND 0x00000FFFU

_Static_assert(sizeof(struct mutex) <= sizeof(pthread_mutex_t), "fits in the caller's object");
_Static_assert(offsetof(struct mutex, kind) == offsetof(pthread_mutex_t, __data.__kind), "kind");
_Static_assert(offsetof(struct mutex, owner) == offsetof(pthread_mutex_t, __data.__owner), "owner");
_Static_assert(offsetof(struct mutex, condvar_use) == offsetof(pthread_mutex_t, __data.__nusers),
               "glibc's destroy looks there too");
_Static_assert(KIND_TAG_SHIFT + TAG_BITS < 32, "the tag fits in the kind");

static struct mutex *ours(pthread_mutex_t *object)
{
    return (struct mutex *)object;
}

/* Which backend */

const char *mutex_reason_for_glibc(pthread_mutex_t *object)
{
    int kind = kind_of(ours(object));

    if ((kind & KIND_FOR_GLIBC) == 0)
        return NULL;
    if (kind == KIND_DESTROYED)
        return "destroyed";
    if (kind & KIND_ROBUST)
        return "robust";
    if (kind & (KIND_INHERIT | KIND_PROTECT))
        return kind & KIND_INHERIT ? "priority-inheriting" : "priority-protected";
    return "process-shared";
}

static NEVER_INLINE unsigned bind_once(struct mutex *mutex)
{
    unsigned tag = binding_make_tag(LOCK_MUTEX, mutex);
    int kind = kind_of(mutex);

    while (kind >> KIND_TAG_SHIFT == 0) {
        if (atomic_compare_exchange_weak(&mutex->kind, &kind,
                                         kind | (int)(tag << KIND_TAG_SHIFT))) {
            binding_took_effect(tag);
            return tag;
        }
    }
    return (unsigned)kind >> KIND_TAG_SHIFT;
}

unsigned mutex_tag(pthread_mutex_t *object)
{
    unsigned tag = (unsigned)kind_of(ours(object)) >> KIND_TAG_SHIFT;

    return likely(tag != 0) ? tag : bind_once(ours(object));
}

ALWAYS_INLINE const struct mutex_backend *backend_of(pthread_mutex_t *object)
{
    if (unlikely(kind_of(ours(object)) & KIND_FOR_GLIBC))
        return &glibc_mutex_backend;
    return use_mutexes() ? tag_mutex_backend(mutex_tag(object)) : settings_in_force.mutex;
}

bool mutex_is_glibcs(pthread_mutex_t *object)
{
    return backend_of(object) == &glibc_mutex_backend;
}

/* Any backend but glibc */

static bool is_held(struct mutex *mutex, const struct mutex_backend *backend)
{
    if (backend == &adaptive_mutex_backend)
        return adaptive_mutex_is_held(&mutex->adaptive);
    return stamp_is_held(&mutex->stamp);
}

static enum outcome ask_backend(struct mutex *mutex, const struct mutex_backend *backend,
                                const struct deadline *deadline)
{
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

ALWAYS_INLINE bool acquire(struct mutex *mutex, const struct mutex_backend *backend,
                           const struct deadline *deadline)
{
    if (backend == &adaptive_mutex_backend) {
        if (deadline == &no_wait)
            return adaptive_mutex_try(&mutex->adaptive);
        return adaptive_mutex_enter(&mutex->adaptive) ||
               adaptive_mutex_wait(&mutex->adaptive, deadline);
    }
    return stamp_await_current(mutex_stamped(mutex), deadline) &&
           mutex_note_outcome(mutex, backend, ask_backend(mutex, backend, deadline));
}

ALWAYS_INLINE void release(struct mutex *mutex, const struct mutex_backend *backend)
{
    if (backend == &adaptive_mutex_backend)
        adaptive_mutex_unlock(&mutex->adaptive);
    else if (stamp_is_held(&mutex->stamp))
        stamp_release(mutex_stamped(mutex), backend->unlock);
}

/* Mutex types */

static bool checks_owner(struct mutex *mutex)
{
    int type = kind_of(mutex) & KIND_TYPE;

    return type == PTHREAD_MUTEX_RECURSIVE || type == PTHREAD_MUTEX_ERRORCHECK;
}

static bool is_recursive(struct mutex *mutex)
{
    return (kind_of(mutex) & KIND_TYPE) == PTHREAD_MUTEX_RECURSIVE;
}

static bool is_mine(struct mutex *mutex)
{
    /* Relaxed, like the stores: only this thread ever writes this thread's id, or overwrites it. */
    return checks_owner(mutex) &&
           atomic_load_explicit(&mutex->owner, memory_order_relaxed) == glibc_thread_id();
}

static int take_ownership(struct mutex *mutex)
{
    mutex_set_owner(mutex);
    if (is_recursive(mutex))
        mutex->depth = 1;
    return 0;
}

static int relock(struct mutex *mutex, int refusal)
{
    if (!is_recursive(mutex))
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
    atomic_init(&ours(object)->kind, (int)(bits & ATTRIBUTES_KIND));
    if (unlikely(settings_say(MUTEXES_ARE_BOUND)))
        bind_once(ours(object));
    return 0;
}

int mutex_destroy(pthread_mutex_t *object)
{
    const struct mutex_backend *backend = backend_of(object);
    struct mutex *mutex = ours(object);

    if (backend == &glibc_mutex_backend)
        return GLIBC(pthread_mutex_destroy)(object);
    if (is_held(mutex, backend) || atomic_load(&mutex->condvar_use) != 0)
        return EBUSY;
    if (backend->destroy != NULL && stamp_is_current(&mutex->stamp)) {
        if (!acquire(mutex, backend, &no_wait)) /* it is on its way from one holder to the next */
            return EBUSY;
        release(mutex, backend);
        backend->destroy(mutex->state);
    }
    atomic_init(&mutex->kind, KIND_DESTROYED);
    return 0;
}

static int lock_in_glibc(pthread_mutex_t *object, struct timeout timeout)
{
    if (timeout.time == NULL)
        return GLIBC(pthread_mutex_lock)(object);
    return GLIBC(pthread_mutex_clocklock)(object, timeout.clock, timeout.time);
}

int mutex_lock_unseen(pthread_mutex_t *object, struct timeout timeout)
{
    const struct mutex_backend *backend = backend_of(object);
    struct mutex *mutex = ours(object);
    struct deadline deadline;

    if (backend == &glibc_mutex_backend)
        return lock_in_glibc(object, timeout);
    if (is_mine(mutex))
        return relock(mutex, EDEADLK);
    if (timeout.time != NULL && (timeout.time->tv_sec < 0 || !timeout_is_valid(timeout))) {
        if (acquire(mutex, backend, &no_wait))
            return take_ownership(mutex);
        return timeout.time->tv_sec < 0 ? ETIMEDOUT : EINVAL;
    }
    if (!acquire(mutex, backend, timeout_deadline(timeout, &deadline)))
        return ETIMEDOUT;
    return take_ownership(mutex);
}

int mutex_trylock_unseen(pthread_mutex_t *object)
{
    const struct mutex_backend *backend = backend_of(object);
    struct mutex *mutex = ours(object);

    if (backend == &glibc_mutex_backend)
        return GLIBC(pthread_mutex_trylock)(object);
    if (is_mine(mutex))
        return relock(mutex, EBUSY);
    return acquire(mutex, backend, &no_wait) ? take_ownership(mutex) : EBUSY;
}

int mutex_unlock_unseen(pthread_mutex_t *object)
{
    const struct mutex_backend *backend = backend_of(object);
    struct mutex *mutex = ours(object);

    if (backend == &glibc_mutex_backend)
        return GLIBC(pthread_mutex_unlock)(object);
    if (checks_owner(mutex)) {
        if (!is_mine(mutex))
            return EPERM;
        if (is_recursive(mutex) && --mutex->depth > 0)
            return 0;
    }
    mutex_clear_owner(mutex);
    release(mutex, backend);
    return 0;
}

int mutex_lock(pthread_mutex_t *object, struct timeout timeout)
{
    if (!timeout_clock_is_valid(timeout))
        return EINVAL;
    return (settings_say(PROFILING) ? profiled_mutex_lock : mutex_lock_unseen)(object, timeout);
}

int mutex_trylock(pthread_mutex_t *object)
{
    return (settings_say(PROFILING) ? profiled_mutex_trylock : mutex_trylock_unseen)(object);
}

int mutex_unlock(pthread_mutex_t *object)
{
    return (settings_say(PROFILING) ? profiled_mutex_unlock : mutex_unlock_unseen)(object);
}

struct adaptive_mutex *mutex_if_held(const void *object)
{
    struct mutex *mutex = (struct mutex *)object;

    if (object == NULL || object != this_thread()->last_locked || !fence_is_asymmetric() ||
        atomic_load(&mutex->owner) != glibc_thread_id() ||
        backend_of((pthread_mutex_t *)mutex) != &adaptive_mutex_backend)
        return NULL;
    return &mutex->adaptive;
}

/* An unlock clears the owner before it looks at the mutex. If it misses the mark, and then makes a
 * plain store, it has not seen this watch either, so membarrier shows us the owner that it cleared.
 */
bool mutex_is_still_mine(struct adaptive_mutex *held)
{
    struct mutex *mutex = (struct mutex *)((char *)held - offsetof(struct mutex, adaptive));

    watch_start(held);
    return atomic_load(&fence_mode) == FENCE_ASYMMETRIC &&
           atomic_load(&mutex->owner) == glibc_thread_id();
}

int mutex_unlock_for_wait(pthread_mutex_t *object)
{
    atomic_fetch_add(&ours(object)->condvar_use, 1);

    int error = mutex_unlock_unseen(object);

    if (error != 0)
        atomic_fetch_sub(&ours(object)->condvar_use, 1);
    return error;
}

int mutex_lock_after_wait(pthread_mutex_t *object)
{
    int error = mutex_lock_unseen(object, NO_TIMEOUT);

    atomic_fetch_sub(&ours(object)->condvar_use, 1);
    return error;
}
