#include "algorithms/runtime/turnstile.h"

#include "algorithms/runtime/latch.h"

/* Locks that share one only slow each other's waiters down. */
#define TURNSTILE_BITS 8
/* Enough for a few hundred threads to pass. After it a waiter goes in anyway, and so opens the
 * turnstile as it leaves, in case the thread there has been stopped. */
#define PATIENCE (8 * MILLISECOND)

static struct latch *turnstile_of(const struct waiter *waiter)
{
    static struct latch turnstiles[1 << TURNSTILE_BITS];

    return &turnstiles[hash_bits((uintptr_t)waiter->key, TURNSTILE_BITS)];
}

void leave_turnstile(const struct waiter *waiter, enum passage *passage)
{
    if (*passage == IN_TURNSTILE)
        latch_release(turnstile_of(waiter));
    *passage = PAST_TURNSTILE;
}

bool wait_by_turnstile(struct waiter *waiter, enum passage *passage)
{
    if (*passage == PAST_TURNSTILE || wait_policy() != WAIT_PARK || wait_spinner_limit() == 0)
        return wait_more(waiter);

    uint64_t remaining = deadline_remaining(waiter->deadline);

    if (remaining == 0 || wait_briefly(waiter))
        return remaining != 0;
    if (*passage == IN_TURNSTILE) {
        leave_turnstile(waiter, passage);
        return true;
    }
    latch_acquire_within(turnstile_of(waiter), shorter(PATIENCE, remaining));
    *passage = IN_TURNSTILE;
    waiter->phase = PHASE_FRESH;
    waiter->expects_to_sleep = false;
    return true;
}
