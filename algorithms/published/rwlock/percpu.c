/* Vyukov's distributed reader-writer lock (as described by Pechkurov, "Scalable Readers-Writer
 * Lock", 2022): a plain rwlock for each processor. A reader takes the one where it runs, and a
 * writer takes them all in order. */
#include "algorithms/published/parts/shards.h"
#include "include/lockswap_lock.h"

_Static_assert(sizeof(struct sharded_lock) <= RWLOCK_STATE_SIZE, "fits in pthread_rwlock_t");

static enum outcome read_lock(void *state, void **token, const struct deadline *deadline)
{
    union shard *shard = local_shard(state);

    if (shard == NULL)
        return OUT_OF_RESOURCES;
    *token = &shard->counter;
    return acquired_if(counter_read_lock(*token, deadline));
}

static enum outcome try_read(void *state, void **token)
{
    return read_lock(state, token, &no_wait);
}

static void read_unlock(void *state, void *shard)
{
    struct sharded_lock *lock = state;

    exit_guard_await(&lock->guard);
    counter_read_unlock(shard);
}

/* The first shard goes last, so that the next writer finds them all free. */
static void release_shards(union shard *shards, unsigned first, unsigned end)
{
    while (end-- > first)
        counter_write_unlock(&shards[end].counter);
}

static enum outcome write_lock(void *state, const struct deadline *deadline)
{
    union shard *shards = shards_of(state);

    if (shards == NULL)
        return OUT_OF_RESOURCES;
    for (unsigned cpu = 0; cpu < topology_cpus(); cpu++) {
        if (!counter_write_lock(&shards[cpu].counter, deadline)) {
            release_shards(shards, 0, cpu);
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
    struct sharded_lock *lock = state;

    exit_guard_raise(&lock->guard);
    release_shards(shards_of(lock), 0, topology_cpus());
    exit_guard_lower(&lock->guard);
}

static enum outcome downgrade(void *state, void **token)
{
    union shard *shards = shards_of(state);

    release_shards(shards, 1, topology_cpus());
    counter_downgrade(&shards[0].counter);
    *token = &shards[0].counter;
    return ACQUIRED;
}

const struct rwlock_backend percpu_rwlock_backend = {
    .traits.name = "percpu",
    .traits.summary = "a rwlock for each processor; a writer takes them all",
    .traits.choose_when = "many short-lived threads read a few locks, and seldom write",
    .traits.source = "Vyukov, as described by Pechkurov, 2022",
    .traits.preference = "writers",
    .traits.fairness = "readers can starve",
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
