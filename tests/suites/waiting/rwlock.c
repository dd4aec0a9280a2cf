/* Whose turn it is at a rwlock, as on glibc. A waiter is stopped so that it cannot win a race. */
#include "tests/suites/waiting/blocked.h"
#include "tests/support/suite.h"

SUITE(as_glibc_rwlock);

static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;

static struct actor *asleep_in(action *call)
{
    struct actor *waiter = actor_new();

    actor_begin(waiter, call, &rwlock);
    await_sleep_with_no_limit(waiter);
    return waiter;
}

Test(as_glibc_rwlock, if_it_prefers_writers_no_reader_gets_in_between_two)
{
    make_rwlock(&rwlock, PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP);
    check_ok(rdlock(&rwlock));

    struct actor *first = asleep_in(pass_through_write);

    actor_stop_for_good(asleep_in(wrlock));
    check_ok(unlock_rwlock(&rwlock));
    check_ok(actor_result(first));
    check(tryrdlock(&rwlock), EBUSY);
}

Test(as_glibc_rwlock, it_is_not_kept_for_a_writer_that_slept_behind_another)
{
    check_ok(wrlock(&rwlock));
    actor_stop_for_good(asleep_in(wrlock));
    check_ok(unlock_rwlock(&rwlock));
    check_ok(tryrdlock(&rwlock));
}

static int read_within_two_milliseconds(void *lock)
{
    const struct timespec soon = time_in(CLOCK_REALTIME, 2000);

    return pthread_rwlock_timedrdlock(lock, &soon);
}

Test(as_glibc_rwlock, a_reader_keeps_its_turn_when_another_times_out)
{
    check_ok(wrlock(&rwlock));

    struct actor *reader = asleep_in(rdlock);

    check(elsewhere(read_within_two_milliseconds, &rwlock), ETIMEDOUT);
    actor_await_sleep(reader);
    actor_stop_for_good(reader);
    check_ok(unlock_rwlock(&rwlock));
    check(trywrlock(&rwlock), EBUSY);
}
