#include <limits.h>

#include "tests/support/gathering.h"
#include "tests/support/suite.h"

SUITE(deadlines);

static const clockid_t good_clocks[] = {CLOCK_REALTIME, CLOCK_MONOTONIC};
static const clockid_t bad_clocks[] = {CLOCK_BOOTTIME, CLOCK_PROCESS_CPUTIME_ID, -1, 1234};
static const struct timespec bad_nanoseconds[] = {{0, -1}, {0, 1000000000}};
static const struct timespec past = {1, 0};
static const struct timespec negative = {-1, 0};
static const struct timespec negative_and_bad = {-1, -1};

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;
static pthread_cond_t cond = PTHREAD_COND_INITIALIZER;

static __typeof__(&pthread_rwlock_clockrdlock)
    const clock_calls[] = {pthread_rwlock_clockrdlock, pthread_rwlock_clockwrlock};
static __typeof__(&pthread_rwlock_timedrdlock)
    const timed_calls[] = {pthread_rwlock_timedrdlock, pthread_rwlock_timedwrlock};

Test(deadlines, a_bad_clock_gives_einval_even_on_a_free_lock)
{
    for (size_t i = 0; i < LENGTH(bad_clocks); i++) {
        check(pthread_mutex_clocklock(&mutex, bad_clocks[i], &past), EINVAL);
        check(pthread_rwlock_clockrdlock(&rwlock, bad_clocks[i], &past), EINVAL);
        check(pthread_rwlock_clockwrlock(&rwlock, bad_clocks[i], &past), EINVAL);
        check_ok(lock_mutex(&mutex));
        check(pthread_cond_clockwait(&cond, &mutex, bad_clocks[i], &past), EINVAL);
        check_ok(unlock_mutex(&mutex));
    }
}

Test(deadlines, a_free_mutex_is_taken_whatever_the_time)
{
    const struct timespec times[] = {bad_nanoseconds[0], bad_nanoseconds[1], past, negative};

    for (size_t i = 0; i < LENGTH(times); i++) {
        check_ok(pthread_mutex_timedlock(&mutex, &times[i]));
        check(trylock_mutex(&mutex), EBUSY);
        check_ok(unlock_mutex(&mutex));
    }
}

Test(deadlines, a_held_mutex_checks_for_deadlock_then_seconds_then_nanoseconds)
{
    make_mutex(&mutex, PTHREAD_MUTEX_ERRORCHECK);
    check_ok(lock_mutex(&mutex));
    check(pthread_mutex_clocklock(&mutex, CLOCK_BOOTTIME, &past), EINVAL);
    check(pthread_mutex_timedlock(&mutex, &negative_and_bad), EDEADLK);
    check_ok(unlock_mutex(&mutex));

    check_ok(elsewhere(lock_mutex, &mutex));
    check(pthread_mutex_timedlock(&mutex, &negative_and_bad), ETIMEDOUT);
    check(pthread_mutex_timedlock(&mutex, &past), ETIMEDOUT);
    for (size_t i = 0; i < LENGTH(bad_nanoseconds); i++)
        check(pthread_mutex_timedlock(&mutex, &bad_nanoseconds[i]), EINVAL);
}

Test(deadlines, a_rwlock_refuses_bad_nanoseconds_when_free_and_before_edeadlk)
{
    for (int held = 0; held < 2; held++) {
        for (size_t call = 0; call < 2; call++) {
            check(timed_calls[call](&rwlock, &bad_nanoseconds[0]), EINVAL);
            check(timed_calls[call](&rwlock, &negative_and_bad), EINVAL);
            check(clock_calls[call](&rwlock, CLOCK_MONOTONIC, &bad_nanoseconds[1]), EINVAL);
            check(clock_calls[call](&rwlock, CLOCK_BOOTTIME, &past), EINVAL);
        }
        check(wrlock(&rwlock), held ? EDEADLK : 0);
    }
}

Test(deadlines, a_past_deadline_takes_a_free_rwlock_and_times_out_on_a_held_one)
{
    for (size_t i = 0; i < 2 * (size_t)HEATS; i++) {
        heat_up(&rwlock, i / 2);
        check_ok(timed_calls[i % 2](&rwlock, &past));
        check_ok(unlock_rwlock(&rwlock));
        check_ok(timed_calls[i % 2](&rwlock, &negative));
        check_ok(unlock_rwlock(&rwlock));
    }
    check_ok(elsewhere(wrlock, &rwlock));
    for (size_t call = 0; call < 2; call++) {
        check(timed_calls[call](&rwlock, &past), ETIMEDOUT);
        check(timed_calls[call](&rwlock, &negative), ETIMEDOUT);
    }
}

Test(deadlines, a_lock_call_does_not_time_out_before_its_deadline_on_either_clock)
{
    check_ok(elsewhere(lock_mutex, &mutex));
    check_ok(elsewhere(wrlock, &rwlock));
    for (size_t i = 0; i < LENGTH(good_clocks); i++) {
        struct timespec deadline = time_in(good_clocks[i], 15000);

        check(pthread_mutex_clocklock(&mutex, good_clocks[i], &deadline), ETIMEDOUT);
        cr_assert(has_passed(good_clocks[i], deadline));
        for (size_t call = 0; call < 2; call++) {
            deadline = time_in(good_clocks[i], 15000);
            check(clock_calls[call](&rwlock, good_clocks[i], &deadline), ETIMEDOUT);
            cr_assert(has_passed(good_clocks[i], deadline));
        }
    }
}

static int lock_until_the_end_of_time(void *object)
{
    return pthread_mutex_timedlock(object, &(struct timespec){LONG_MAX, 999999999});
}

Test(deadlines, the_largest_deadline_does_not_overflow)
{
    struct actor *other = actor_new();

    check_ok(lock_mutex(&mutex));
    actor_block(other, lock_until_the_end_of_time, &mutex);
    check_ok(unlock_mutex(&mutex));
    check_ok(actor_result(other));
}

Test(deadlines, a_condvar_refuses_bad_nanoseconds_before_unlocking_and_before_eperm)
{
    struct actor *other = actor_new();

    for (int shared = 0; shared < 2; shared++) {
        if (shared)
            make_shared_cond(&cond);
        make_mutex(&mutex, PTHREAD_MUTEX_ERRORCHECK);
        check(pthread_cond_timedwait(&cond, &mutex, &bad_nanoseconds[0]), EINVAL);
        check(pthread_cond_timedwait(&cond, &mutex, &past), EPERM);
        check_ok(lock_mutex(&mutex));
        actor_block(other, pass_through_mutex, &mutex);
        check(pthread_cond_clockwait(&cond, &mutex, CLOCK_MONOTONIC, &bad_nanoseconds[1]), EINVAL);
        actor_await_stuck(other);
        check(pthread_cond_timedwait(&cond, &mutex, &negative), ETIMEDOUT);
        check_ok(unlock_mutex(&mutex));
        check_ok(actor_result(other));
    }
}

Test(deadlines, a_condvar_times_out_on_its_own_clock_unless_the_call_names_one)
{
    pthread_condattr_t attributes;

    check_ok(lock_mutex(&mutex));
    for (size_t i = 0; i < 2 * LENGTH(good_clocks); i++) {
        clockid_t own = good_clocks[i % 2];
        clockid_t named = good_clocks[1 - i % 2];
        struct timespec deadline = time_in(own, 5000);

        pthread_condattr_init(&attributes);
        pthread_condattr_setclock(&attributes, own);
        pthread_condattr_setpshared(&attributes, (int)i / 2);
        check_ok(pthread_cond_init(&cond, &attributes));
        check(pthread_cond_timedwait(&cond, &mutex, &deadline), ETIMEDOUT);
        cr_assert(has_passed(own, deadline));
        deadline = time_in(named, 5000);
        check(pthread_cond_clockwait(&cond, &mutex, named, &deadline), ETIMEDOUT);
        cr_assert(has_passed(named, deadline));
        check(trylock_mutex(&mutex), EBUSY);
        check_ok(pthread_cond_destroy(&cond));
    }
}
