/* Threads that spin often yield their processor in turns. The first tests make up their times. */
#include "algorithms/runtime/courtesy.h"

#include <signal.h>
#include <sys/syscall.h>

#include "algorithms/runtime/clock.h"
#include "algorithms/runtime/fence.h"
#include "algorithms/runtime/futex.h"
#include "algorithms/runtime/scheduling.h"
#include "algorithms/runtime/thread_state.h"
#include "tests/support/gathering.h"
#include "tests/support/sandbox.h"
#include "tests/support/suite.h"

SUITE(courtesy);

static uint64_t now = UINT64_C(1) << 40;

/* Waits every 10 microseconds until its turn ends, and returns how long that took. */
static uint64_t take_turn(void)
{
    const uint64_t began = now;

    while (!courtesy_turn_has_ended(0, now))
        now += 10 * MICROSECOND;
    courtesy_may_yield(0, now);
    return now - began;
}

/* Another thread of the process takes a turn on the processor at each interval meanwhile. */
static void stay_away(unsigned processor, uint64_t absence, uint64_t interval)
{
    const uint64_t yielded = now;
    const struct courtesy own = this_thread()->courtesy;

    for (uint64_t time = interval; time < absence; time += interval)
        courtesy_turn_has_ended(processor, yielded + time);
    this_thread()->courtesy = own;
    now += absence;
    courtesy_note_return(processor, yielded, now);
}

static uint64_t turn_after_absences_of(uint64_t absence)
{
    for (int i = 0; i < 10; i++)
        stay_away(0, absence, MILLISECOND / 2);
    take_turn();
    return take_turn();
}

Test(courtesy, turns_are_short_only_while_many_threads_share_the_processor)
{
    const uint64_t alone = turn_after_absences_of(MICROSECOND);

    cr_assert(alone > 400 * MICROSECOND && alone < 600 * MICROSECOND);
    cr_assert(turn_after_absences_of(20 * MILLISECOND) < alone / 3);
    cr_assert(turn_after_absences_of(MICROSECOND) > alone / 2);
}

Test(courtesy, a_thread_that_seldom_waits_or_often_sleeps_takes_no_turns)
{
    static atomic_uint never_woken;

    for (int i = 0; i < 100; i++)
        check(courtesy_turn_has_ended(0, now += 200 * MICROSECOND), false);
    for (int i = 0; i < 100; i++) {
        futex_wait(&never_woken, 0, NULL, MICROSECOND);
        check(courtesy_turn_has_ended(0, now += 10 * MICROSECOND), false);
    }
}

Test(courtesy, yielding_stops_for_a_while_where_it_serves_a_thread_that_takes_no_turns)
{
    stay_away(0, 100 * MILLISECOND, MILLISECOND / 2);
    check(courtesy_may_yield(0, now), true);
    stay_away(0, 4 * MILLISECOND, FOREVER);
    check(courtesy_may_yield(0, now), true);
    stay_away(0, 4 * MILLISECOND, FOREVER);
    check(courtesy_may_yield(0, now), false);
    check(courtesy_may_yield(1, now), true);
    stay_away(0, 3600 * SECOND, FOREVER);
    check(courtesy_may_yield(0, now + 2 * SECOND), true);
}

Test(courtesy, a_thread_that_becomes_a_real_time_one_stops_yielding)
{
    check(courtesy_may_yield(0, now), true);
    if (sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){1}) != 0)
        cr_skip_test("this user may not use real-time priorities");
    check(courtesy_may_yield(0, now + 20 * MILLISECOND), false);
}

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;
static struct gathering gathering = GATHERING_INITIALIZER;
static pthread_barrier_t barrier;
static sem_t semaphore;
static atomic_int yields;

static void count_yield(int number)
{
    (void)number;
    yields++;
}

static int meet(void *place)
{
    return pthread_barrier_wait(place);
}

static int await_post(void *posted)
{
    return sem_wait(posted);
}

static int time_out(void *held)
{
    const struct timespec soon = time_in(CLOCK_REALTIME, 10000);

    return pthread_mutex_timedlock(held, &soon);
}

static void set_up(void)
{
    check_ok(lock_mutex(&mutex));
    check_ok(wrlock(&rwlock));
    check_ok(pthread_barrier_init(&barrier, NULL, 2));
    check_ok(sem_init(&semaphore, 0, 0));
    check_ok(sigaction(SIGSYS, &(struct sigaction){.sa_handler = count_yield}, NULL));
    install_filter_unseen(filter_for(SYS_sched_yield, SECCOMP_RET_TRAP));
}

struct call {
    action *wait;
    void *object;
};

/* The last wait is in the future, so that no delay can look like a gap that starts a new turn. */
static int call_after_a_turn(void *argument)
{
    const struct call *call = argument;

    this_thread()->courtesy = (struct courtesy){.last_wait = clock_now() + 3600 * SECOND};
    return call->wait(call->object);
}

static int count_yields_in(void *call)
{
    struct actor *waiter = actor_new();

    set_up();
    actor_begin(waiter, call_after_a_turn, call);
    actor_settle(waiter);
    return yields;
}

/* In a process of its own, where no spin has yet failed. */
static int yields_in(action *wait, void *object)
{
    return WEXITSTATUS(in_child(count_yields_in, &(struct call){wait, object}));
}

Test(courtesy, a_thread_that_has_had_its_turn_yields_before_it_spins)
{
    check(yields_in(lock_mutex, &mutex), 1);
    check(yields_in(timedlock_mutex, &mutex), 1);
    check(yields_in(rdlock, &rwlock), 1);
    check(yields_in(wrlock, &rwlock), 1);
    check(yields_in(await_ticket, &gathering), 1);
    check(yields_in(meet, &barrier), 1);
}

Test(courtesy, it_does_not_if_it_could_miss_a_deadline_or_a_signal_or_has_nothing_to_wait_for)
{
    static pthread_rwlock_t biased = PTHREAD_RWLOCK_INITIALIZER;

    heat_up(&biased, WARM);
    check(yields_in(wrlock, &biased), 0);
    check(yields_in(time_out, &mutex), 0);
    check(yields_in(await_post, &semaphore), 0);
}

Test(courtesy, nor_does_it_without_membarrier)
{
    fence_abandon_membarrier();
    check(yields_in(lock_mutex, &mutex), 0);
}

Test(courtesy, nor_does_it_where_the_scheduler_may_not_be_called)
{
    scheduling_configure(SCHEDULING_FAIR);
    check(yields_in(lock_mutex, &mutex), 0);
}
