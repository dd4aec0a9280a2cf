/* What the routes to the named rwlock backends share. They add what the papers leave out: read
 * recursion, fork, and timed calls where a wait cannot be abandoned.
 *
 * A thread that already reads a lock only counts another hold and never meets the backend, where
 * it could queue behind a writer that is waiting for it. */
#include "interpose/posix/rwlock_named.h"

/* Fork */

/* The state comes first in the lock, so this is also the lock's address. */
static void take_read_hold_again(void *state)
{
    struct read_hold *hold = read_hold_find(state);

    if (hold != NULL && hold->serial == rwlock_serial(state) &&
        hold->backend->read_lock(state, &hold->token, NULL) != ACQUIRED)
        stop_for_lack_of_memory("rwlock", hold->backend->traits.name);
}

static bool is_held(void *state)
{
    return atomic_load(&((struct rwlock *)state)->writer) != 0;
}

/* Of the read holds that a child inherits, only the forking thread's outlive the wipe. */
static struct stamped stamped(struct rwlock *lock)
{
    return (struct stamped){&lock->stamp, lock->state, sizeof lock->state, is_held,
                            take_read_hold_again};
}

static void carry_into_child(const struct read_hold *hold)
{
    struct rwlock *lock = hold->lock;

    if (hold->serial == atomic_load(&lock->serial))
        stamp_await_current(stamped(lock), &no_wait);
}

/* Now, since a thread that the child starts could not take these holds again on our behalf. */
void rwlock_resume_child(void)
{
    read_holds_visit(carry_into_child);
}

/* Locking */

/* These three read if there is a `token`, and otherwise write. */

static enum outcome try_backend(const struct rwlock_backend *backend, struct rwlock *lock,
                                void **token)
{
    return token != NULL ? backend->try_read(lock->state, token) : backend->try_write(lock->state);
}

static NEVER_INLINE enum outcome retry(const struct rwlock_backend *backend, struct rwlock *lock,
                                       void **token, const struct deadline *deadline)
{
    struct waiter waiter = waiter_on(lock, deadline);
    enum outcome outcome;

    do
        outcome = try_backend(backend, lock, token);
    while (outcome == BUSY && wait_unwoken(&waiter));
    return outcome;
}

ALWAYS_INLINE enum outcome ask_backend(const struct rwlock_backend *backend, struct rwlock *lock,
                                       void **token, const struct deadline *deadline)
{
    if (!stamp_await_current(stamped(lock), deadline))
        return BUSY;
    if (deadline == &no_wait)
        return try_backend(backend, lock, token);
    if (deadline != NULL && !backend->traits.abandons_waits)
        return retry(backend, lock, token, deadline);
    return token != NULL ? backend->read_lock(lock->state, token, deadline)
                         : backend->write_lock(lock->state, deadline);
}

static enum outcome acquire_read(const struct rwlock_backend *backend, struct rwlock *lock,
                                 const struct deadline *deadline)
{
    const uint64_t serial = rwlock_serial(lock);
    struct read_hold *hold = read_hold_find_or_add(lock);

    if (hold == NULL)
        return OUT_OF_RESOURCES;
    if (hold->serial == serial) {
        hold->repeats++;
        return ACQUIRED;
    }

    enum outcome outcome = ask_backend(backend, lock, &hold->token, deadline);

    if (outcome == ACQUIRED)
        read_hold_begin(hold, backend, serial);
    else
        read_hold_remove(hold);
    return outcome;
}

static enum outcome acquire(const struct rwlock_route *self, struct rwlock *lock,
                            enum access access, const struct deadline *deadline)
{
    return access == READ ? acquire_read(self->backend, lock, deadline)
                          : ask_backend(self->backend, lock, NULL, deadline);
}

int named_rwlock_lock(const struct rwlock_route *self, struct rwlock *lock, enum access access,
                      struct timeout timeout)
{
    return lock_with_checks(self, lock, access, timeout, acquire);
}

int named_rwlock_try_lock(const struct rwlock_route *self, struct rwlock *lock, enum access access)
{
    return result_of(self, lock, access, acquire(self, lock, access, &no_wait), EBUSY);
}

/* Unlocking */

static NEVER_INLINE int refuse_unlock(const struct rwlock_backend *backend)
{
    static atomic_flag warned = ATOMIC_FLAG_INIT;

    /* Few callers look at the result, and the hang that follows would have no visible cause. */
    if (!atomic_flag_test_and_set(&warned))
        report("warning: a thread unlocked a rwlock that it does not hold, and the backend '",
               backend->traits.name,
               "' refused. If the program passes read locks between threads, use 'adaptive'.");
    return EPERM;
}

static int release_read(const struct rwlock_backend *backend, struct rwlock *lock)
{
    struct read_hold *hold = read_hold_find(lock);

    if (unlikely(hold == NULL))
        return refuse_unlock(backend);
    if (unlikely(hold->serial != atomic_load(&lock->serial))) {
        read_hold_remove(hold);
        return refuse_unlock(backend);
    }
    if (hold->repeats > 0) {
        hold->repeats--;
    } else {
        backend->read_unlock(lock->state, hold->token);
        read_hold_remove(hold);
    }
    return 0;
}

static void release_by_wiping(struct rwlock *lock)
{
    stamp_begin_wipe(&lock->stamp);
    set_writer(lock, 0);
    stamp_wipe(stamped(lock));
}

static int release_write(const struct rwlock_backend *backend, struct rwlock *lock)
{
    if (likely(stamp_is_current(&lock->stamp))) {
        set_writer(lock, 0);
        backend->write_unlock(lock->state);
    } else {
        release_by_wiping(lock);
    }
    return 0;
}

int named_rwlock_unlock(const struct rwlock_route *self, struct rwlock *lock)
{
    return writer_of(lock) != 0 ? release_write(self->backend, lock)
                                : release_read(self->backend, lock);
}

static bool turn_into_read_hold(const struct rwlock_backend *backend, struct rwlock *lock)
{
    struct read_hold *hold = read_hold_find_or_add(lock);

    if (hold == NULL)
        return false;
    read_hold_begin(hold, backend, rwlock_serial(lock));
    if (!stamp_is_current(&lock->stamp)) {
        release_by_wiping(lock); /* which takes the read hold */
        return true;
    }
    set_writer(lock, 0);
    if (backend->downgrade(lock->state, &hold->token) == ACQUIRED)
        return true;
    set_writer(lock, thread_id());
    read_hold_remove(hold);
    return false;
}

int named_rwlock_downgrade(const struct rwlock_route *self, struct rwlock *lock)
{
    if (self->backend->downgrade == NULL)
        return ENOTSUP;
    if (writer_of(lock) != thread_id())
        return EPERM;
    return turn_into_read_hold(self->backend, lock) ? 0 : EAGAIN;
}

/* glibc lets a held lock be destroyed and then unlocked. Such a one keeps its side memory, for the
 * next lock at its address. */
int named_rwlock_destroy(const struct rwlock_route *self, struct rwlock *lock)
{
    if (self->backend->destroy != NULL && atomic_load(&lock->stamp) != 0 &&
        acquire(self, lock, WRITE, &no_wait) == ACQUIRED) {
        release_write(self->backend, lock);
        self->backend->destroy(lock->state);
    }
    return 0;
}
