/* The route to a named mutex backend. It adds what the papers leave out: fork, and timed calls
 * where a wait cannot be abandoned. */
#include "algorithms/waiting/wait.h"
#include "interpose/posix/mutex_types.h"
#include "interpose/posix/stamp.h"
#include "interpose/support/text.h"

static struct stamped stamped(struct mutex *mutex)
{
    return (struct stamped){&mutex->stamp, mutex->state, sizeof mutex->state, NULL};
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

/* Returns whether the mutex is now held. */
ALWAYS_INLINE bool note_outcome(struct mutex *mutex, const struct mutex_backend *backend,
                                enum outcome outcome)
{
    if (unlikely(outcome == OUT_OF_RESOURCES))
        stop_for_lack_of_memory("mutex", backend->traits.name);
    if (outcome != ACQUIRED)
        return false;
    stamp_hold(&mutex->stamp);
    mutex_set_owner(mutex, glibc_thread_id());
    return true;
}

static bool acquire(const struct mutex_route *self, struct mutex *mutex,
                    const struct deadline *deadline)
{
    return stamp_await_current(stamped(mutex), deadline) &&
           note_outcome(mutex, self->backend, ask_backend(mutex, self->backend, deadline));
}

ALWAYS_INLINE void release(const struct mutex_route *self, struct mutex *mutex)
{
    mutex_set_owner(mutex, 0);
    if (likely(stamp_is_held(&mutex->stamp)))
        stamp_release(stamped(mutex), self->backend->unlock);
}

static NEVER_INLINE int lock_in_full(const struct mutex_route *self, struct mutex *mutex,
                                     struct timeout timeout)
{
    return lock_by_type(self, mutex, timeout, acquire);
}

/* The usual call is kept short, since a comparison charges its time to the algorithm. */
static int lock(const struct mutex_route *self, struct mutex *mutex, struct timeout timeout)
{
    if (unlikely(timeout.form != UNTIMED || !mutex_is_plain(mutex) ||
                 !stamp_is_current(&mutex->stamp)))
        return lock_in_full(self, mutex, timeout);
    note_outcome(mutex, self->backend, self->backend->lock(mutex->state, NULL));
    return 0;
}

static int try_lock(const struct mutex_route *self, struct mutex *mutex)
{
    return try_lock_by_type(self, mutex, acquire);
}

static int unlock(const struct mutex_route *self, struct mutex *mutex)
{
    int error;

    if (!gives_up_last_hold(mutex, type_of(mutex), &error))
        return error;
    release(self, mutex);
    return 0;
}

static int destroy(const struct mutex_route *self, struct mutex *mutex)
{
    if (stamp_is_held(&mutex->stamp) || atomic_load(&mutex->condvar_use) != 0)
        return EBUSY;
    if (self->backend->destroy != NULL && stamp_is_current(&mutex->stamp)) {
        if (!acquire(self, mutex, &no_wait)) /* it is on its way from one holder to the next */
            return EBUSY;
        release(self, mutex);
        self->backend->destroy(mutex->state);
    }
    atomic_init(&mutex->kind, KIND_DESTROYED);
    return 0;
}

struct mutex_route named_mutex_route(const struct mutex_backend *backend)
{
    return (struct mutex_route){lock, try_lock, unlock, destroy, backend};
}
