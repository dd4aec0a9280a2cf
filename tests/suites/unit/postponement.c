/* When a signal's wake-up is put off until the unlock. The first tests make up their times. */
#include "algorithms/runtime/postponement.h"

#include "algorithms/condvar.h"
#include "algorithms/runtime/futex.h"
#include "tests/support/suite.h"

SUITE(postponement);

/* Returns how many wake-ups are made at once after a trial of that length. */
static int prompt_after(uint64_t hold)
{
    static struct postponement history;
    int count = 0;

    postponement_end_trial(&history, hold);
    while (count < 1000 && !postponement_pays(&history))
        count++;
    return count;
}

Test(postponement, short_holds_always_have_it_and_one_long_hold_costs_one_wake_up)
{
    for (int i = 0; i < 10; i++) {
        check(prompt_after(10 * MICROSECOND), 0);
        check(prompt_after(SECOND), 1);
    }
}

Test(postponement, it_is_tried_ever_more_rarely_while_holds_are_long_but_never_given_up)
{
    check(prompt_after(30 * MICROSECOND), 1);
    check(prompt_after(30 * MICROSECOND), 3);
    check(prompt_after(30 * MICROSECOND), 7);
    for (int i = 0; i < 100; i++)
        prompt_after(30 * MICROSECOND);
    check(prompt_after(30 * MICROSECOND), 64);
    check(prompt_after(MICROSECOND), 0);
}

Test(postponement, short_holds_are_timed_seldom_but_for_ever)
{
    struct postponement history = {0};
    int trials = 0;

    for (int i = 0; i < 100; i++)
        postponement_end_trial(&history, MICROSECOND);
    for (int i = 0; i < 640; i++) {
        check(postponement_pays(&history), true);
        postponement_begin(&history);
        if (history.trial_began != 0) {
            trials++;
            postponement_end_trial(&history, MICROSECOND);
        }
    }
    check(trials, 10);
}

static struct adaptive_mutex mutex;
static struct condvar condvar;

static int wait_once(void *unused)
{
    struct condvar_waiter waiter;

    (void)unused;
    condvar_join(&condvar, &waiter);
    return condvar_await(&waiter, NULL);
}

static bool signal_is_put_off_in_a_long_hold(struct actor *sleeper)
{
    actor_block(sleeper, wait_once, NULL);
    require(adaptive_mutex_enter(&mutex));

    const bool is_put_off = condvar_release(&condvar, false, &mutex);

    sleep_for(MILLISECOND);
    adaptive_mutex_unlock(&mutex);
    check(actor_result(sleeper), true);
    return is_put_off;
}

Test(postponement, a_thread_that_went_on_holding_for_long_wakes_the_next_sleeper_at_once)
{
    struct actor *sleeper = actor_new();

    check(signal_is_put_off_in_a_long_hold(sleeper), true);
    check(signal_is_put_off_in_a_long_hold(sleeper), false);
    check(signal_is_put_off_in_a_long_hold(sleeper), true);
}

Test(postponement, a_hold_is_timed_from_its_first_signal)
{
    static atomic_uint word;
    const uint64_t *began = &this_thread()->postponement.trial_began;

    require(adaptive_mutex_enter(&mutex));

    const uint64_t before = clock_now();

    check(adaptive_mutex_wake_on_unlock(&mutex, &word, 1), true);

    const uint64_t between = clock_now();

    sleep_for(MICROSECOND);
    check(adaptive_mutex_wake_on_unlock(&mutex, &word, 1), true);
    cr_assert(before <= *began && *began <= between);
}
