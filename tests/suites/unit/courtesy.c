/* Threads that spin often yield their processor in turns. The first tests make up their times. */
#include "algorithms/runtime/courtesy.h"

#include <signal.h>
#include <sys/syscall.h>

#include "algorithms/runtime/clock.h"
#include "algorithms/runtime/fence.h"
#include "tests/support/gathering.h"
#include "tests/support/sandbox.h"
#include "tests/support/suite.h"

SUITE(courtesy);

static uint64_t now = UINT64_C(1) << 40;

/* Waits every 10 microseconds until its turn ends, and returns how long that took. */
static uint64_t take_turn(void)
{
    const uint64_t began = now;

    while (!courtesy_turn_has_ended(now))
        now += 10 * MICROSECOND;
    return now - began;
}

/* Another thread of the process takes a turn on the processor at each interval meanwhile. */
static void stay_away(unsigned processor, uint64_t absence, uint64_t interval)
{
    const uint64_t yielded = now;

    for (uint64_t time = interval; time < absence; time += interval)
        courtesy_may_yield(processor, yielded + time);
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

Test(courtesy, a_thread_that_seldom_waits_takes_no_turns)
{
    for (int i = 0; i < 100; i++)
        check(courtesy_turn_has_ended(now += 2 * MILLISECOND), false);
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
static sem_t semaphore;
static pthread_barrier_t barrier;
static _Thread_local volatile sig_atomic_t has_yielded;

static void note_yield(int number)
{
    (void)number;
    has_yielded = true;
}

static int meet_for_ever(void *unused)
{
    (void)unused;
    for (;;)
        pthread_barrier_wait(&barrier);
    return 0;
}

static void make_every_call_wait(void)
{
    struct actor *holder = actor_new();

    check_ok(actor_do(holder, lock_mutex, &mutex));
    check_ok(actor_do(holder, wrlock, &rwlock));
    check_ok(lock_mutex(&gathering.mutex));
    check_ok(sem_init(&semaphore, 0, 0));
    check_ok(pthread_barrier_init(&barrier, NULL, 2));
    actor_block(holder, meet_for_ever, NULL);
    check_ok(sigaction(SIGSYS, &(struct sigaction){.sa_handler = note_yield}, NULL));
    install_filter_unseen(filter_for(SYS_sched_yield, SECCOMP_RET_TRAP));
}

enum call { MUTEX, READ, WRITE, CONDVAR, SEMAPHORE, BARRIER, CALLS };

static void wait_a_moment(enum call call)
{
    const struct timespec soon = time_in(CLOCK_REALTIME, 5);

    if (call == MUTEX)
        check(pthread_mutex_timedlock(&mutex, &soon), ETIMEDOUT);
    else if (call == READ)
        check(pthread_rwlock_timedrdlock(&rwlock, &soon), ETIMEDOUT);
    else if (call == WRITE)
        check(pthread_rwlock_timedwrlock(&rwlock, &soon), ETIMEDOUT);
    else if (call == CONDVAR)
        check(pthread_cond_timedwait(&gathering.cond, &gathering.mutex, &soon), ETIMEDOUT);
    else if (call == SEMAPHORE)
        check(sem_timedwait(&semaphore, &soon), -1);
    else
        pthread_barrier_wait(&barrier);
}

/* A failure here is a hang. */
Test(courtesy, every_kind_of_wait_yields_in_the_end)
{
    make_every_call_wait();
    for (enum call call = 0; call < CALLS; call++)
        for (has_yielded = false; !has_yielded;)
            wait_a_moment(call);
}

Test(courtesy, none_does_without_membarrier)
{
    fence_abandon_membarrier();
    make_every_call_wait();
    for (int i = 0; i < 3000; i++)
        wait_a_moment(i % CALLS);
    check(has_yielded, false);
}
