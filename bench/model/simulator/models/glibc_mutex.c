/* A model of glibc's default mutex, which is the one in Drepper's "Futexes Are Tricky". A waiter
 * never spins: it marks the word as contended and sleeps. */
#include "algorithms/system/futex.h"
#include "bench/model/simulator/models/models.h"

enum { FREE, HELD, CONTENDED };

static enum outcome lock(void *state, const struct deadline *unused)
{
    atomic_uint *word = state;
    unsigned seen = FREE;

    (void)unused;
    if (atomic_compare_exchange_strong(word, &seen, HELD))
        return ACQUIRED;
    if (seen == CONTENDED)
        futex_wait(word, CONTENDED, NULL, FOREVER);
    while (atomic_exchange(word, CONTENDED) != FREE)
        futex_wait(word, CONTENDED, NULL, FOREVER);
    return ACQUIRED;
}

static void unlock(void *state)
{
    atomic_uint *word = state;

    if (atomic_exchange(word, FREE) == CONTENDED)
        futex_wake_one(word);
}

const struct mutex_backend glibc_mutex_model = {
    .traits.name = "glibc",
    .lock = lock,
    .unlock = unlock,
};
