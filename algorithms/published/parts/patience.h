/* For a lock that can starve some of its waiters. One that runs out of patience raises a barrier,
 * which holds back new arrivals of the favoured kind until it has the lock. */
#pragma once

#include "algorithms/waiting/wait.h"

struct arrival_barrier {
    atomic_uint impatient; /* the number of waiters that have raised it */
};

/* One lock call's. */
struct patience {
    uint64_t length; /* zero if it lasts for as long as the waiter stays awake */
    uint64_t ends;
    bool has_run_out;
};

static inline bool barrier_is_raised(struct arrival_barrier *barrier)
{
    return atomic_load(&barrier->impatient) != 0;
}

static inline void barrier_await(struct arrival_barrier *barrier)
{
    struct waiter waiter = waiter_on(barrier, NULL);

    while (barrier_is_raised(barrier))
        wait_more(&waiter);
}

static inline bool patience_has_ended(struct patience *patience)
{
    if (patience->length == 0)
        return false;

    const uint64_t now = clock_now();

    if (patience->ends == 0)
        patience->ends = now + patience->length;
    return now >= patience->ends;
}

/* Like wait_more(), but raises the barrier in time. A sleeper would lose every race, so a waiter
 * raises it before it sleeps too, and needs no alarm. */
static inline void wait_or_raise_barrier(struct waiter *waiter, struct patience *patience,
                                         struct arrival_barrier *barrier)
{
    if (patience->has_run_out) {
        wait_more(waiter);
        return;
    }
    patience->has_run_out = patience_has_ended(patience) || !wait_awake(waiter);
    if (patience->has_run_out)
        atomic_fetch_add(&barrier->impatient, 1);
}

/* Call it with the lock held. */
static inline void barrier_lower(struct arrival_barrier *barrier, const struct patience *patience)
{
    if (patience->has_run_out && atomic_fetch_sub(&barrier->impatient, 1) == 1)
        wake(barrier);
}
