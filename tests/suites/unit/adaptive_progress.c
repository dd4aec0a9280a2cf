/* Nobody starves on the adaptive backends, and a waiter that is stopped stops nobody else. A
 * failure here is a hang: the tests count on no speed. */
#include <unistd.h>

#include "algorithms/condvar.h"
#include "include/lockswap.h"
#include "interpose/posix/mutex.h"
#include "interpose/posix/rwlock.h"
#include "tests/support/gathering.h"
#include "tests/support/suite.h"

SUITE(adaptive_progress);

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;
static atomic_bool finished;
static atomic_int arrivals;

/* Leaves only when the other reader has come in, or seems to be kept out. */
static int read_in_relay(void *unused)
{
    (void)unused;
    while (!finished) {
        require_ok(rdlock(&rwlock));

        struct timespec patience = time_in(CLOCK_MONOTONIC, 1000);

        for (int mine = ++arrivals; arrivals == mine && !has_passed(CLOCK_MONOTONIC, patience);)
            usleep(100);
        require_ok(unlock_rwlock(&rwlock));
    }
    return 0;
}

Test(adaptive_progress, a_writer_gets_in_between_readers_that_always_overlap)
{
    struct actor *readers[] = {actor_new(), actor_new()};

    for (int i = 0; i < 2; i++)
        actor_begin(readers[i], read_in_relay, NULL);
    for (int round = 0; round < 5; round++) {
        for (int before = arrivals; arrivals < before + 4;)
            usleep(100);
        check_ok(pass_through_write(&rwlock));
    }
    finished = true;
    for (int i = 0; i < 2; i++)
        check_ok(actor_result(readers[i]));
}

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

static bool mutex_is_reserved(void)
{
    return atomic_load(&((struct mutex *)&mutex)->adaptive.word) & MUTEX_RESERVED;
}

static bool rwlock_shows(uint64_t flag)
{
    return atomic_load(&((struct rwlock *)&rwlock)->adaptive.state) & flag;
}

static bool it_is_the_readers_turn(void)
{
    return rwlock_shows(RW_READERS_TURN);
}

static bool rwlock_is_reserved(void)
{
    return rwlock_shows(RW_RESERVED);
}

/* As if the holder kept unlocking, and taking the lock back before the woken thread could. */
static void wake_in_vain_until(bool (*has_asked)(void), atomic_uint *word)
{
    while (!has_asked()) {
        usleep(500);
        futex_wake_one(word);
    }
}

static _Atomic uint64_t *rwlock_state(void)
{
    return &((struct rwlock *)&rwlock)->adaptive.state;
}

Test(adaptive_progress, a_mutex_waiter_that_keeps_losing_reserves_it_but_delays_nobody_for_long)
{
    struct adaptive_mutex *inside = &((struct mutex *)&mutex)->adaptive;
    struct actor *waiter = actor_new();

    check_ok(lock_mutex(&mutex));
    actor_block(waiter, lock_mutex, &mutex);
    wake_in_vain_until(mutex_is_reserved, &inside->word);
    actor_await_stuck(waiter);
    actor_stop_for_good(waiter);
    check_ok(unlock_mutex(&mutex));
    cr_assert(!adaptive_mutex_enter(inside));
    check_ok(pass_through_mutex(&mutex));
    cr_assert(adaptive_mutex_enter(inside));
}

Test(adaptive_progress, so_does_a_writer)
{
    struct adaptive_rwlock *inside = &((struct rwlock *)&rwlock)->adaptive;
    struct actor *writer = actor_new();

    check_ok(wrlock(&rwlock));
    actor_block(writer, wrlock, &rwlock);
    wake_in_vain_until(rwlock_is_reserved, low_half(rwlock_state()));
    actor_await_stuck(writer);
    actor_stop_for_good(writer);
    check_ok(unlock_rwlock(&rwlock));
    cr_assert(!adaptive_enter_write(inside));
    check_ok(pass_through_write(&rwlock));
    cr_assert(adaptive_enter_write(inside));
}

static int read_and_note(void *lock)
{
    require_ok(rdlock(lock));
    finished = true;
    return unlock_rwlock(lock);
}

Test(adaptive_progress, a_reader_that_has_waited_long_is_not_passed_by_a_running_writer)
{
    struct actor *reader = actor_new();

    check_ok(wrlock(&rwlock));
    actor_block(reader, read_and_note, &rwlock);
    wake_in_vain_until(it_is_the_readers_turn, high_half(rwlock_state()));
    check_ok(unlock_rwlock(&rwlock));
    check_ok(pass_through_read(&rwlock)); /* which must not use up the other's turn */
    cr_assert(!adaptive_enter_write(&((struct rwlock *)&rwlock)->adaptive) || finished);
}

Test(adaptive_progress, stopped_rwlock_waiters_stop_neither_readers_nor_writers)
{
    struct actor *waiters[] = {actor_new(), actor_new(), actor_new()};

    check_ok(wrlock(&rwlock));
    actor_block(waiters[0], wrlock, &rwlock);
    actor_block(waiters[1], rdlock, &rwlock);
    actor_block(waiters[2], pass_through_write, &rwlock);
    wake_in_vain_until(it_is_the_readers_turn, high_half(rwlock_state()));
    actor_stop_for_good(waiters[0]);
    actor_stop_for_good(waiters[1]);
    check(lockswap_backstop_count(), 0);
    check_ok(unlock_rwlock(&rwlock));
    check_ok(actor_result(waiters[2]));
    check(lockswap_backstop_count(), 1);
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
