#include "algorithms/memory/latch.h"

#include "algorithms/system/fork.h"
#include "algorithms/system/futex.h"

/* The word is zero, or the holder's fork epoch above this bit. The bit is a hint: it may be set
 * when nobody sleeps, and is clear while some do only if one of them has been woken. */
enum { SLEEPERS = 1 };

void latch_acquire(struct latch *latch)
{
    const unsigned shut = fork_epoch() << 1;
    unsigned taken = shut;
    unsigned word = 0;

    for (;;) {
        if ((word & ~SLEEPERS) != shut) {
            if (atomic_compare_exchange_strong(&latch->word, &word, taken))
                return;
        } else if (atomic_compare_exchange_strong(&latch->word, &word, shut | SLEEPERS)) {
            futex_wait(&latch->word, shut | SLEEPERS, NULL, FOREVER);
            taken = shut | SLEEPERS;
            word = 0;
        }
    }
}

void latch_release(struct latch *latch)
{
    if (atomic_exchange(&latch->word, 0) & SLEEPERS)
        futex_wake_one(&latch->word);
}
