#include "interpose/profile/blame.h"

#include <sys/syscall.h>

#include "algorithms/system/clock.h"
#include "algorithms/system/hint.h"
#include "algorithms/system/kernel.h"
#include "interpose/support/clock_source.h"

/* The fields of a debt's word, from the lowest: a tag from the lock's address, the number of
 * waiters, and a sum of times. A waiter subtracts the time as it comes and adds it as it goes, so
 * the debt is that sum plus the waiters times the time. The sum is in units of 256 ns, and wraps
 * round after 19 hours of waiting that nobody has claimed. */
#define TAG_BITS 12
#define ONE_WAITER (UINT64_C(1) << TAG_BITS)
#define TAG (ONE_WAITER - 1)
#define SUM_SHIFT 26
#define WAITERS ((UINT64_C(1) << SUM_SHIFT) - ONE_WAITER)
#define UNIT_BITS 8

/* In each tick. They cost about 2% of it. */
#define EXACT_HOLDS 256

/* Of the coarse clock, in any kernel. */
#define LONGEST_TICK (10 * MILLISECOND)

struct debt debts[1 << DEBT_BITS];
_Thread_local struct watched_hold watched_holds[1 << WATCHED_HOLD_BITS];

/* When a watched hold was last pushed out by another. It would pass for one that is older than its
 * lock's first waiter. */
static _Thread_local uint64_t lost_track_at;

static _Thread_local struct {
    uint64_t tick;
    unsigned holds;
} timed;

READ_MOSTLY static uint64_t tick;

void blame_start(void)
{
    struct timespec resolution = {.tv_nsec = LONGEST_TICK};

    if (tick == 0) {
        optional_kernel_call(SYS_clock_getres, CLOCK_MONOTONIC_COARSE, (long)&resolution, 0, 0, 0,
                             0);
        tick = (uint64_t)resolution.tv_nsec;
        return;
    }
    for (unsigned i = 0; i < 1U << DEBT_BITS; i++)
        if (hint_get(&debts[i].word) != 0)
            hint_put(&debts[i].word, 0);
}

static uint64_t tag_of(const void *lock)
{
    return (hash_bits((uintptr_t)lock, DEBT_BITS + TAG_BITS) & TAG) | 1;
}

static uint64_t as_sum(uint64_t time)
{
    return time >> UNIT_BITS << SUM_SHIFT;
}

static bool replace(struct debt *debt, uint64_t *word, uint64_t wanted)
{
    return atomic_compare_exchange_weak(&debt->word, word, wanted);
}

bool blame_add_waiter(const void *lock, unsigned weight, uint64_t now)
{
    struct debt *debt = debt_of(lock);
    const uint64_t tag = tag_of(lock);
    const uint64_t count = weight * ONE_WAITER;

    for (uint64_t word = hint_get(&debt->word);;) {
        const bool is_first = (word & TAG) != tag;

        if (is_first ? (word & WAITERS) != 0 : (word & WAITERS) + count > WAITERS)
            return false;
        if (is_first) /* before the word, so that no unlock sees the waiter with an older time */
            hint_put(&debt->since, now);
        if (replace(debt, &word, (is_first ? tag : word) + count - weight * as_sum(now)))
            return true;
    }
}

/* One that gives up leaves its debt for the holder to claim. */
void blame_remove_waiter(const void *lock, unsigned weight, uint64_t now, bool acquired)
{
    struct debt *debt = debt_of(lock);
    const uint64_t count = weight * ONE_WAITER;

    for (uint64_t word = hint_get(&debt->word);
         (word & TAG) == tag_of(lock) && (word & WAITERS) >= count;) {
        const bool is_settled = acquired && (word & WAITERS) == count;

        if (replace(debt, &word, is_settled ? 0 : word - count + weight * as_sum(now)))
            return;
    }
}

void blame_begin_hold(const void *lock, bool is_shared, unsigned sample_weight)
{
    struct watched_hold *hold = watched_hold_of(lock);

    if (is_shared && hold->lock == lock && hold->depth > 0) {
        hold->depth++;
        return;
    }

    const uint64_t coarse = clock_source_coarse();

    if (timed.tick != coarse) {
        timed.tick = coarse;
        timed.holds = 0;
    }
    if (hold->lock != lock || hold->tick != coarse || timed.holds < EXACT_HOLDS) {
        if ((hint_get(&debt_of(lock)->word) & TAG) != tag_of(lock)) {
            if (hold->lock == lock)
                *hold = (struct watched_hold){0};
            return;
        }
        if (hold->depth > 0)
            lost_track_at = clock_now();
        *hold = (struct watched_hold){.lock = lock, .tick = coarse};
    }
    hold->weight = timed.holds++ < EXACT_HOLDS ? 1 : (uint16_t)sample_weight;
    hold->began = hold->weight != 0 ? clock_now() : 0;
    hold->depth = 1;
}

/* Gives a weight of zero if the hold is not to be charged. */
static struct charge measure(const void *lock)
{
    struct watched_hold *hold = watched_hold_of(lock);

    if (hold->lock != lock || hold->depth == 0) {
        const uint64_t since = later(atomic_load(&debt_of(lock)->since), lost_track_at);
        const uint64_t now = later(clock_now(), since);

        if (timed.holds++ >= EXACT_HOLDS && hold->depth == 0)
            *hold = (struct watched_hold){.lock = lock, .tick = timed.tick};
        return (struct charge){now - since, now, .weight = 1};
    }

    const uint64_t roughly = clock_source_coarse() - hold->tick;
    const bool is_long = roughly > tick + tick / 2;

    if (--hold->depth > 0 || (!is_long && hold->weight == 0))
        return (struct charge){0};

    const uint64_t now = clock_now();

    return (struct charge){hold->weight != 0 ? now - hold->began : roughly - tick, now,
                           .weight = is_long ? 1 : hold->weight};
}

/* What built up before the hold is other readers' to claim. If the hold is exclusive, it is from
 * holds that were not samples, or the lock was free then. */
struct charge blame_end_hold(const void *lock, bool is_shared)
{
    struct debt *debt = debt_of(lock);
    struct charge charge = measure(lock);

    for (uint64_t word = hint_get(&debt->word);
         charge.weight != 0 && (word & TAG) == tag_of(lock);) {
        const uint64_t waiters = (word & WAITERS) / ONE_WAITER;
        const uint64_t total = (word & ~(WAITERS | TAG)) + waiters * as_sum(charge.held_until);
        const uint64_t owed = (int64_t)total > 0 ? total >> SUM_SHIFT << UNIT_BITS : 0;

        charge.waiting = shorter(owed, later(waiters, 1) * charge.held_for);
        if (!is_shared)
            hint_put(&debt->since, charge.held_until);
        if (replace(debt, &word,
                    waiters == 0 ? 0 : word - (is_shared ? as_sum(charge.waiting) : total)))
            return charge;
    }
    return (struct charge){0};
}
