/* What the routes to the named mutex backends share. They add what the papers leave out: fork, and
 * timed calls where a wait cannot be abandoned. */
#include "interpose/posix/mutex_named.h"

#include "algorithms/waiting/wait.h"
#include "interpose/posix/mutex_types.h"

static bool is_held(void *state)
{
    return named_mutex_is_held((struct mutex *)((char *)state - offsetof(struct mutex, state)));
}

static struct stamped stamped(struct mutex *mutex)
{
    return (struct stamped){&mutex->stamp, mutex->state, sizeof mutex->state, is_held, NULL};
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

static bool acquire(const struct mutex_route *self, struct mutex *mutex,
                    const struct deadline *deadline)
{
    return stamp_await_current(stamped(mutex), deadline) &&
           named_mutex_note(mutex, self->backend, ask_backend(mutex, self->backend, deadline));
}

ALWAYS_INLINE void release(const struct mutex_route *self, struct mutex *mutex)
{
    if (unlikely(!named_mutex_is_held(mutex)))
        return;
    if (likely(stamp_is_current(&mutex->stamp))) {
        mutex_set_owner(mutex, 0);
        self->backend->unlock(mutex->state);
    } else {
        stamp_begin_wipe(&mutex->stamp);
        mutex_set_owner(mutex, 0);
        stamp_wipe(stamped(mutex));
    }
}

int named_mutex_lock(const struct mutex_route *self, struct mutex *mutex, struct timeout timeout)
{
    return lock_by_type(self, mutex, timeout, acquire);
}

int named_mutex_try_lock(const struct mutex_route *self, struct mutex *mutex)
{
    return try_lock_by_type(self, mutex, acquire);
}

int named_mutex_unlock(const struct mutex_route *self, struct mutex *mutex)
{
    int error;

    if (!gives_up_last_hold(mutex, type_of(mutex), &error))
        return error;
    release(self, mutex);
    return 0;
}

int named_mutex_destroy(const struct mutex_route *self, struct mutex *mutex)
{
    if (named_mutex_is_held(mutex) || atomic_load(&mutex->condvar_use) != 0)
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
