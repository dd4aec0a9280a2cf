/* Each period begins with a trial without backing off, and then one with it. The trials go by the
 * clock, so that all threads make the same one: a thread that alone backed off would just lose its
 * turns to the others. For the rest of the period a thread does what gave it more locks. */
#include "algorithms/runtime/back_off.h"

/* 66 microseconds each, in 4 milliseconds. */
#define TRIAL_TIME (UINT64_C(1) << 16)
#define TRIAL_PERIOD (UINT64_C(1) << 22)
enum { TRIALS = 2 };
/* A rate is the average of about so much time, with the older half counting for less. */
#define MEMORY (8 * TRIAL_TIME)

/* Its number, or else TRIALS or more. */
static uint64_t trial_at(uint64_t time)
{
    return time % TRIAL_PERIOD / TRIAL_TIME;
}

static void add_to(struct back_off_rate *rate, uint32_t locks, uint64_t nanoseconds)
{
    rate->locks += locks;
    rate->nanoseconds += (uint32_t)nanoseconds;
    if (rate->nanoseconds > MEMORY) {
        rate->locks /= 2;
        rate->nanoseconds /= 2;
    }
}

bool back_off_pays(struct back_off *history, uint64_t now)
{
    const uint64_t earlier_trial = trial_at(history->wait_began);
    const struct back_off_rate *without = &history->rates[false];
    const struct back_off_rate *with = &history->rates[true];

    /* A longer time means that the thread was preempted, or that it seldom has to wait. */
    if (earlier_trial < TRIALS && now - history->wait_began < TRIAL_TIME)
        add_to(&history->rates[earlier_trial], history->locks, now - history->wait_began);
    history->locks = 0;
    history->wait_began = now;
    if (trial_at(now) < TRIALS)
        return trial_at(now) == true;
    return (uint64_t)with->locks * without->nanoseconds >
           (uint64_t)without->locks * with->nanoseconds;
}
