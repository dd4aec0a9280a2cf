/* The adaptive rwlock as a backend. The exported calls reach its functions directly, so as to pass
 * the lock's kind. */
#include "algorithms/default/rwlock/rwlock.h"

_Static_assert(sizeof(struct adaptive_rwlock) <= RWLOCK_STATE_SIZE, "fits in pthread_rwlock_t");

static enum outcome try_read(void *state, void **token)
{
    (void)token;
    return adaptive_try_read(state, false);
}

static enum outcome read_lock(void *state, void **token, const struct deadline *deadline)
{
    (void)token;
    return adaptive_enter_read(state, resolve_of(deadline)) || adaptive_pass_at_once(state)
               ? ACQUIRED
               : adaptive_wait_to_read(state, false, deadline);
}

static void read_unlock(void *state, void *token)
{
    (void)token;
    adaptive_read_unlock(state);
}

static enum outcome try_write(void *state)
{
    return acquired_if(adaptive_try_write(state));
}

static enum outcome write_lock(void *state, const struct deadline *deadline)
{
    return acquired_if(adaptive_enter_write(state) || adaptive_wait_to_write(state, deadline));
}

static void write_unlock(void *state)
{
    adaptive_write_unlock(state);
}

static enum outcome downgrade(void *state, void **token)
{
    struct adaptive_rwlock *lock = state;

    (void)token;
    adaptive_note_write(lock);
    atomic_fetch_add(&lock->state, RW_ONE_READER - RW_WRITER);
    adaptive_wake(lock, atomic_fetch_and(&lock->state, ~RW_READERS_ASLEEP) & RW_READERS_ASLEEP);
    return ACQUIRED;
}

const struct rwlock_backend adaptive_rwlock_backend = {
    .traits.name = "adaptive",
    .traits.summary = "counts readers, or gives them slots while writes are rare",
    .traits.choose_when = "you have no reason to choose another",
    .traits.source = "lockswap, with ideas from BRAVO",
    .traits.preference = "readers, after letting a waiting writer go first for one spin",
    .traits.fairness =
        "as on glibc: the sides alternate, but readers that overlap can starve a writer",
    .traits.memory = "2 KiB for each thread that reads often",
    .traits.abandons_waits = true,
    .new_reader_passes_writer = true,
    .honours_writer_kind = true,
    .foreign_read_unlock = true,
    .try_read = try_read,
    .read_lock = read_lock,
    .read_unlock = read_unlock,
    .try_write = try_write,
    .write_lock = write_lock,
    .write_unlock = write_unlock,
    .downgrade = downgrade,
};
