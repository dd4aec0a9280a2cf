/* A condvar wakes the waiters that glibc's would, and no others. Each test runs through the pthread
 * calls and through C11's. */
#include <signal.h>
#include <threads.h>
#include <unistd.h>

#include "tests/suites/waiting/blocked.h"
#include "tests/support/suite.h"

SUITE(as_glibc_condvar);

#define WORKERS 32

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t cond = PTHREAD_COND_INITIALIZER;
static bool uses_c11;
static int waits, wake_ups; /* under the mutex */

static int wait_until(const struct timespec *time)
{
    int result;

    waits++;
    /* The callers count the wake-ups, so there is no loop.
     * NOLINTBEGIN(bugprone-spuriously-wake-up-functions,cert-con36-c,cert-con54-cpp) */
    if (!uses_c11)
        result = time != NULL ? pthread_cond_timedwait(&cond, &mutex, time)
                              : pthread_cond_wait(&cond, &mutex);
    else if (time != NULL)
        result =
            cnd_timedwait((cnd_t *)&cond, (mtx_t *)&mutex, time) == thrd_timedout ? ETIMEDOUT : 0;
    else
        result = cnd_wait((cnd_t *)&cond, (mtx_t *)&mutex);
    /* NOLINTEND(bugprone-spuriously-wake-up-functions,cert-con36-c,cert-con54-cpp) */
    wake_ups += result == 0;
    return result;
}

static int send_signal(void)
{
    return uses_c11 ? cnd_signal((cnd_t *)&cond) : pthread_cond_signal(&cond);
}

static int read_under_mutex(const int *count)
{
    require_ok(lock_mutex(&mutex));

    const int value = *count;

    require_ok(unlock_mutex(&mutex));
    return value;
}

static void await_count(const int *count, int wanted)
{
    while (read_under_mutex(count) < wanted)
        usleep(100);
}

static void unlock_on_cancellation(void *unused)
{
    (void)unused;
    require_ok(unlock_mutex(&mutex));
}

static int be_an_idle_worker(void *unused)
{
    require_ok(lock_mutex(&mutex));
    pthread_cleanup_push(unlock_on_cancellation, unused);
    for (;;)
        wait_until(NULL);
    pthread_cleanup_pop(false);
    return 0;
}

static struct actor *new_idle_worker(int priority)
{
    struct actor *worker = actor_new();
    const int before = read_under_mutex(&waits);

    if (priority > 0 &&
        pthread_setschedparam(worker->thread, SCHED_FIFO, &(struct sched_param){priority}) != 0)
        cr_skip_test("this user may not use real-time priorities");
    actor_begin(worker, be_an_idle_worker, NULL);
    await_count(&waits, before + 1);
    await_sleep_with_no_limit(worker);
    return worker;
}

static void await_all_asleep(struct actor **workers, size_t count)
{
    for (int seen = -1; seen != read_under_mutex(&waits);) {
        seen = read_under_mutex(&waits);
        for (size_t i = 0; i < count; i++)
            await_sleep_with_no_limit(workers[i]);
    }
}

static void keep_to_one_processor(void)
{
    cpu_set_t one = {0};

    CPU_SET(sched_getcpu(), &one);
    check_ok(sched_setaffinity(0, sizeof one, &one));
}

/* The signal may be the cancelled worker's, which then passes it on. */
static void cancel_workers_as_they_are_signalled(int priority)
{
    struct actor *workers[8];

    for (size_t i = 0; i < LENGTH(workers); i++)
        workers[i] = new_idle_worker(priority);
    for (int round = 0; round < 40; round++) {
        struct actor *victim = new_idle_worker(0);
        const int signals = round % 4;

        uses_c11 = round % 8 >= 4;
        check_ok(lock_mutex(&mutex));
        wake_ups = 0;
        check_ok(pthread_cancel(victim->thread));
        for (int i = 0; i < signals; i++)
            check_ok(send_signal());
        check_ok(unlock_mutex(&mutex));
        check_ok(pthread_join(victim->thread, NULL));
        await_all_asleep(workers, LENGTH(workers));
        check(read_under_mutex(&wake_ups), signals);
        free(victim);
    }
}

Test(as_glibc_condvar, cancelling_an_idle_worker_neither_adds_a_wake_up_nor_loses_one)
{
    cancel_workers_as_they_are_signalled(0);
}

Test(as_glibc_condvar, a_cancelled_worker_ends_though_the_others_have_a_higher_priority)
{
    keep_to_one_processor();
    cancel_workers_as_they_are_signalled(1);
}

static struct timespec deadline;

static int wait_until_the_deadline(void *unused)
{
    (void)unused;
    require_ok(lock_mutex(&mutex));
    while (wait_until(&deadline) == 0)
        continue;
    return unlock_mutex(&mutex);
}

static void do_nothing(int number)
{
    (void)number;
}

/* Each woken thread waits again, and one more comes between two signals. On a slow machine the
 * deadline may pass before the signals are sent, so there can be fewer wake-ups. */
Test(as_glibc_condvar, a_timed_wait_that_no_signal_was_meant_for_times_out)
{
    struct actor *waiters[WORKERS];
    const int signals = 4;

    sigaction(SIGUSR2, &(struct sigaction){.sa_handler = do_nothing}, NULL);
    for (int i = 0; i < WORKERS; i++)
        waiters[i] = actor_new();
    for (int round = 0; round < 2; round++) {
        const struct timespec past = {0};

        uses_c11 = round == 1;
        waits = wake_ups = 0;
        deadline = time_in(CLOCK_REALTIME, 200000);
        for (int i = 0; i < WORKERS; i++)
            actor_begin(waiters[i], wait_until_the_deadline, NULL);
        await_count(&waits, WORKERS);
        for (int i = 0; i < signals; i++) {
            check_ok(lock_mutex(&mutex));
            check_ok(send_signal());
            check(wait_until(&past), ETIMEDOUT);
            check_ok(unlock_mutex(&mutex));
        }

        const bool in_time = !has_passed(CLOCK_REALTIME, deadline);

        for (int i = 0; i < WORKERS; i += 2)
            check_ok(pthread_kill(waiters[i]->thread, SIGUSR2));
        for (int i = 0; i < WORKERS; i++)
            check_ok(actor_result(waiters[i]));
        cr_assert(in_time ? wake_ups == signals : wake_ups <= signals, "%d wake-ups", wake_ups);
    }
}

static int wait_once(void *unused)
{
    (void)unused;
    require_ok(lock_mutex(&mutex));
    require_ok(wait_until(NULL));
    return unlock_mutex(&mutex);
}

static int signal_under_the_mutex(void *unused)
{
    (void)unused;
    require_ok(lock_mutex(&mutex));
    require_ok(send_signal());
    return unlock_mutex(&mutex);
}

/* The signaller can have the mutex only once the second wait has begun. */
static int wait_twice(void *signaller)
{
    require_ok(lock_mutex(&mutex));
    require_ok(wait_until(NULL));
    actor_begin(signaller, signal_under_the_mutex, NULL);
    require_ok(wait_until(NULL));
    return unlock_mutex(&mutex);
}

/* The first waiter that the broadcast wakes preempts it and waits again. A signal then follows,
 * while the broadcast has yet to reach a waiter that came later. */
Test(as_glibc_condvar, a_signal_is_not_spent_on_a_waiter_that_a_broadcast_is_about_to_wake)
{
    keep_to_one_processor();

    struct actor *first = actor_new(), *urgent = actor_new(), *later = actor_new();
    struct actor *signaller = actor_new();

    if (pthread_setschedparam(first->thread, SCHED_FIFO, &(struct sched_param){3}) != 0)
        cr_skip_test("this user may not use real-time priorities");
    check_ok(pthread_setschedparam(urgent->thread, SCHED_FIFO, &(struct sched_param){2}));
    check_ok(pthread_setschedparam(signaller->thread, SCHED_FIFO, &(struct sched_param){1}));
    actor_block(first, wait_once, NULL);
    actor_block(urgent, wait_twice, signaller);
    check_ok(send_signal());
    check_ok(actor_result(first));
    actor_block(later, wait_once, NULL);
    check_ok(pthread_cond_broadcast(&cond));
    check_ok(actor_result(urgent));
}

Test(as_glibc_condvar, a_worker_that_keeps_coming_back_takes_no_signal_from_an_older_waiter)
{
    struct actor *sleepers[] = {actor_new(), actor_new(), actor_new()};

    for (size_t i = 0; i < LENGTH(sleepers); i++)
        actor_block(sleepers[i], wait_once, NULL);
    for (int i = 1; i <= (int)LENGTH(sleepers); i++) {
        check_ok(send_signal());
        await_count(&wake_ups, i);
        new_idle_worker(i);
    }
    for (size_t i = 0; i < LENGTH(sleepers); i++)
        check_ok(actor_result(sleepers[i]));
}
