/* Semaphores: errors, signals, cancellation, and sharing with a process that has only glibc. */
#include <fcntl.h>
#include <signal.h>
#include <sys/mman.h>
#include <unistd.h>

#include "tests/support/libc.h"
#include "tests/support/suite.h"

SUITE(semaphore);

static sem_t semaphore;

static int value_of(sem_t *object)
{
    int value;

    require_ok(sem_getvalue(object, &value));
    return value;
}

static int error_of(int result)
{
    require(result == 0 || result == -1);
    return result == 0 ? 0 : errno;
}

static int wait_untimed(void *object)
{
    return error_of(sem_wait(object));
}

static int wait_timed(void *object)
{
    const struct timespec end = time_in(CLOCK_REALTIME, NEVER_REACHED);

    return error_of(sem_timedwait(object, &end));
}

static int wait_clocked(void *object)
{
    const struct timespec end = time_in(CLOCK_MONOTONIC, NEVER_REACHED);

    return error_of(sem_clockwait(object, CLOCK_MONOTONIC, &end));
}

static action *const waits[] = {wait_untimed, wait_timed, wait_clocked};

Test(semaphore, each_wait_takes_one_and_leaves_errno_alone)
{
    check_ok(sem_init(&semaphore, 0, LENGTH(waits)));
    for (size_t i = 0; i < LENGTH(waits); i++) {
        errno = EDOM;
        check_ok(waits[i](&semaphore));
        check(errno, EDOM);
        check(value_of(&semaphore), LENGTH(waits) - 1 - i);
    }
    check(error_of(sem_trywait(&semaphore)), EAGAIN);
}

Test(semaphore, a_post_ends_just_one_wait)
{
    struct actor *waiters[LENGTH(waits)];

    check_ok(sem_init(&semaphore, 0, 0));
    for (size_t i = 0; i < LENGTH(waits); i++)
        actor_block(waiters[i] = actor_new(), waits[i], &semaphore);
    for (size_t i = 0; i < LENGTH(waits); i++) {
        actor_await_stuck(waiters[i]);
        check(value_of(&semaphore), 0);
        check_ok(sem_post(&semaphore));
        check_ok(actor_result(waiters[i]));
    }
}

Test(semaphore, a_bad_deadline_is_an_error_even_if_there_is_no_need_to_wait)
{
    const struct timespec bad[] = {{.tv_nsec = -1}, {.tv_nsec = 1000000000}};

    for (int value = 0; value < 2; value++) {
        check_ok(sem_init(&semaphore, 0, value));
        for (size_t i = 0; i < LENGTH(bad); i++) {
            check(error_of(sem_timedwait(&semaphore, &bad[i])), EINVAL);
            check(error_of(sem_clockwait(&semaphore, CLOCK_MONOTONIC, &bad[i])), EINVAL);
        }
        check(error_of(sem_clockwait(&semaphore, CLOCK_BOOTTIME, &(struct timespec){0})), EINVAL);
        check(value_of(&semaphore), value);
    }
}

Test(semaphore, a_deadline_that_has_passed_matters_only_if_there_is_a_need_to_wait)
{
    const struct timespec past[] = {{0}, {.tv_sec = -1}};

    for (size_t i = 0; i < LENGTH(past); i++) {
        check_ok(sem_init(&semaphore, 0, 2));
        check_ok(sem_timedwait(&semaphore, &past[i]));
        check_ok(sem_clockwait(&semaphore, CLOCK_MONOTONIC, &past[i]));
        check(error_of(sem_timedwait(&semaphore, &past[i])), ETIMEDOUT);
        check(error_of(sem_clockwait(&semaphore, CLOCK_MONOTONIC, &past[i])), ETIMEDOUT);
    }
}

Test(semaphore, a_wait_times_out_by_its_own_clock_and_no_sooner)
{
    const long microseconds[] = {5, 2000};

    check_ok(sem_init(&semaphore, 0, 0));
    for (size_t i = 0; i < LENGTH(microseconds); i++) {
        struct timespec end = time_in(CLOCK_REALTIME, microseconds[i]);

        check(error_of(sem_timedwait(&semaphore, &end)), ETIMEDOUT);
        check(has_passed(CLOCK_REALTIME, end), true);
        end = time_in(CLOCK_MONOTONIC, microseconds[i]);
        check(error_of(sem_clockwait(&semaphore, CLOCK_MONOTONIC, &end)), ETIMEDOUT);
        check(has_passed(CLOCK_MONOTONIC, end), true);
    }
}

static void do_nothing(int number)
{
    (void)number;
}

static void post(int number)
{
    (void)number;
    require_ok(sem_post(&semaphore));
}

static int interrupted(action *wait, void (*handler)(int), int flags)
{
    struct actor *waiter = actor_new();

    sigaction(SIGUSR1, &(struct sigaction){.sa_handler = handler, .sa_flags = flags}, NULL);
    check_ok(sem_init(&semaphore, 0, 0));
    actor_block(waiter, wait, &semaphore);
    actor_await_sleep(waiter); /* a signal that comes sooner interrupts nothing */
    check_ok(pthread_kill(waiter->thread, SIGUSR1));
    return actor_result(waiter);
}

Test(semaphore, a_signal_ends_a_wait_with_eintr)
{
    for (size_t i = 0; i < LENGTH(waits); i++)
        check(interrupted(waits[i], do_nothing, 0), EINTR);
}

Test(semaphore, a_handler_may_post_and_sa_restart_resumes_the_wait)
{
    check_ok(interrupted(wait_untimed, post, SA_RESTART));
    check(value_of(&semaphore), 0);
}

Test(semaphore, sa_restart_does_not_resume_a_timed_wait)
{
    check(interrupted(wait_timed, post, SA_RESTART), EINTR);
    check(value_of(&semaphore), 1);
}

static void *wait_with_cancellation_pending(void *wait)
{
    pthread_cancel(pthread_self());
    ((action *)wait)(&semaphore);
    return NULL;
}

static bool ends_cancelled(pthread_t thread)
{
    void *result;

    check_ok(pthread_join(thread, &result));
    return result == PTHREAD_CANCELED;
}

/* glibc's sem_clockwait() alone does not look for a cancellation unless it has to wait. */
Test(semaphore, a_cancellation_that_is_pending_acts_before_anything_is_taken)
{
    for (size_t i = 0; i < 2 * LENGTH(waits); i++) {
        const int value = (int)i % 2;
        pthread_t thread;

        if (value > 0 && waits[i / 2] == wait_clocked)
            continue;
        check_ok(sem_init(&semaphore, 0, value));
        check_ok(
            pthread_create(&thread, NULL, wait_with_cancellation_pending, (void *)waits[i / 2]));
        check(ends_cancelled(thread), true);
        check(value_of(&semaphore), value);
    }
}

Test(semaphore, a_waiter_can_be_cancelled_and_uses_up_no_post)
{
    check_ok(sem_init(&semaphore, 0, 0));
    for (size_t i = 0; i < LENGTH(waits); i++) {
        struct actor *waiter = actor_new();

        actor_block(waiter, waits[i], &semaphore);
        check_ok(pthread_cancel(waiter->thread));
        check(ends_cancelled(waiter->thread), true);
        check_ok(sem_post(&semaphore));
        check_ok(sem_trywait(&semaphore));
    }
}

static int wait_and_unmap(void *object)
{
    require_ok(sem_wait(object));
    require_ok(sem_destroy(object));
    return munmap(object, sizeof(sem_t));
}

Test(semaphore, a_waiter_may_unmap_it_while_the_post_is_still_returning)
{
    struct actor *waiter = actor_new();

    for (int i = 0; i < 100; i++) {
        sem_t *object = map_pages(sizeof *object);

        check_ok(sem_init(object, 0, 0));
        actor_begin(waiter, wait_and_unmap, object);
        check_ok(sem_post(object));
        check_ok(actor_result(waiter));
    }
}

enum { RALLIES = 300 };

static int peer_returns_every_serve(void *argument)
{
    sem_t **sides = argument;

    for (int i = 0; i < RALLIES; i++)
        if (LIBC(sem_wait)(sides[0]) != 0 || LIBC(sem_post)(sides[1]) != 0)
            return 1;
    return 0;
}

static int start_peer(void *sides)
{
    return in_child(peer_returns_every_serve, sides);
}

Test(semaphore, a_named_and_a_shared_one_work_with_a_process_that_has_only_glibc)
{
    struct actor *parent = actor_new();
    char name[64];

    snprintf(name, sizeof name, "/lockswap-test-%d", getpid());

    sem_t *sides[] = {sem_open(name, O_CREAT | O_EXCL, 0600, 0), map_pages(sizeof(sem_t))};

    check(sides[0] != SEM_FAILED, true);
    check_ok(sem_unlink(name));
    check_ok(sem_init(sides[1], 1, 0));
    actor_begin(parent, start_peer, sides);
    for (size_t i = 0; i < RALLIES; i++) {
        check_ok(sem_post(sides[0]));
        check_ok(waits[i % LENGTH(waits)](sides[1]));
    }
    check_ok(actor_result(parent));
    check(value_of(sides[0]) + value_of(sides[1]), 0);
}
