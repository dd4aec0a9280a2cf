/* The static algorithm of Hsieh and Weihl ("Scalable Reader-Writer Locks for Parallel Systems",
 * 1991, section 2.1): a semaphore for each processor, and one more as a gate for writers. A reader
 * takes its local semaphore; a writer takes the gate and then all the others. Each is taken by
 * repeating an atomic update, with exponential back-off.
 *
 * The paper has one process on each processor. Here the readers on one processor share its
 * semaphore by counting themselves in it, and each remembers which it took.
 *
 * A writer lets readers in before its last step, and one of them may go on to free the lock. So it
 * leaves `follows_writer` set in each semaphore, and the first read release there waits at the exit
 * guard. Other read releases touch only their own semaphore, as in the paper. */
#include "algorithms/published/parts/shards.h"
#include "include/lockswap_lock.h"

/* A semaphore is a shard's word. It holds the number of its readers, or this. */
#define TAKEN_BY_WRITER UINT32_MAX

struct static_lock {
    struct sharded_lock semaphores;
    struct tas_lock gate;
};

_Static_assert(sizeof(struct static_lock) <= RWLOCK_STATE_SIZE, "fits in pthread_rwlock_t");

static bool share(atomic_uint *semaphore)
{
    unsigned readers = 0;

    while (!atomic_compare_exchange_weak(semaphore, &readers, readers + 1))
        if (readers == TAKEN_BY_WRITER)
            return false;
    return true;
}

static bool take(atomic_uint *semaphore, const struct deadline *deadline)
{
    struct waiter waiter = waiter_on(writers_key(semaphore), deadline);

    for (unsigned none = 0; !atomic_compare_exchange_strong(semaphore, &none, TAKEN_BY_WRITER);
         none = 0)
        if (!back_off(&waiter))
            return false;
    return true;
}

static void give_back(union shard *semaphore, unsigned readers)
{
    /* Relaxed: published by the next store. */
    atomic_store_explicit(&semaphore->follows_writer, true, memory_order_relaxed);
    /* Pairs with the updates in share() and take(). */
    atomic_store_explicit(&semaphore->word, readers, memory_order_release);
    wake(readers_key(semaphore));
}

static enum outcome read_lock(void *state, void **token, const struct deadline *deadline)
{
    union shard *semaphore = local_shard(state);

    if (semaphore == NULL)
        return OUT_OF_RESOURCES;
    *token = semaphore;

    struct waiter waiter = waiter_on(readers_key(semaphore), deadline);

    while (!share(&semaphore->word))
        if (!back_off(&waiter))
            return BUSY;
    return ACQUIRED;
}

static enum outcome try_read(void *state, void **token)
{
    return read_lock(state, token, &no_wait);
}

static void read_unlock(void *state, void *token)
{
    struct static_lock *lock = state;
    union shard *semaphore = token;

    if (unlikely(atomic_load(&semaphore->follows_writer))) {
        exit_guard_await(&lock->semaphores.guard);
        /* Pairs with the load above, in a reader that then leaves the guard alone. */
        atomic_store_explicit(&semaphore->follows_writer, false, memory_order_release);
    }
    if (atomic_fetch_sub(&semaphore->word, 1) == 1)
        wake(writers_key(&semaphore->word));
}

/* Gives back the semaphores from `first` up to `end`, and opens the gate. */
static void leave(struct static_lock *lock, unsigned first, unsigned end)
{
    union shard *semaphores = shards_of(lock);

    for (unsigned cpu = first; cpu < end; cpu++)
        give_back(&semaphores[cpu], 0);
    tas_release(&lock->gate);
}

static enum outcome write_lock(void *state, const struct deadline *deadline)
{
    struct static_lock *lock = state;
    union shard *semaphores = shards_of(lock);

    if (semaphores == NULL)
        return OUT_OF_RESOURCES;
    if (!backoff_acquire(&lock->gate, deadline))
        return BUSY;
    for (unsigned cpu = 0; cpu < topology_cpus(); cpu++) {
        if (!take(&semaphores[cpu].word, deadline)) {
            leave(lock, 0, cpu);
            return BUSY;
        }
    }
    return ACQUIRED;
}

static enum outcome try_write(void *state)
{
    return any_shard_is_held(state) ? BUSY : write_lock(state, &no_wait);
}

static void write_unlock(void *state)
{
    struct static_lock *lock = state;

    exit_guard_raise(&lock->semaphores.guard);
    leave(lock, 0, topology_cpus());
    exit_guard_lower(&lock->semaphores.guard);
}

static enum outcome downgrade(void *state, void **token)
{
    *token = &shards_of(state)[0];
    give_back(*token, 1);
    leave(state, 1, topology_cpus());
    return ACQUIRED;
}

const struct rwlock_backend hw_static_rwlock_backend = {
    .traits.name = "hw-static",
    .traits.summary = "a semaphore for each processor; a writer takes them all",
    .traits.choose_when = "a few locks are almost never written",
    .traits.source = "Hsieh and Weihl, MIT/LCS/TR-521, 1991",
    .traits.preference = "none",
    .traits.fairness = "either side can starve",
    .traits.memory = "up to 128 bytes per lock for each processor",
    .traits.abandons_waits = true,
    .traits.uses_topology = true,
    .try_read = try_read,
    .read_lock = read_lock,
    .read_unlock = read_unlock,
    .try_write = try_write,
    .write_lock = write_lock,
    .write_unlock = write_unlock,
    .downgrade = downgrade,
    .destroy = shards_destroy,
};
