/* The counter lock as a backend. The algorithm is in counter.h. */
#include "include/lockswap_lock.h"

static enum outcome read_lock(void *state, void **token, const struct deadline *deadline)
{
    (void)token;
    return acquired_if(counter_read_lock(state, deadline));
}

static enum outcome try_read(void *state, void **token)
{
    return read_lock(state, token, &no_wait);
}

static void read_unlock(void *state, void *token)
{
    (void)token;
    counter_read_unlock(state);
}

static enum outcome try_write(void *state)
{
    return acquired_if(counter_try_write(state));
}

static enum outcome write_lock(void *state, const struct deadline *deadline)
{
    return acquired_if(counter_write_lock(state, deadline));
}

static void write_unlock(void *state)
{
    counter_write_unlock(state);
}

static enum outcome downgrade(void *state, void **token)
{
    (void)token;
    counter_downgrade(state);
    return ACQUIRED;
}

const struct rwlock_backend counter_rwlock_backend = {
    .traits.name = "counter",
    .traits.summary = "one count of readers, to which a writer adds a large bias",
    .traits.choose_when = "you want the usual design as a baseline",
    .traits.source = "Pechkurov, Scalable Readers-Writer Lock, 2022",
    .traits.preference = "writers",
    .traits.fairness = "readers can starve",
    .traits.memory = "none",
    .traits.abandons_waits = true,
    .try_read = try_read,
    .read_lock = read_lock,
    .read_unlock = read_unlock,
    .try_write = try_write,
    .write_lock = write_lock,
    .write_unlock = write_unlock,
    .downgrade = downgrade,
};
