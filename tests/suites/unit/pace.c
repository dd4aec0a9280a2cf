/* How often the adaptive rwlock's waiters look at it. The times are made up. */
#include "algorithms/rwlock/adaptive_pace.h"
#include "tests/support/suite.h"

SUITE(pace);

static struct adaptive_rwlock lock, other_lock;

static struct waiter after_uses_every(uint64_t interval, struct adaptive_rwlock *awaited)
{
    const uint32_t uses = 1000;
    struct waiter waiter = waiter_on(awaited, NULL);

    this_thread()->rwlock_haste = (struct haste){.since = SECOND, .uses = uses};
    adaptive_pace_reader(awaited, adaptive_traffic(awaited->state), &waiter,
                         SECOND + uses * interval);
    return waiter;
}

Test(pace, only_a_hurried_thread_backs_off)
{
    check(after_uses_every(500, &lock).backs_off, true);
    check(after_uses_every(2000, &lock).backs_off, false);
}

Test(pace, only_a_tight_loop_on_one_lock_begins_with_a_long_pause)
{
    check(after_uses_every(50, &lock).pause, 0);
    check(after_uses_every(50, &lock).pause, LONGEST_BACK_OFF);
    check(after_uses_every(200, &lock).pause, 0);
    check(after_uses_every(50, &other_lock).pause, 0);
}

Test(pace, readers_of_a_biased_lock_look_all_the_time)
{
    lock.state = RW_BIASED;
    after_uses_every(50, &lock);

    const struct waiter waiter = after_uses_every(50, &lock);

    cr_assert(!waiter.backs_off && waiter.pause == 0);
}

Test(pace, a_writer_in_a_crowd_stays_away_for_each_writer_ahead)
{
    check(adaptive_pause_for_writers(RW_BIASED | RW_ONE_READER), 0);
    check(adaptive_pause_for_writers(RW_BIASED | RW_ONE_WAITING), RW_PAUSE_PER_WRITER);
    check(adaptive_pause_for_writers(RW_BIASED | RW_WRITER | 3 * RW_ONE_WAITING),
          4 * RW_PAUSE_PER_WRITER);
    check(adaptive_pause_for_writers(RW_BIASED | 100 * RW_ONE_WAITING), LONGEST_BACK_OFF);
    check(adaptive_pause_for_writers(RW_WRITER | 3 * RW_ONE_WAITING), 0);
}
