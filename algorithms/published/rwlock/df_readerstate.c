/* RWTryLock-DF-ReaderState (Correia and Ramalhete, "Deadlock-Free Try Reader-Writer Locks",
 * Algorithms 3 and 4). A try fails only if another thread holds the lock or is sure to get it.
 *
 *     NOLOCK --> a writer's id --> WLOCK --> RLOCK --> NOLOCK
 *                  |      ^ |
 *     NOLOCK <-----+      +-+  a reader cancels the attempt, or another writer displaces it
 *
 * Departures: `wstate` has 64 bits and NOLOCK is zero; reader states are padded; blocking writers
 * take turns to retry; and a reader does not finish unlocking during RLOCK. Operations are
 * sequentially consistent, as in the paper. */
#include "algorithms/published/parts/reader_states.h"
#include "include/lockswap_lock.h"

enum { NOLOCK, RLOCK, WLOCK, FIRST_WRITER_ID };
enum { NOT_READING, READING, ROLLBACK_ABORTED };

struct df_readerstate_lock {
    _Atomic uint64_t wstate;
    struct side read_indicator;
    struct tas_lock retrying; /* held by the one blocking writer that may retry */
};

_Static_assert(sizeof(struct df_readerstate_lock) <= RWLOCK_STATE_SIZE, "fits in pthread_rwlock_t");

static bool is_empty(struct df_readerstate_lock *lock)
{
    return reader_states_are_zero(&lock->read_indicator);
}

static void abort_rollbacks(struct df_readerstate_lock *lock)
{
    struct reader_scan scan = scan_readers(&lock->read_indicator);

    for (atomic_uint *reader; (reader = next_reader_state(&scan)) != NULL;) {
        unsigned reading = READING;

        if (atomic_load(reader) == READING)
            atomic_compare_exchange_strong(reader, &reading, ROLLBACK_ABORTED);
    }
}

static bool rollback_arrive(struct df_readerstate_lock *lock, atomic_uint *mine)
{
    if (atomic_fetch_sub(mine, 1) != READING)
        return false;
    wake(writers_key(lock));
    return true;
}

static enum outcome shared_try_lock(void *state, void **token)
{
    struct df_readerstate_lock *lock = state;

    if (atomic_load(&lock->wstate) == WLOCK)
        return BUSY;

    atomic_uint *mine = own_reader_state(&lock->read_indicator);

    if (mine == NULL)
        return OUT_OF_RESOURCES;
    *token = mine;
    atomic_store(mine, READING);

    uint64_t wstate = atomic_load(&lock->wstate);

    /* On failure, `wstate` is the newer value. */
    if (wstate >= FIRST_WRITER_ID && atomic_compare_exchange_strong(&lock->wstate, &wstate, NOLOCK))
        return ACQUIRED;
    return acquired_if(wstate != WLOCK || !rollback_arrive(lock, mine));
}

static void shared_unlock(void *state, void *mine)
{
    struct df_readerstate_lock *lock = state;

    /* RLOCK lets us in while the last writer is still using the lock, and once we return, our
     * caller may free it. */
    if (unlikely(atomic_load(&lock->wstate) == RLOCK)) {
        struct waiter waiter = waiter_on(readers_key(lock), NULL);

        while (atomic_load(&lock->wstate) == RLOCK)
            wait_more(&waiter);
    }
    /* Release would not do: two threads that unlock and then try to write could each see the other
     * as still reading, and both fail. */
    atomic_store((atomic_uint *)mine, NOT_READING);
    wake(writers_key(lock));
}

static enum outcome exclusive_try_lock(void *state)
{
    struct df_readerstate_lock *lock = state;
    uint64_t mine = FIRST_WRITER_ID + thread_id();

    if (!is_empty(lock))
        return BUSY;

    uint64_t wstate = atomic_load(&lock->wstate);

    if (wstate == RLOCK || wstate == WLOCK)
        return BUSY;
    if (wstate != mine && !atomic_compare_exchange_strong(&lock->wstate, &wstate, mine))
        return BUSY;
    return acquired_if(is_empty(lock) &&
                       atomic_compare_exchange_strong(&lock->wstate, &mine, WLOCK));
}

static void exclusive_unlock(void *state)
{
    struct df_readerstate_lock *lock = state;

    atomic_store(&lock->wstate, RLOCK);
    abort_rollbacks(lock);
    atomic_store(&lock->wstate, NOLOCK);
    wake(readers_key(lock));
    wake(writers_key(lock));
}

static enum outcome shared_lock(void *state, void **token, const struct deadline *deadline)
{
    struct waiter waiter = waiter_on(readers_key(state), deadline);
    enum outcome outcome;

    do
        outcome = shared_try_lock(state, token);
    while (outcome == BUSY && wait_more(&waiter));
    return outcome;
}

/* Two writers that both retried could displace each other's id for ever. A failed try means that
 * someone else gets the lock, so a wake-up is sure to follow. */
static enum outcome exclusive_lock(void *state, const struct deadline *deadline)
{
    struct df_readerstate_lock *lock = state;
    struct waiter waiter = waiter_on(writers_key(lock), deadline);
    enum outcome outcome = exclusive_try_lock(lock);

    if (outcome == ACQUIRED)
        return outcome;
    if (!ttas_acquire(&lock->retrying, deadline))
        return BUSY;
    do
        outcome = exclusive_try_lock(lock);
    while (outcome == BUSY && wait_more(&waiter));
    tas_release(&lock->retrying);
    return outcome;
}

static void destroy(void *state)
{
    struct df_readerstate_lock *lock = state;

    side_detach(&lock->read_indicator);
}

static enum outcome downgrade(void *state, void **token)
{
    struct df_readerstate_lock *lock = state;
    atomic_uint *mine = own_reader_state(&lock->read_indicator);

    if (mine == NULL)
        return OUT_OF_RESOURCES;
    atomic_store(&lock->wstate, RLOCK);
    abort_rollbacks(lock);
    atomic_store(mine, READING);
    atomic_store(&lock->wstate, NOLOCK);
    wake(readers_key(lock));
    *token = mine;
    return ACQUIRED;
}

const struct rwlock_backend df_readerstate_rwlock_backend = {
    .traits.name = "df-readerstate",
    .traits.summary = "a state for each reader; tries never fail spuriously",
    .traits.choose_when = "the program mostly reads, and relies on try calls",
    .traits.source = "Correia and Ramalhete, Deadlock-Free Try Reader-Writer Locks",
    .traits.preference = "readers",
    .traits.fairness = "writers can starve",
    .traits.memory = "256 bytes per lock, up to 128 more for each reading thread; 2 KiB per thread",
    .traits.abandons_waits = true,
    .new_reader_passes_writer = true,
    .tries_never_fail_spuriously = true,
    .try_read = shared_try_lock,
    .read_lock = shared_lock,
    .read_unlock = shared_unlock,
    .try_write = exclusive_try_lock,
    .write_lock = exclusive_lock,
    .write_unlock = exclusive_unlock,
    .downgrade = downgrade,
    .destroy = destroy,
};
