/* The rwlock backends that are reached through the registry's table, with what none of them does
 * for itself: read recursion, fork, and timed calls where a wait cannot be abandoned.
 *
 * A thread that already reads a lock only counts another hold and never meets the backend, where
 * it could queue behind a writer that is waiting for it. */
#include <errno.h>

#include "interpose/hold_stamp.h"
#include "interpose/read_holds.h"
#include "interpose/rwlock.h"
#include "interpose/settings.h"

/* A number that no other lock at this address has had. Initialising a lock zeroes it, and so voids
 * whatever holds any thread had recorded. */
static uint64_t incarnation_of(struct rwlock *lock)
{
    static _Atomic uint64_t last;
    uint64_t incarnation = atomic_load(&lock->incarnation);

    if (unlikely(incarnation == 0)) {
        uint64_t fresh = atomic_fetch_add(&last, 1) + 1;

        if (atomic_compare_exchange_strong(&lock->incarnation, &incarnation, fresh))
            return fresh;
    }
    return incarnation;
}

/* Reads if there is a `token`, else writes. */
static enum outcome try_backend(struct rwlock *lock, void **token)
{
    const struct rwlock_backend *backend = settings_in_force.rwlock;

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
    const struct rwlock_backend *backend = settings_in_force.rwlock;

    if (!stamp_await_current(&lock->hold_stamp, deadline))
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
    uint64_t incarnation = incarnation_of(lock);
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

static NEVER_INLINE int refuse_unlock(void)
{
    static atomic_flag warned = ATOMIC_FLAG_INIT;

    /* Few callers look at the result, and the hang that follows would have no visible cause. */
    if (!atomic_flag_test_and_set(&warned))
        report("warning: a thread unlocked a rwlock that it does not hold, and the backend '",
               settings_in_force.rwlock->traits.name,
               "' refused. If the program passes read locks between threads, use 'adaptive'.");
    return EPERM;
}

int table_read_unlock(struct rwlock *lock)
{
    struct read_hold *hold = read_hold_find(lock);

    if (unlikely(hold == NULL))
        return refuse_unlock();
    if (unlikely(hold->incarnation != atomic_load(&lock->incarnation))) {
        read_hold_remove(hold);
        return refuse_unlock();
    }
    if (--hold->depth == 0) {
        settings_in_force.rwlock->read_unlock(lock->state, hold->token);
        read_hold_remove(hold);
    }
    return 0;
}

enum outcome table_write_lock(struct rwlock *lock, const struct deadline *deadline)
{
    enum outcome outcome = ask_backend(lock, NULL, deadline);

    if (outcome == ACQUIRED)
        stamp_hold(&lock->hold_stamp);
    return outcome;
}

void table_write_unlock(struct rwlock *lock)
{
    stamp_release(&lock->hold_stamp, lock->state, sizeof lock->state,
                  settings_in_force.rwlock->write_unlock);
}

/* In glibc, destroying a lock that is in use does no harm, and exiting programs do it. So a held
 * lock keeps its side memory, for the next lock at its address. */
void table_destroy(struct rwlock *lock)
{
    const struct rwlock_backend *backend = settings_in_force.rwlock;

    if (backend->destroy != NULL && table_write_lock(lock, &no_wait) == ACQUIRED) {
        backend->destroy(lock->state);
        table_write_unlock(lock);
    }
}
