/* RWTryLock-DF (Correia and Ramalhete, "Deadlock-Free Try Reader-Writer Locks", Algorithm 2): one
 * word, and a try fails only if another thread holds the lock.
 *
 * A reader that loses to a writer does not take its increment back: the writer's release overwrites
 * it. So nothing that a failed try leaves behind can make another fail. */
#include "include/lockswap_lock.h"

#define NOLOCK 0
#define WLOCK (INT64_C(1) << 62)

struct df_lock {
    _Atomic int64_t state;
};

static enum outcome try_read(void *state, void **token)
{
    struct df_lock *lock = state;

    (void)token;
    return acquired_if(atomic_load(&lock->state) < WLOCK &&
                       atomic_fetch_add(&lock->state, 1) + 1 < WLOCK);
}

static void read_unlock(void *state, void *token)
{
    struct df_lock *lock = state;

    (void)token;
    if (atomic_fetch_sub(&lock->state, 1) == 1)
        wake(lock);
}

static enum outcome try_write(void *state)
{
    struct df_lock *lock = state;
    int64_t unlocked = NOLOCK;

    return acquired_if(atomic_load(&lock->state) == NOLOCK &&
                       atomic_compare_exchange_strong(&lock->state, &unlocked, WLOCK));
}

static void stop_writing(struct df_lock *lock, int64_t readers)
{
    /* Pairs with the updates in try_read() and try_write(). */
    atomic_store_explicit(&lock->state, readers, memory_order_release);
    wake(lock);
}

static void write_unlock(void *state)
{
    stop_writing(state, NOLOCK);
}

static enum outcome downgrade(void *state, void **token)
{
    (void)token;
    stop_writing(state, 1);
    return ACQUIRED;
}

static enum outcome read_lock(void *state, void **token, const struct deadline *deadline)
{
    struct waiter waiter = waiter_on(state, deadline);

    while (try_read(state, token) == BUSY)
        if (!wait_more(&waiter))
            return BUSY;
    return ACQUIRED;
}

static enum outcome write_lock(void *state, const struct deadline *deadline)
{
    struct waiter waiter = waiter_on(state, deadline);

    while (try_write(state) == BUSY)
        if (!wait_more(&waiter))
            return BUSY;
    return ACQUIRED;
}

const struct rwlock_backend df_rwlock_backend = {
    .traits.name = "df",
    .traits.summary = "one word, and try calls that never fail spuriously",
    .traits.choose_when = "the program relies on try calls, over very many locks",
    .traits.source = "Correia and Ramalhete, Deadlock-Free Try Reader-Writer Locks",
    .traits.preference = "readers",
    .traits.fairness = "writers can starve",
    .traits.memory = "none",
    .traits.abandons_waits = true,
    .new_reader_passes_writer = true,
    .tries_never_fail_spuriously = true,
    .try_read = try_read,
    .read_lock = read_lock,
    .read_unlock = read_unlock,
    .try_write = try_write,
    .write_lock = write_lock,
    .write_unlock = write_unlock,
    .downgrade = downgrade,
};
