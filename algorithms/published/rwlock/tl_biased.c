/* TLBiasedReadWriteLock (Pechkurov, "Scalable Readers-Writer Lock", 2022): each thread has its own
 * padded counter in each lock, so readers share no cache line that any of them writes.
 *
 *     reader                         writer
 *     raise its counter              take the writer lock
 *     see the writer lock free       see every counter at zero     (all sequentially consistent)
 *
 * A thread holds a lock once at most, so its counter is zero or one. Where the article drops the
 * counters of dead threads, here a later thread takes them over. */
#include "algorithms/published/parts/reader_states.h"
#include "include/lockswap_lock.h"

struct tl_biased_lock {
    struct tas_lock writer_lock; /* readers wait on its key too */
    struct side reader_counters;
};

_Static_assert(sizeof(struct tl_biased_lock) <= RWLOCK_STATE_SIZE, "fits in pthread_rwlock_t");

static void read_unlock(void *state, void *counter)
{
    /* Pairs with the load in write_lock(). */
    atomic_store_explicit((atomic_uint *)counter, 0, memory_order_release);
    wake(writers_key(state));
}

/* If it fails, the counter may be left raised. */
ALWAYS_INLINE bool arrive(struct tl_biased_lock *lock, atomic_uint *counter)
{
    if (unlikely(tas_is_locked(&lock->writer_lock)))
        return false;
    atomic_store(counter, 1);
    return likely(!tas_is_locked(&lock->writer_lock));
}

static NEVER_INLINE enum outcome read_slowly(struct tl_biased_lock *lock, void **token,
                                             const struct deadline *deadline)
{
    struct waiter waiter = waiter_on(&lock->writer_lock, deadline);
    atomic_uint *counter = own_reader_state(&lock->reader_counters);

    if (counter == NULL)
        return OUT_OF_RESOURCES;
    *token = counter;
    while (!arrive(lock, counter)) {
        if (atomic_load(counter) != 0)
            read_unlock(lock, counter);
        if (!wait_more(&waiter))
            return BUSY;
    }
    return ACQUIRED;
}

static enum outcome read_lock(void *state, void **token, const struct deadline *deadline)
{
    struct tl_biased_lock *lock = state;
    atomic_uint *counter = find_reader_state(&lock->reader_counters);

    if (unlikely(counter == NULL) || !arrive(lock, counter))
        return read_slowly(lock, token, deadline);
    *token = counter;
    return ACQUIRED;
}

static enum outcome try_read(void *state, void **token)
{
    return read_lock(state, token, &no_wait);
}

static void write_unlock(void *state)
{
    struct tl_biased_lock *lock = state;

    tas_release(&lock->writer_lock);
}

static enum outcome write_lock(void *state, const struct deadline *deadline)
{
    struct tl_biased_lock *lock = state;

    if (!ttas_acquire(&lock->writer_lock, deadline))
        return BUSY;

    struct reader_scan scan = scan_readers(&lock->reader_counters);
    struct waiter waiter = waiter_on(writers_key(lock), deadline);

    for (atomic_uint *counter; (counter = next_reader_state(&scan)) != NULL;) {
        while (atomic_load(counter) != 0) {
            if (!wait_more(&waiter)) {
                write_unlock(lock);
                return BUSY;
            }
        }
    }
    return ACQUIRED;
}

static enum outcome try_write(void *state)
{
    struct tl_biased_lock *lock = state;

    /* A try that is bound to fail should not turn readers away meanwhile. */
    return reader_states_are_zero(&lock->reader_counters) ? write_lock(lock, &no_wait) : BUSY;
}

static void destroy(void *state)
{
    struct tl_biased_lock *lock = state;

    side_detach(&lock->reader_counters);
}

static enum outcome downgrade(void *state, void **token)
{
    struct tl_biased_lock *lock = state;
    atomic_uint *counter = own_reader_state(&lock->reader_counters);

    if (counter == NULL)
        return OUT_OF_RESOURCES;
    atomic_store(counter, 1);
    write_unlock(lock);
    *token = counter;
    return ACQUIRED;
}

const struct rwlock_backend tl_biased_rwlock_backend = {
    .traits.name = "tl-biased",
    .traits.summary = "a counter for each thread in each lock; a writer scans all",
    .traits.choose_when = "a fixed pool of threads reads a few locks and seldom writes",
    .traits.source = "Pechkurov, Scalable Readers-Writer Lock, 2022",
    .traits.preference = "writers",
    .traits.fairness = "readers can starve",
    .traits.memory = "256 bytes per lock, up to 128 more for each reading thread; 2 KiB per thread",
    .traits.abandons_waits = true,
    .try_read = try_read,
    .read_lock = read_lock,
    .read_unlock = read_unlock,
    .try_write = try_write,
    .write_lock = write_lock,
    .write_unlock = write_unlock,
    .downgrade = downgrade,
    .destroy = destroy,
};
