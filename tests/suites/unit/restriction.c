/* Which threads the default locks hold back on many processors. The processors are pretended. */
#include "algorithms/runtime/restriction.h"

#include <sys/syscall.h>
#include <unistd.h>

#include "algorithms/runtime/admission.h"
#include "algorithms/runtime/bell.h"
#include "algorithms/runtime/crowd.h"
#include "algorithms/runtime/futex.h"
#include "algorithms/runtime/sandbox.h"
#include "algorithms/runtime/scheduling.h"
#include "algorithms/runtime/spin.h"
#include "interpose/posix/mutex.h"
#include "interpose/posix/rwlock.h"
#include "tests/support/sandbox.h"
#include "tests/support/suite.h"

SUITE(restriction);

enum { WAITS = 3000, MANY = 64 };

static _Thread_local unsigned pretended_processors;
static _Thread_local uint64_t dice;

/* The library is linked in, and so gets this one. */
int sched_getcpu(void)
{
    unsigned real = 0;

    if (pretended_processors > 0)
        return (int)random_below(&dice, pretended_processors);
    syscall(SYS_getcpu, &real, NULL, NULL);
    return (int)real;
}

static uint64_t locks[2048];

static uint64_t epoch = SECOND;

/* Arrivals from `first` up to `last` microseconds after the epoch, on each of so many processors in
 * turn. Returns the last one's answer. */
static bool arrive(const void *lock, unsigned processors, unsigned first, unsigned last,
                   unsigned gap)
{
    bool is_crowded = false;

    for (unsigned time = first, count = 0; time <= last; time += gap, count++)
        is_crowded = crowd_join(lock, count % processors, epoch + time * MICROSECOND);
    return is_crowded;
}

Test(restriction, a_crowd_takes_five_processors)
{
    for (unsigned processor = 0; processor < 8; processor++)
        check(crowd_is_possible(processor % 4 * 9), false);
    check(crowd_is_possible(1), true);
    check(arrive(locks, 4, 0, 2000, 5), false);
    check(crowd_has_formed(locks), false);
    check(arrive(locks, 5, 2005, 2030, 5), true);
    check(crowd_has_formed(locks), true);
}

Test(restriction, bursts_are_no_crowd)
{
    for (unsigned start = 0; start < 5000; start += 430)
        check(arrive(locks, MANY, start, start + 400, 5), false);
}

Test(restriction, a_crowd_outlasts_short_breaks_and_ends_with_a_long_one)
{
    check(arrive(locks, MANY, 0, 600, 5), true);
    check(arrive(locks, MANY, 1000, 5000, 400), true);
    check(arrive(locks, MANY, 6000, 6100, 5), false);
}

Test(restriction, a_lock_is_not_taken_for_a_crowded_one_with_the_same_hash)
{
    const uint64_t *other = &locks[1];

    while (admission_queue_number(other) != admission_queue_number(locks))
        other++;
    check(arrive(locks, MANY, 0, 600, 5), true);
    check(arrive(other, MANY, 601, 700, 5), false);
    check(crowd_has_formed(other), false);
    check(arrive(locks, MANY, 701, 701, 5), true);
}

/* Makes the lock crowded for longer than a test may last. */
static void pretend_a_crowd(const void *lock)
{
    pretended_processors = MANY;
    for (unsigned processor = 0; processor < MANY; processor++)
        crowd_is_possible(processor);
    epoch = clock_now() - MILLISECOND;
    arrive(lock, MANY, 0, 600, 5);
    require(arrive(lock, MANY, 1000, 100000000, 400));
}

/* What a thread does over and over. Times are in nanoseconds. */
struct habit {
    enum traffic traffic;
    uint64_t waiting;
    uint64_t working;
    unsigned uses;       /* of the lock, while it works */
    unsigned other_uses; /* of one that it never waits for */
    bool alternates;     /* between two locks to wait for */
    bool fails_to_spin;
    bool only_reads;
};

static bool succeed(void *unused)
{
    (void)unused;
    return true;
}

static bool fail(void *unused)
{
    return !succeed(unused);
}

/* It makes up the thread's history. A preemption only adds to the work, and so never makes a thread
 * surplus. */
static bool is_held_back(struct habit habit)
{
    struct recent_waits *waits = &this_thread()->recent_waits;

    pretend_a_crowd(locks);
    *waits = (struct recent_waits){0};
    for (unsigned i = 0; i < WAITS && waits->admitted == 0; i++) {
        void *lock = &locks[habit.alternates && i % 2 == 1];
        struct waiter waiter = waiter_on(lock, NULL);

        restriction_note_uses(lock, habit.uses);
        restriction_note_uses(&locks[2], habit.other_uses);
        spin_credit(lock, MILLISECOND);
        waits->ended = clock_now() - habit.working;
        waits->began = waits->ended - habit.waiting;
        restriction_begin_wait(&(struct arrival){lock, habit.traffic,
                                                 habit.fails_to_spin ? fail : succeed, &waiter,
                                                 .only_reads = habit.only_reads});
    }
    return waits->admitted != 0;
}

static const struct habit mostly_waiting = {ONE_WORD, 20000, 5000, .uses = 1};

Test(restriction, a_thread_that_comes_often_is_surplus_if_it_waits_for_a_fifth_of_its_time)
{
    check(is_held_back((struct habit){ONE_WORD, 1000, 5000, .uses = 1}), false);
    check(is_held_back((struct habit){ONE_WORD, 2500, 5000, .uses = 1}), true);
}

Test(restriction, a_thread_that_comes_seldom_is_surplus_if_a_short_spin_fails)
{
    check(is_held_back((struct habit){ONE_WORD, 90000, 30000, .uses = 1}), false);
    check(is_held_back((struct habit){ONE_WORD, 0, 30000, 1, .fails_to_spin = true}), true);
}

static bool sharer_is_held_back(uint64_t waiting, bool only_reads)
{
    thread_records_made = 2 * MANY;
    return is_held_back(
        (struct habit){PARALLEL_READERS, waiting, 100000, .uses = 1, .only_reads = only_reads});
}

Test(restriction, parallel_readers_are_spared_until_they_wait_for_about_as_long_as_they_work)
{
    check(sharer_is_held_back(60000, true), false);
    check(sharer_is_held_back(100000, true), true);
}

Test(restriction, a_writer_among_parallel_readers_is_surplus_sooner)
{
    check(sharer_is_held_back(30000, false), false);
    check(sharer_is_held_back(45000, false), true);
}

Test(restriction, waits_that_are_spread_over_locks_do_not_add_up)
{
    struct habit habit = mostly_waiting;

    habit.alternates = true;
    check(is_held_back(habit), false);
    check(is_held_back(mostly_waiting), true);
}

Test(restriction, only_uses_of_the_crowded_lock_make_a_thread_hurried)
{
    check(is_held_back((struct habit){ONE_WORD, 100, 5000, 1, .other_uses = 99}), false);
    check(is_held_back((struct habit){ONE_WORD, 100, 5000, .uses = 100}), true);
}

Test(restriction, is_off_in_a_sandbox)
{
    sandbox_enter();
    check(is_held_back(mostly_waiting), false);
}

Test(restriction, needs_no_scheduler_call_where_no_thread_can_be_real_time)
{
    install_filter_unseen(filter_for(SYS_sched_getscheduler, SECCOMP_RET_KILL_PROCESS));
    scheduling_configure(SCHEDULING_FAIR);
    check(is_scheduled_fairly(), true);
    check(is_held_back(mostly_waiting), true);
}

Test(restriction, is_off_if_any_thread_may_be_a_real_time_one)
{
    scheduling_configure(SCHEDULING_UNKNOWN);
    check(is_held_back(mostly_waiting), false);
}

Test(restriction, is_off_if_waiters_may_not_sleep)
{
    wait_configure(WAIT_SPIN);
    check(is_held_back(mostly_waiting), false);
}

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;
static const void *const state_of_mutex = &((struct mutex *)&mutex)->adaptive;
static const struct timespec past;

static void pretend_to_be_surplus(void)
{
    pretended_processors = MANY;
    this_thread()->recent_waits =
        (struct recent_waits){.began = clock_now(), .ended = clock_now(), .waiting = MILLISECOND};
}

static int lock_too_late(void *lock)
{
    return pthread_mutex_timedlock(lock, &past);
}

static int read_too_late(void *lock)
{
    return pthread_rwlock_timedrdlock(lock, &past);
}

static int write_too_late(void *lock)
{
    return pthread_rwlock_timedwrlock(lock, &past);
}

static bool holds_back(action *call, void *lock)
{
    for (unsigned i = 0; i < WAITS; i++) {
        pretend_to_be_surplus();
        check(call(lock), ETIMEDOUT);
        if (this_thread()->recent_waits.admitted != 0)
            return true;
    }
    return false;
}

Test(restriction, applies_to_each_kind_of_wait)
{
    struct actor *holder = actor_new();

    check_ok(actor_do(holder, lock_mutex, &mutex));
    check_ok(actor_do(holder, wrlock, &rwlock));
    pretend_a_crowd(state_of_mutex);
    check(holds_back(lock_too_late, &mutex), true);
    pretend_a_crowd(&rwlock);
    check(holds_back(read_too_late, &rwlock), true);
    check(holds_back(write_too_late, &rwlock), true);
}

Test(restriction, no_longer_runs_once_the_last_thread_has_been_admitted)
{
    admission_await(&mutex, 0, MICROSECOND, NULL);
    admission_await(&mutex, 0, MICROSECOND, NULL); /* nobody would wake it */
    check(admission_backstops, 0);
}

/* Or a thread that mixes such calls with others could be called again and again in one round. */
Test(restriction, a_thread_that_has_not_been_called_keeps_its_round)
{
    const struct deadline soon = no_wait;

    admission_await(&mutex, 0, MICROSECOND, &soon);

    const unsigned round = this_thread()->last_turn.round;

    admission_await(&mutex, 0, MICROSECOND, &soon);
    check(this_thread()->last_turn.round, round);
}

static bool respite_outlasts_bias(void)
{
    struct adaptive_rwlock *inside = &((struct rwlock *)&rwlock)->adaptive;

    make_rwlock(&rwlock, 0);
    inside->respite_ends = 1;
    heat_up(&rwlock, WARM);
    return inside->respite_ends != 0;
}

Test(restriction, a_respite_ends_as_the_lock_becomes_biased_only_in_a_crowd)
{
    check(respite_outlasts_bias(), true);
    pretend_a_crowd(&rwlock);
    check(respite_outlasts_bias(), false);
}

static atomic_uint word;

static int sleep_among(void *groups)
{
    return futex_wait_among(&word, 0, *(unsigned *)groups, clock_now() + 3600 * SECOND);
}

Test(restriction, the_kernel_wakes_the_group_that_is_asked_for)
{
    struct actor *first = actor_new();
    struct actor *second = actor_new();

    actor_block(first, sleep_among, &(unsigned){1});
    actor_block(second, sleep_among, &(unsigned){1U << 31});
    check(futex_wake_among(&word, 2), false);
    check(futex_wake_among(&word, ~1U), true);
    check(actor_result(second), WOKEN);
    check(actor_is_done(first), false);
}

enum { THREADS = 24, VISITS = 20000 };

static atomic_int writers;
static unsigned one_write_in = 2;
static bool all_are_surplus = true;

static void visit(action *take, action *release, void *lock, bool writes)
{
    require_ok(take(lock));
    require(atomic_fetch_add(&writers, writes) == 0);
    writers -= writes;
    require_ok(release(lock));
}

static int crowd_in(void *lock)
{
    dice = (uint64_t)gettid();
    pretended_processors = MANY;
    for (int i = 0; i < VISITS; i++) {
        const bool is_timed = random_below(&dice, 4) == 0;

        if (all_are_surplus)
            pretend_to_be_surplus();
        if (lock == &mutex)
            visit(is_timed ? timedlock_mutex : lock_mutex, unlock_mutex, lock, true);
        else if (random_below(&dice, one_write_in) == 0)
            visit(is_timed ? timedwrlock : wrlock, unlock_rwlock, lock, true);
        else
            visit(is_timed ? timedrdlock : rdlock, unlock_rwlock, lock, false);
    }
    return 0;
}

static void crowd(void *lock)
{
    struct actor *actors[THREADS];

    for (int i = 0; i < THREADS; i++)
        actor_begin(actors[i] = actor_new(), crowd_in, lock);
    for (int i = 0; i < THREADS; i++)
        check_ok(actor_result(actors[i]));
}

Test(restriction, surplus_threads_exclude_each_other_and_all_finish)
{
    pretend_a_crowd(state_of_mutex);
    crowd(&mutex);
    pretend_a_crowd(&rwlock);
    crowd(&rwlock);
}

Test(restriction, the_threads_of_a_crowded_biased_lock_exclude_each_other_and_all_finish)
{
    one_write_in = 32;
    all_are_surplus = false;
    heat_up(&rwlock, HOT);
    pretend_a_crowd(&rwlock);
    crowd(&rwlock);
    cr_assert(bell_rings(&rwlock) > 0);
}
