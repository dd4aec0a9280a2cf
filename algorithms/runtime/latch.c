#include "algorithms/runtime/latch.h"

#include "algorithms/runtime/fork.h"
#include "algorithms/runtime/futex.h"

/* The word is zero, or the holder's fork epoch above this bit. The bit is a hint: it may be set
 * when nobody sleeps, and is clear while some do only if one of them has been woken. */
enum { SLEEPERS = 1 };

bool latch_acquire_within(struct latch *latch, uint64_t limit)
{
    const unsigned shut = fork_epoch() << 1;
    unsigned taken = shut;
    unsigned word = 0;
    uint64_t began = 0;

    for (;;) {
        if ((word & ~SLEEPERS) != shut) {
            if (atomic_compare_exchange_strong(&latch->word, &word, taken))
                return true;
        } else if (atomic_compare_exchange_strong(&latch->word, &word, shut | SLEEPERS)) {
            uint64_t now = clock_now();

            if (began == 0)
                began = now;
            if (now - began >= limit)
                return false;
            futex_wait(&latch->word, shut | SLEEPERS, NULL,
                       limit == FOREVER ? FOREVER : limit - (now - began));
            taken = shut | SLEEPERS;
            word = 0;
        }
    }
}

void latch_acquire(struct latch *latch)
{
    latch_acquire_within(latch, FOREVER);
}

bool latch_open(struct latch *latch)
{
    return (atomic_exchange(&latch->word, 0) & SLEEPERS) != 0;
}

void latch_wake(struct latch *latch)
{
    futex_wake_one(&latch->word);
}

void latch_release(struct latch *latch)
{
    if (latch_open(latch))
        latch_wake(latch);
}
