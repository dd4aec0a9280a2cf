/* What decides whether a thread spins. The times here are made up. */
#include "algorithms/system/futex.h"
#include "algorithms/waiting/rationing.h"
#include "algorithms/waiting/spin.h"
#include "tests/support/actor.h"
#include "tests/support/suite.h"

SUITE(spinning);

/* Outside the moments when threads spin regardless. */
#define TIME ((UINT64_C(1) << 40) + MILLISECOND)

/* It is never followed. */
#define KEY ((const void *)0x1000)

/* Waits once, for a hold of that length. Returns the time that it spun. */
static uint64_t wait_for(uint64_t hold, uint64_t now)
{
    const uint64_t allowed = spin_begin(KEY, now);

    if (allowed == 0)
        return 0;
    spin_has_lasted(shorter(hold, allowed), now + shorter(hold, allowed));
    if (hold > allowed)
        spin_failed();
    return shorter(hold, allowed);
}

Test(spinning, spins_that_fail_take_under_1_percent_of_the_time_and_resume_once_holds_are_short)
{
    uint64_t spun = 0;
    uint64_t now = TIME;

    for (; now < TIME + SECOND; now += 100 * MICROSECOND)
        spun += wait_for(MILLISECOND, now);
    cr_assert(spun > 0 && spun < SECOND / 100);

    for (const uint64_t end = now + 10 * MILLISECOND; now < end; now += 10 * MICROSECOND)
        wait_for(MICROSECOND, now);
    for (int i = 0; i < 1000; i++)
        check(wait_for(MICROSECOND, now += 10 * MICROSECOND), MICROSECOND);
}

Test(spinning, a_wake_up_that_comes_soon_starts_spinning_again_and_a_late_one_does_not)
{
    wait_for(MILLISECOND, TIME);
    spin_note_wake_up(KEY, clock_now() - MILLISECOND);
    check(spin_allowance(KEY, TIME), 0);

    /* The thread may be preempted between the two readings of the clock. */
    for (int i = 0; i < 100; i++)
        spin_note_wake_up(KEY, clock_now());
    cr_assert(spin_allowance(KEY, TIME) > 0);
}

Test(spinning, a_run_of_failures_stops_spins_that_had_long_paid)
{
    for (int i = 0; i < 100; i++)
        wait_for(MICROSECOND, TIME);
    for (int i = 0; i < 100; i++)
        wait_for(MILLISECOND, TIME);
    check(spin_allowance(KEY, TIME), 0);
    spin_reward(KEY);
    cr_assert(spin_allowance(KEY, TIME) > 0);
}

static int sleep_on(void *word)
{
    return futex_wait(word, 0, NULL, FOREVER) != WOKEN;
}

Test(spinning, a_thread_that_has_woken_another_spins_longer_until_it_sleeps)
{
    const uint64_t usual = spin_allowance(KEY, TIME);
    struct actor *sleeper = actor_new();
    atomic_uint word = 0;

    futex_wake_one(&word);
    check(spin_allowance(KEY, TIME), usual);

    actor_block(sleeper, sleep_on, &word);
    actor_await_sleep(sleeper);
    futex_wake_one(&word);
    cr_assert(spin_allowance(KEY, TIME) > usual);

    sleep_for(MILLISECOND);
    check(spin_allowance(KEY, TIME), usual);
    check_ok(actor_result(sleeper));
    actor_end(sleeper);
}

/* A spin that is held up for 50 ms, while other threads wait now and then or not at all. */
static uint64_t hold_up_a_spin(uint64_t now, bool others_run)
{
    const uint64_t end = now + 50 * MILLISECOND;

    spin_begin(KEY, now);
    for (uint64_t time = now; others_run && time < end; time += MILLISECOND)
        cpu_is_rationed(time);
    cpu_is_rationed(end); /* another thread may be the first to run again */
    spin_has_lasted(end - now, end);
    return end;
}

Test(spinning, a_stop_of_the_whole_process_shortens_spins_for_a_while_and_preemption_does_not)
{
    const uint64_t usual = spin_allowance(KEY, TIME);
    uint64_t now = hold_up_a_spin(TIME, true);

    cr_assert(!cpu_is_rationed(now + SECOND / 2)); /* nor does that much idleness */
    now = hold_up_a_spin(now + SECOND, false);
    spin_allowance(KEY, now);
    spin_reward(KEY);
    cr_assert(spin_allowance(KEY, now) < usual / 2);
    check(spin_allowance(KEY, now + 3 * SECOND), usual);
}
