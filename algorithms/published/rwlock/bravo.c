/* BRAVO (Dice and Kogan, "BRAVO: Biased Locking for Reader-Writer Locks", USENIX ATC 2019).
 *
 * While a lock is biased, a reader publishes itself in a table that all locks share and leaves the
 * underlying lock alone. A writer takes the underlying lock, revokes the bias and waits until the
 * table no longer names the lock. The bias then stays off for a multiple of the time that took.
 *
 * BRAVO wraps any rwlock, and behaves like that one while the bias is off. Here it is the counter
 * lock, which fits beside the bias and can time out. The paper's results are for other locks.
 *
 *     reader                        writer
 *     put the lock in a slot        clear the bias
 *     see the bias                  see the lock in no slot        (all sequentially consistent) */
#include "algorithms/memory/thread.h"
#include "include/lockswap_lock.h"

/* The paper's values: 4,096 slots, and revocations that succeed take a tenth of the time at most.
 */
#define TABLE_BITS BOUND(12, 1)
#define TABLE_SIZE (1U << TABLE_BITS)
#define INHIBIT_MULTIPLIER 9

struct bravo_lock {
    struct counter_lock underlying;
    atomic_bool reader_bias;
    atomic_uchar sweep;     /* see is_swept() */
    uint64_t inhibit_until; /* guarded by the underlying lock */
};

enum { UNSWEPT, SWEEPING, SWEPT };

_Static_assert(sizeof(struct bravo_lock) <= RWLOCK_STATE_SIZE, "fits in pthread_rwlock_t");

static _Alignas(CACHE_LINE) void *_Atomic visible_readers[TABLE_SIZE];

static void *_Atomic *slot_of(const struct bravo_lock *lock, const struct thread_record *reader)
{
    return &visible_readers[hash_bits((uintptr_t)lock + reader->index, TABLE_BITS)];
}

/* Not in the paper. A lock that was initialised while read-held has left its address in the table,
 * where a writer would wait for it for ever. One reader clears it before the first bias. */
static bool is_swept(struct bravo_lock *lock)
{
    unsigned char sweep = atomic_load(&lock->sweep);

    if (sweep != UNSWEPT || !atomic_compare_exchange_strong(&lock->sweep, &sweep, SWEEPING))
        return sweep == SWEPT;
    FOR_EACH_THREAD_RECORD (record) {
        void *stale = lock;

        atomic_compare_exchange_strong(slot_of(lock, record), &stale, NULL);
    }
    atomic_store(&lock->sweep, SWEPT);
    return true;
}

/* The token is the slot, or null for the underlying lock. The slot's contents would not tell:
 * another reader of the same lock may hash to it. */
static void read_unlock(void *state, void *token)
{
    struct bravo_lock *lock = state;

    if (token == NULL) {
        counter_read_unlock(&lock->underlying);
        return;
    }
    /* Pairs with the load in find_reader(). */
    atomic_store_explicit((void *_Atomic *)token, NULL, memory_order_release);
    wake(writers_key(lock));
}

static NEVER_INLINE enum outcome read_slowly(struct bravo_lock *lock, void **token,
                                             const struct deadline *deadline)
{
    if (*token != NULL)
        read_unlock(lock, *token); /* the bias was revoked under us */
    *token = NULL;
    if (!counter_read_lock(&lock->underlying, deadline))
        return BUSY;
    if (!atomic_load(&lock->reader_bias) && clock_now() >= lock->inhibit_until && is_swept(lock))
        atomic_store(&lock->reader_bias, true);
    thread_record(); /* for next time */
    return ACQUIRED;
}

static enum outcome read_lock(void *state, void **token, const struct deadline *deadline)
{
    struct bravo_lock *lock = state;
    const struct thread_record *self = this_thread()->record;
    void *empty = NULL;

    *token = NULL;
    if (atomic_load(&lock->reader_bias) && self != NULL &&
        atomic_compare_exchange_strong(slot_of(lock, self), &empty, lock)) {
        *token = slot_of(lock, self);
        if (atomic_load(&lock->reader_bias))
            return ACQUIRED;
    }
    return read_slowly(lock, token, deadline);
}

static enum outcome try_read(void *state, void **token)
{
    return read_lock(state, token, &no_wait);
}

static void write_unlock(void *state)
{
    struct bravo_lock *lock = state;

    counter_write_unlock(&lock->underlying);
}

/* The first slot from `slot` on that names the lock, or the end of the table. */
static size_t find_reader(const struct bravo_lock *lock, size_t slot)
{
    while (slot < TABLE_SIZE && likely(atomic_load(&visible_readers[slot]) != lock))
        slot++;
    return slot;
}

/* Called with the underlying write lock, which it releases if it fails. */
static bool revoke(struct bravo_lock *lock, const struct deadline *deadline)
{
    if (!atomic_load(&lock->reader_bias))
        return true;

    struct waiter waiter = waiter_on(writers_key(lock), deadline);
    uint64_t start = clock_now();

    atomic_store(&lock->reader_bias, false);
    for (size_t slot = 0; (slot = find_reader(lock, slot)) < TABLE_SIZE;) {
        if (!wait_more(&waiter)) {
            /* Readers remain in the table, and only the bias makes the next writer look. */
            atomic_store(&lock->reader_bias, true);
            write_unlock(lock);
            return false;
        }
    }

    uint64_t now = clock_now();

    lock->inhibit_until = now + (now - start) * INHIBIT_MULTIPLIER;
    return true;
}

static enum outcome write_lock(void *state, const struct deadline *deadline)
{
    struct bravo_lock *lock = state;

    return acquired_if(counter_write_lock(&lock->underlying, deadline) && revoke(lock, deadline));
}

static enum outcome try_write(void *state)
{
    struct bravo_lock *lock = state;

    /* A try that is bound to fail should not turn readers away meanwhile. */
    if (atomic_load(&lock->reader_bias) && find_reader(lock, 0) < TABLE_SIZE)
        return BUSY;
    return acquired_if(counter_try_write(&lock->underlying) && revoke(lock, &no_wait));
}

static enum outcome downgrade(void *state, void **token)
{
    struct bravo_lock *lock = state;

    *token = NULL;
    counter_downgrade(&lock->underlying);
    return ACQUIRED;
}

const struct rwlock_backend bravo_rwlock_backend = {
    .traits.name = "bravo",
    .traits.summary = "readers sign a shared table until a writer revokes that",
    .traits.choose_when = "there are many locks, and writes are rare or come in bursts",
    .traits.source = "Dice and Kogan, USENIX ATC 2019",
    .traits.preference = "writers",
    .traits.fairness = "readers can starve",
    .traits.memory = "32 KiB per process; 2 KiB for each thread that reads",
    .traits.abandons_waits = true,
    .try_read = try_read,
    .read_lock = read_lock,
    .read_unlock = read_unlock,
    .try_write = try_write,
    .write_lock = write_lock,
    .write_unlock = write_unlock,
    .downgrade = downgrade,
};
