/* PF-T, the phase-fair ticket lock (Brandenburg and Anderson, "Spin-Based Reader-Writer
 * Synchronization for Multiprocessor Real-Time Systems", 2010). Reader and writer phases alternate:
 * writers enter in order, one a phase, and each reader phase admits every reader that is waiting.
 * So a reader waits for one writer at most.
 *
 * Readers count themselves in `readers_in` and `readers_out`. A writer sets two low bits of
 * `readers_in`, and a reader that finds them set waits for them to change. One of the two
 * alternates from writer to writer, so that a slow reader cannot mistake the next for the last.
 *
 * The paper takes that bit from the writer's ticket. Here it is kept apart, since a try may use up
 * a ticket and have no phase. Operations are sequentially consistent. */
#include "include/lockswap_lock.h"

enum { PHASE_ID = 1, WRITER_PRESENT = 2, WRITER_BITS = 3, ONE_READER = 0x100 };

struct phase_fair_lock {
    atomic_uint readers_in;
    atomic_uint readers_out;
    struct ticket_lock writers;
    unsigned char phase; /* guarded by `writers` */
    struct exit_guard guard;
};

_Static_assert(sizeof(struct phase_fair_lock) <= RWLOCK_STATE_SIZE, "fits in pthread_rwlock_t");

static enum outcome read_lock(void *state, void **token, const struct deadline *unused)
{
    struct phase_fair_lock *lock = state;
    struct waiter waiter = waiter_on(readers_key(lock), NULL);
    unsigned writer = atomic_fetch_add(&lock->readers_in, ONE_READER) & WRITER_BITS;

    (void)token;
    (void)unused;
    while (writer != 0 && (atomic_load(&lock->readers_in) & WRITER_BITS) == writer)
        wait_more(&waiter);
    return ACQUIRED;
}

static enum outcome try_read(void *state, void **token)
{
    struct phase_fair_lock *lock = state;
    unsigned in = atomic_load(&lock->readers_in);

    (void)token;
    while ((in & WRITER_BITS) == 0)
        if (atomic_compare_exchange_weak(&lock->readers_in, &in, in + ONE_READER))
            return ACQUIRED;
    return BUSY;
}

static void read_unlock(void *state, void *token)
{
    struct phase_fair_lock *lock = state;

    (void)token;
    exit_guard_await(&lock->guard);
    atomic_fetch_add(&lock->readers_out, ONE_READER);
    wake(writers_key(lock));
}

static unsigned writer_bits(const struct phase_fair_lock *lock)
{
    return WRITER_PRESENT | lock->phase;
}

static void await_readers(struct phase_fair_lock *lock, unsigned readers_before_us)
{
    struct waiter waiter = waiter_on(writers_key(lock), NULL);

    while (atomic_load(&lock->readers_out) != readers_before_us)
        wait_more(&waiter);
}

static enum outcome write_lock(void *state, const struct deadline *unused)
{
    struct phase_fair_lock *lock = state;

    (void)unused;
    ticket_acquire(&lock->writers);
    await_readers(lock, atomic_fetch_add(&lock->readers_in, writer_bits(lock)));
    return ACQUIRED;
}

static enum outcome try_write(void *state)
{
    struct phase_fair_lock *lock = state;

    if (!ticket_try_acquire(&lock->writers))
        return BUSY;

    unsigned out = atomic_load(&lock->readers_out);

    if (!atomic_compare_exchange_strong(&lock->readers_in, &out, out + writer_bits(lock))) {
        ticket_release(&lock->writers);
        return BUSY;
    }
    await_readers(lock, out); /* at once, unless the counters wrapped meanwhile */
    return ACQUIRED;
}

static void end_writer_phase(struct phase_fair_lock *lock, unsigned new_readers)
{
    atomic_fetch_add(&lock->readers_in, new_readers - writer_bits(lock));
    wake(readers_key(lock));
    lock->phase ^= PHASE_ID;
    ticket_release(&lock->writers);
}

static void write_unlock(void *state)
{
    struct phase_fair_lock *lock = state;

    exit_guard_raise(&lock->guard);
    end_writer_phase(lock, 0);
    exit_guard_lower(&lock->guard);
}

static enum outcome downgrade(void *state, void **token)
{
    (void)token;
    end_writer_phase(state, ONE_READER);
    return ACQUIRED;
}

const struct rwlock_backend phase_fair_rwlock_backend = {
    .traits.name = "phase-fair",
    .traits.summary = "reader and writer phases alternate",
    .traits.choose_when = "neither side may starve, and each thread has a core",
    .traits.source = "Brandenburg and Anderson, Real-Time Systems 46(1), 2010",
    .traits.preference = "none",
    .traits.fairness =
        "a reader waits for one writer at most; writers in order; timed calls can starve",
    .traits.memory = "none",
    .traits.abandons_waits = false,
    .try_read = try_read,
    .read_lock = read_lock,
    .read_unlock = read_unlock,
    .try_write = try_write,
    .write_lock = write_lock,
    .write_unlock = write_unlock,
    .downgrade = downgrade,
};
