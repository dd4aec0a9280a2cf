/* The rwlock backends that are reached through the registry's table, with what none of them does
 * for itself: read recursion, fork, and timed calls where a wait cannot be abandoned.
 *
 * A thread that already reads a lock only counts another hold and never meets the backend, where
 * it could queue behind a writer that is waiting for it. */
#include <errno.h>

#include "interpose/read_holds.h"
#include "interpose/rwlock.h"
#include "interpose/stamp.h"

/* The state comes first in the lock, so this is also the lock's address. */
static void take_read_hold_again(void *state)
{
    const struct rwlock_backend *backend = rwlock_backend_of(state);
    struct read_hold *hold = read_hold_find(state);

    if (hold != NULL && hold->incarnation == rwlock_incarnation(state) &&
        backend->read_lock(state, &hold->token, NULL) != ACQUIRED)
        stop_for_lack_of_memory("rwlock", backend->traits.name);
}

/* Of the read holds that a child inherits, only the forking thread's outlive the wipe. */
static struct stamped stamped(struct rwlock *lock)
{
    return (struct stamped){&lock->stamp, lock->state, sizeof lock->state, take_read_hold_again};
}

static void carry_into_child(const struct read_hold *hold)
{
    struct rwlock *lock = hold->lock;

    if (hold->incarnation == atomic_load(&lock->incarnation))
        stamp_await_current(stamped(lock), &no_wait);
}

/* Now, since a thread that the child starts could not take these holds again on our behalf. */
void table_resume_child(void)
{
    read_holds_visit(carry_into_child);
}

/* Reads if there is a `token`, else writes. */
static enum outcome try_backend(struct rwlock *lock, void **token)
{
    const struct rwlock_backend *backend = rwlock_backend_of(lock);

    return token != NULL ? backend->try_read(lock->state, token) : backend->try_write(lock->state);
}

static NEVER_INLINE enum outcome retry(struct rwlock *lock, void **token,
                                       const struct deadline *deadline)
{
    struct waiter waiter = waiter_on(lock, deadline);
    enum outcome outcome;

    do
        outcome = try_backend(lock, token);
    while (outcome == BUSY && wait_unwoken(&waiter));
    return outcome;
}

ALWAYS_INLINE enum outcome ask_backend(struct rwlock *lock, void **token,
                                       const struct deadline *deadline)
{
    const struct rwlock_backend *backend = rwlock_backend_of(lock);

    if (!stamp_await_current(stamped(lock), deadline))
        return BUSY;
    if (deadline == &no_wait)
        return try_backend(lock, token);
    if (deadline != NULL && !backend->traits.abandons_waits)
        return retry(lock, token, deadline);
    return token != NULL ? backend->read_lock(lock->state, token, deadline)
                         : backend->write_lock(lock->state, deadline);
}

enum outcome table_read_lock(struct rwlock *lock, const struct deadline *deadline)
{
    uint64_t incarnation = rwlock_incarnation(lock);
    struct read_hold *hold = read_hold_find_or_add(lock);

    if (hold == NULL)
        return OUT_OF_RESOURCES;
    if (hold->incarnation == incarnation) {
        hold->depth++;
        return ACQUIRED;
    }

    enum outcome outcome = ask_backend(lock, &hold->token, deadline);

    if (outcome == ACQUIRED) {
        hold->incarnation = incarnation;
        hold->depth = 1;
    } else {
        read_hold_remove(hold);
    }
    return outcome;
}

static NEVER_INLINE int refuse_unlock(struct rwlock *lock)
{
    static atomic_flag warned = ATOMIC_FLAG_INIT;

    /* Few callers look at the result, and the hang that follows would have no visible cause. */
    if (!atomic_flag_test_and_set(&warned))
        report("warning: a thread unlocked a rwlock that it does not hold, and the backend '",
               rwlock_backend_of(lock)->traits.name,
               "' refused. If the program passes read locks between threads, use 'adaptive'.");
    return EPERM;
}

int table_read_unlock(struct rwlock *lock)
{
    struct read_hold *hold = read_hold_find(lock);

    if (unlikely(hold == NULL))
        return refuse_unlock(lock);
    if (unlikely(hold->incarnation != atomic_load(&lock->incarnation))) {
        read_hold_remove(hold);
        return refuse_unlock(lock);
    }
    if (--hold->depth == 0) {
        rwlock_backend_of(lock)->read_unlock(lock->state, hold->token);
        read_hold_remove(hold);
    }
    return 0;
}

enum outcome table_write_lock(struct rwlock *lock, const struct deadline *deadline)
{
    enum outcome outcome = ask_backend(lock, NULL, deadline);

    if (outcome == ACQUIRED)
        stamp_hold(&lock->stamp);
    return outcome;
}

void table_write_unlock(struct rwlock *lock)
{
    stamp_release(stamped(lock), rwlock_backend_of(lock)->write_unlock);
}

enum outcome table_downgrade(struct rwlock *lock)
{
    struct read_hold *hold = read_hold_find_or_add(lock);

    if (hold == NULL)
        return OUT_OF_RESOURCES;
    hold->incarnation = rwlock_incarnation(lock);
    hold->depth = 1;
    if (!stamp_is_current(&lock->stamp)) {
        stamp_wipe(stamped(lock)); /* which takes the read hold */
        return ACQUIRED;
    }
    stamp_unhold(&lock->stamp);

    enum outcome outcome = rwlock_backend_of(lock)->downgrade(lock->state, &hold->token);

    if (outcome != ACQUIRED) {
        stamp_hold(&lock->stamp);
        read_hold_remove(hold);
    }
    return outcome;
}

/* glibc lets a held lock be destroyed and then unlocked. Such a one keeps its side memory, for the
 * next lock at its address. */
void table_destroy(struct rwlock *lock)
{
    const struct rwlock_backend *backend = rwlock_backend_of(lock);

    if (backend->destroy != NULL && atomic_load(&lock->stamp) != 0 &&
        table_write_lock(lock, &no_wait) == ACQUIRED) {
        table_write_unlock(lock);
        backend->destroy(lock->state);
    }
}
