/* Readers and writers take turns on the default rwlock, and a waiter that is stopped stops nobody
 * else. The tests count on no speed. */
#include <unistd.h>

#include "algorithms/default/condvar.h"
#include "include/lockswap.h"
#include "tests/support/gathering.h"
#include "tests/support/suite.h"

SUITE(adaptive_progress);

static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;
static atomic_bool finished;

Test(adaptive_progress, readers_keep_going_while_a_writer_waits_for_a_long_hold)
{
    struct actor *holder = actor_new();

    check_ok(actor_do(holder, rdlock, &rwlock));
    actor_block(actor_new(), wrlock, &rwlock);
    for (int i = 0; i < 200000; i++) /* a pause of a millisecond for each would pass the time-out */
        require_ok(pass_through_read(&rwlock));
}

Test(adaptive_progress, readers_with_short_deadlines_stop_deferring_in_the_end_too)
{
    check_ok(actor_do(actor_new(), rdlock, &rwlock));
    actor_block(actor_new(), wrlock, &rwlock);
    for (int i = 0; i < 200000; i++) {
        struct timespec soon = time_in(CLOCK_REALTIME, 1000);

        require_ok(pthread_rwlock_timedrdlock(&rwlock, &soon));
        require_ok(unlock_rwlock(&rwlock));
    }
}

static int keep_timing_out(void *unused)
{
    (void)unused;
    while (!finished) {
        struct timespec soon = time_in(CLOCK_REALTIME, 2000);

        require_equal(pthread_rwlock_timedwrlock(&rwlock, &soon), ETIMEDOUT);
    }
    return 0;
}

Test(adaptive_progress, readers_keep_going_while_writers_time_out_again_and_again)
{
    struct actor *writers[] = {actor_new(), actor_new()};

    check_ok(actor_do(actor_new(), rdlock, &rwlock));
    for (int i = 0; i < 2; i++)
        actor_block(writers[i], keep_timing_out, NULL);
    for (int i = 0; i < 200000; i++)
        require_ok(pass_through_read(&rwlock));
    finished = true;
}

/* The lock is held, and the call sleeps for it. */
static struct actor *stopped_in(action *call)
{
    struct actor *waiter = actor_new();

    actor_block(waiter, call, &rwlock);
    actor_await_sleep(waiter);
    actor_stop_for_good(waiter);
    return waiter;
}

Test(adaptive_progress, a_free_lock_is_kept_for_a_reader_that_slept_but_only_up_to_the_backstop)
{
    check_ok(wrlock(&rwlock));
    stopped_in(rdlock);
    check_ok(unlock_rwlock(&rwlock));
    check_ok(pass_through_read(&rwlock)); /* which must not use up the other's turn */
    check(trywrlock(&rwlock), EBUSY);
    check(lockswap_backstop_count(), 0);
    check_ok(pass_through_write(&rwlock));
    check_ok(probe_write(&rwlock));
    check(lockswap_backstop_count(), 1);
}

Test(adaptive_progress, a_free_lock_is_kept_for_a_writer_that_slept_but_only_up_to_the_backstop)
{
    check_ok(rdlock(&rwlock));
    stopped_in(wrlock);
    check_ok(elsewhere(pass_through_read, &rwlock));
    check_ok(unlock_rwlock(&rwlock));
    check(tryrdlock(&rwlock), EBUSY);
    check(lockswap_backstop_count(), 0);
    check_ok(pass_through_read(&rwlock));
    check_ok(probe_read(&rwlock));
    check(lockswap_backstop_count(), 1);
}

static int read_until_it_times_out(void *lock)
{
    const struct timespec soon = time_in(CLOCK_REALTIME, 2000);

    return pthread_rwlock_timedrdlock(lock, &soon);
}

static int unlock_and_try_to_write(void *lock)
{
    require_ok(unlock_rwlock(lock));
    return probe_write(lock);
}

Test(adaptive_progress, it_is_not_kept_for_a_reader_that_has_timed_out_or_been_left_by_a_fork)
{
    check_ok(wrlock(&rwlock));
    check(elsewhere(read_until_it_times_out, &rwlock), ETIMEDOUT);
    check_ok(unlock_and_try_to_write(&rwlock));

    check_ok(wrlock(&rwlock));
    stopped_in(rdlock);
    check_ok(in_child(unlock_and_try_to_write, &rwlock));
}

Test(adaptive_progress, stopped_rwlock_waiters_stop_neither_readers_nor_writers)
{
    struct actor *writer = actor_new();

    check_ok(wrlock(&rwlock));
    stopped_in(wrlock);
    stopped_in(rdlock);
    actor_block(writer, pass_through_write, &rwlock);
    check_ok(unlock_rwlock(&rwlock));
    check_ok(actor_result(writer));
    check_ok(pass_through_read(&rwlock));
}

Test(adaptive_progress, a_waiter_that_a_condvar_has_no_room_to_count_still_sees_its_ticket)
{
    static struct gathering gathering = GATHERING_INITIALIZER;
    struct condvar *condvar = (struct condvar *)&gathering.cond;
    struct condvar_waiter pretended;

    for (unsigned i = 0; i < CONDVAR_BLOCKED; i++)
        condvar_join(condvar, &pretended);

    struct actor *waiter = new_waiter(&gathering);

    check_ok(give_ticket(&gathering));
    check_ok(actor_result(waiter));
    check((uint32_t)atomic_load(&condvar->users), CONDVAR_BLOCKED);
}

static int wait_and_be_signalled(void *gathering)
{
    struct actor *waiter = new_waiter(gathering);

    require_ok(give_ticket(gathering));
    require_ok(actor_result(waiter));
    return pthread_cond_destroy(&((struct gathering *)gathering)->cond);
}

Test(adaptive_progress, a_forked_child_does_not_signal_the_waiters_of_its_parent)
{
    static struct gathering gathering = GATHERING_INITIALIZER;

    new_waiter(&gathering);
    check_ok(in_child(wait_and_be_signalled, &gathering));
}
