/* Nobody starves on the adaptive backends, and a waiter that is stopped stops nobody else. A
 * failure here is a hang: the tests count on no speed. */
#include <unistd.h>

#include "interpose/mutex.h"
#include "interpose/rwlock.h"
#include "tests/support/gathering.h"
#include "tests/support/suite.h"

SUITE(adaptive_progress);

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;
static atomic_bool finished;
static atomic_int arrivals;

/* Leaves only when the other reader has come in, or plainly is being kept out. */
static int read_in_relay(void *unused)
{
    (void)unused;
    while (!finished) {
        require_ok(rdlock(&rwlock));

        struct timespec patience = time_in(CLOCK_MONOTONIC, 20000);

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

Test(adaptive_progress, a_writer_does_not_inherit_the_time_that_a_reader_has_waited)
{
    struct adaptive_rwlock *lock = &((struct rwlock *)&rwlock)->adaptive;
    struct actor *reader = actor_new();
    struct actor *writer = actor_new();

    check_ok(wrlock(&rwlock));
    actor_block(reader, rdlock, &rwlock);
    usleep(50000);
    actor_block(writer, wrlock, &rwlock);
    actor_stop_for_good(writer);

    unsigned released = (unsigned)(clock_now() / MILLISECOND);

    check_ok(unlock_rwlock(&rwlock));
    check_ok(actor_result(reader));
    check(atomic_load(&lock->waiting_since) - (released - 4) < INT32_MAX, true);
}

static bool mutex_is_reserved(void)
{
    return atomic_load(&((struct mutex *)&mutex)->adaptive.word) & MUTEX_RESERVED;
}

static bool it_is_the_readers_turn(void)
{
    return atomic_load(&((struct rwlock *)&rwlock)->adaptive.state) & RW_READERS_TURN;
}

static int enter_and_note(void *lock)
{
    require_ok(lock == &mutex ? lock_mutex(lock) : rdlock(lock));
    finished = true;
    return lock == &mutex ? unlock_mutex(lock) : unlock_rwlock(lock);
}

Test(adaptive_progress, a_mutex_waiter_that_has_waited_long_gets_the_next_turn)
{
    struct actor *waiter = actor_new();

    check_ok(lock_mutex(&mutex));
    actor_block(waiter, enter_and_note, &mutex);
    while (!mutex_is_reserved())
        usleep(100);
    check_ok(unlock_mutex(&mutex));
    cr_assert(!adaptive_mutex_enter(&((struct mutex *)&mutex)->adaptive) || finished);
}

Test(adaptive_progress, a_reader_that_has_waited_long_is_not_passed_by_a_running_writer)
{
    struct actor *reader = actor_new();

    check_ok(wrlock(&rwlock));
    actor_block(reader, enter_and_note, &rwlock);
    while (!it_is_the_readers_turn())
        usleep(100);
    check_ok(unlock_rwlock(&rwlock));
    check_ok(pass_through_read(&rwlock)); /* which must not use up the other's turn */
    cr_assert(!adaptive_enter_write(&((struct rwlock *)&rwlock)->adaptive) || finished);
}

static int write_and_note(void *lock)
{
    require_ok(wrlock(lock));
    finished = true;
    return unlock_rwlock(lock);
}

Test(adaptive_progress, a_writer_that_has_waited_long_is_not_passed_by_a_running_one)
{
    struct actor *writer = actor_new();

    check_ok(wrlock(&rwlock));
    actor_block(writer, write_and_note, &rwlock);
    while (!(atomic_load(&((struct rwlock *)&rwlock)->adaptive.state) & RW_WRITERS_TURN))
        usleep(100);
    check_ok(unlock_rwlock(&rwlock));
    check_ok(wrlock(&rwlock));
    cr_assert(finished);
}

Test(adaptive_progress, a_mutex_waiter_stopped_at_the_front_does_not_stop_the_line)
{
    struct actor *front = actor_new();
    struct actor *behind = actor_new();

    check_ok(lock_mutex(&mutex));
    actor_block(front, lock_mutex, &mutex);
    actor_block(behind, pass_through_mutex, &mutex);
    while (!mutex_is_reserved())
        usleep(100);
    actor_stop_for_good(front);
    check_ok(unlock_mutex(&mutex));
    check_ok(actor_result(behind));
    check_ok(pass_through_mutex(&mutex));
}

Test(adaptive_progress, stopped_rwlock_waiters_stop_neither_readers_nor_writers)
{
    struct actor *waiters[] = {actor_new(), actor_new(), actor_new()};

    check_ok(wrlock(&rwlock));
    actor_block(waiters[0], wrlock, &rwlock);
    actor_block(waiters[1], rdlock, &rwlock);
    actor_block(waiters[2], pass_through_write, &rwlock);
    while (!it_is_the_readers_turn())
        usleep(100);
    actor_stop_for_good(waiters[0]);
    actor_stop_for_good(waiters[1]);
    check_ok(unlock_rwlock(&rwlock));
    check_ok(actor_result(waiters[2]));
    check_ok(pass_through_read(&rwlock));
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
