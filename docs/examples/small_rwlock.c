/* A rwlock of one word that prefers readers: a writer gets in only when nobody else is inside. */
#include <lockswap_lock.h>

#define WRITER 1U
#define READER 2U /* the rest of the word counts them, and a thread counts only once */

/* A rwlock has room for 24 bytes, and all zero must mean unlocked. */
struct small_rwlock {
    atomic_uint word;
};

/* What a read lock stores in *token comes back to its unlock. This lock has no use for that. */
static enum outcome try_read(void *state, void **token)
{
    struct small_rwlock *lock = state;
    unsigned word = atomic_load(&lock->word);

    (void)token;
    while (word != WRITER)
        if (atomic_compare_exchange_weak(&lock->word, &word, word + READER))
            return ACQUIRED;
    return BUSY;
}

static enum outcome try_write(void *state)
{
    struct small_rwlock *lock = state;
    unsigned unlocked = 0;

    return acquired_if(atomic_compare_exchange_strong(&lock->word, &unlocked, WRITER));
}

/* wait_more() spins for a while, and then sleeps until a wake() with the same key. It returns false
 * once the deadline has passed. */
static enum outcome read_lock(void *state, void **token, const struct deadline *deadline)
{
    struct waiter waiter = waiter_on(readers_key(state), deadline);

    while (try_read(state, token) != ACQUIRED)
        if (!wait_more(&waiter))
            return BUSY;
    return ACQUIRED;
}

static enum outcome write_lock(void *state, const struct deadline *deadline)
{
    struct waiter waiter = waiter_on(writers_key(state), deadline);

    while (try_write(state) != ACQUIRED)
        if (!wait_more(&waiter))
            return BUSY;
    return ACQUIRED;
}

/* After its update another thread may free the lock. wake() only uses the address as a key. */
static void read_unlock(void *state, void *token)
{
    struct small_rwlock *lock = state;

    (void)token;
    if (atomic_fetch_sub(&lock->word, READER) == READER)
        wake(writers_key(state));
}

static void write_unlock(void *state)
{
    struct small_rwlock *lock = state;

    atomic_store(&lock->word, 0);
    wake(readers_key(state));
    wake(writers_key(state));
}

/* `lockswap check` tests each trait that is declared. */
LOCKSWAP_RWLOCK("small", struct small_rwlock, try_read, read_lock, read_unlock, try_write,
                write_lock, write_unlock, .traits.abandons_waits = true,
                .new_reader_passes_writer = true, .tries_never_fail_spuriously = true);
