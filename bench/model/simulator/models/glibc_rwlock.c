/* A model of the rwlock of glibc 2.25 and later, of the default kind, which prefers readers.
 *
 * The lock is in a read phase or a write phase. A reader counts itself first, and has the lock as
 * soon as it is a read phase. Writers compete to be the primary one, which has the lock as soon as
 * it is a write phase. Whoever ends a phase hands the lock over through a futex word. */
#include "algorithms/system/futex.h"
#include "bench/model/simulator/models/models.h"

/* The fields of `readers`. */
enum { WRITE_PHASE = 1, PRIMARY_WRITER = 2, ONE_READER = 8 };
/* A futex word is zero or SET, and has this flag if threads may be asleep on it. */
enum { SET = 1, SLEEPERS = 2 };

struct rwlock {
    atomic_uint readers;
    atomic_uint phase;   /* follows WRITE_PHASE */
    atomic_uint writers; /* follows PRIMARY_WRITER */
};

/* Sleeps once if the word has that value, and returns whether it has. */
static bool sleep_if(atomic_uint *word, unsigned value)
{
    unsigned seen = atomic_load(word);

    if ((seen & SET) != value)
        return false;
    if ((seen & SLEEPERS) || atomic_compare_exchange_strong(word, &seen, value | SLEEPERS))
        futex_wait(word, value | SLEEPERS, NULL, FOREVER);
    return true;
}

static void announce_phase(struct rwlock *lock, unsigned phase)
{
    if (atomic_exchange(&lock->phase, phase) & SLEEPERS)
        futex_wake_all(&lock->phase);
}

/* The futex word may still show an earlier phase of that kind, so it counts only once `readers`
 * has shown the phase too. */
static void await_phase(struct rwlock *lock, unsigned phase)
{
    for (bool has_begun = false;;
         has_begun = (atomic_load(&lock->readers) & WRITE_PHASE) == phase) {
        while (sleep_if(&lock->phase, !phase))
            continue;
        if (has_begun)
            return;
    }
}

static enum outcome read_lock(void *state, void **token, const struct deadline *unused)
{
    struct rwlock *lock = state;
    unsigned seen = atomic_fetch_add(&lock->readers, ONE_READER) + ONE_READER;

    (void)token;
    (void)unused;
    if (!(seen & WRITE_PHASE))
        return ACQUIRED;
    while ((seen & (WRITE_PHASE | PRIMARY_WRITER)) == WRITE_PHASE) {
        if (atomic_compare_exchange_strong(&lock->readers, &seen, seen & ~WRITE_PHASE)) {
            announce_phase(lock, 0);
            return ACQUIRED;
        }
    }
    await_phase(lock, 0);
    return ACQUIRED;
}

static void read_unlock(void *state, void *token)
{
    struct rwlock *lock = state;
    unsigned seen = atomic_load(&lock->readers);
    unsigned next;

    (void)token;
    do {
        next = seen - ONE_READER;
        if (next == PRIMARY_WRITER)
            next |= WRITE_PHASE;
    } while (!atomic_compare_exchange_strong(&lock->readers, &seen, next));
    if (next & WRITE_PHASE)
        announce_phase(lock, SET);
}

/* Returns `readers` as this left it. */
static unsigned become_primary_writer(struct rwlock *lock)
{
    unsigned sleepers = 0;
    unsigned seen;

    while ((seen = atomic_fetch_or(&lock->readers, PRIMARY_WRITER)) & PRIMARY_WRITER) {
        do {
            if (sleep_if(&lock->writers, SET))
                sleepers = SLEEPERS;
        } while (atomic_load(&lock->readers) & PRIMARY_WRITER);
    }
    /* Relaxed, as in glibc: the next primary writer is ordered after it by `readers`. */
    atomic_store_explicit(&lock->writers, SET | sleepers, memory_order_relaxed);
    return seen | PRIMARY_WRITER;
}

static enum outcome write_lock(void *state, const struct deadline *unused)
{
    struct rwlock *lock = state;
    unsigned seen = become_primary_writer(lock);

    (void)unused;
    if (seen & WRITE_PHASE)
        return ACQUIRED;
    while (seen == PRIMARY_WRITER) {
        if (atomic_compare_exchange_strong(&lock->readers, &seen, seen | WRITE_PHASE)) {
            /* Relaxed, as in glibc: with no reader, nobody waits for it. */
            atomic_store_explicit(&lock->phase, SET, memory_order_relaxed);
            return ACQUIRED;
        }
    }
    await_phase(lock, WRITE_PHASE);
    return ACQUIRED;
}

static void write_unlock(void *state)
{
    struct rwlock *lock = state;
    const bool writers_sleep = atomic_exchange(&lock->writers, 0) & SLEEPERS;
    unsigned seen = atomic_load(&lock->readers);

    while (!atomic_compare_exchange_strong(
        &lock->readers, &seen, seen & ~(PRIMARY_WRITER | (seen >= ONE_READER ? WRITE_PHASE : 0))))
        continue;
    if (seen >= ONE_READER)
        announce_phase(lock, 0);
    if (writers_sleep)
        futex_wake_one(&lock->writers);
}

const struct rwlock_backend glibc_rwlock_model = {
    .traits.name = "glibc",
    .read_lock = read_lock,
    .read_unlock = read_unlock,
    .write_lock = write_lock,
    .write_unlock = write_unlock,
};
