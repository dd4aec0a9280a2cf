#include <setjmp.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "tests/support/gathering.h"
#include "tests/support/suite.h"

SUITE(condvar);

static struct gathering gathering = GATHERING_INITIALIZER;

Test(condvar, each_signal_wakes_a_waiter_and_one_with_no_waiter_is_forgotten)
{
    struct timespec soon = time_in(CLOCK_REALTIME, 1000);

    check_ok(pthread_cond_signal(&gathering.cond));
    check_ok(pthread_cond_broadcast(&gathering.cond));
    check_ok(lock_mutex(&gathering.mutex));
    check(pthread_cond_timedwait(&gathering.cond, &gathering.mutex, &soon), ETIMEDOUT);
    check_ok(unlock_mutex(&gathering.mutex));

    struct actor *waiters[] = {new_waiter(&gathering), new_waiter(&gathering)};

    check_ok(give_ticket(&gathering));
    check_ok(give_ticket(&gathering));
    check_ok(actor_result(waiters[0]));
    check_ok(actor_result(waiters[1]));
}

static pthread_cond_t *doomed;

static int wait_on_doomed(void *unused)
{
    (void)unused;
    require_ok(lock_mutex(&gathering.mutex));
    gathering.arrived++;
    while (doomed != NULL)
        require_ok(pthread_cond_wait(doomed, &gathering.mutex));
    return unlock_mutex(&gathering.mutex);
}

Test(condvar, it_may_be_destroyed_and_unmapped_right_after_a_broadcast)
{
    struct actor *waiters[] = {actor_new(), actor_new(), actor_new()};

    for (int round = 1; round <= 20; round++) {
        doomed = map_pages(sizeof(pthread_cond_t));
        for (size_t i = 0; i < LENGTH(waiters); i++)
            actor_begin(waiters[i], wait_on_doomed, NULL);
        await_arrivals(&gathering, round * (int)LENGTH(waiters));
        check_ok(lock_mutex(&gathering.mutex));
        check_ok(pthread_cond_broadcast(doomed));
        check_ok(pthread_cond_destroy(doomed));
        check_ok(munmap(doomed, sizeof(pthread_cond_t)));
        doomed = NULL;
        check_ok(unlock_mutex(&gathering.mutex));
        for (size_t i = 0; i < LENGTH(waiters); i++)
            check_ok(actor_result(waiters[i]));
    }
}

Test(condvar, a_waiter_that_arrives_after_a_signal_does_not_take_it)
{
    for (int round = 0; round < 10; round++) {
        struct actor *earlier = new_waiter(&gathering);
        struct timespec soon = time_in(CLOCK_REALTIME, 500);

        check_ok(lock_mutex(&gathering.mutex));
        gathering.tickets++;
        check_ok(pthread_cond_signal(&gathering.cond));
        check(pthread_cond_timedwait(&gathering.cond, &gathering.mutex, &soon), ETIMEDOUT);
        check_ok(unlock_mutex(&gathering.mutex));
        check_ok(actor_result(earlier));
        actor_end(earlier);
    }
}

static int wait_once(void *unused)
{
    (void)unused;
    require_ok(lock_mutex(&gathering.mutex));
    gathering.arrived++;
    return pthread_cond_wait(&gathering.cond, &gathering.mutex);
}

Test(condvar, waiting_with_a_recursive_mutex_held_twice_releases_one_level)
{
    struct actor *waiter = actor_new();

    make_mutex(&gathering.mutex, PTHREAD_MUTEX_RECURSIVE);
    check_ok(actor_do(waiter, lock_mutex, &gathering.mutex));
    actor_block(waiter, wait_once, NULL);
    check(trylock_mutex(&gathering.mutex), EBUSY);
    check_ok(pthread_cond_signal(&gathering.cond));
    check_ok(actor_result(waiter));
    check_ok(actor_do(waiter, unlock_mutex, &gathering.mutex));
    check_ok(actor_do(waiter, unlock_mutex, &gathering.mutex));
    check(actor_do(waiter, unlock_mutex, &gathering.mutex), EPERM);
}

Test(condvar, it_passes_on_eperm_eownerdead_and_enotrecoverable_from_a_robust_mutex)
{
    struct actor *waiters[] = {actor_new(), actor_new()};
    pthread_mutexattr_t attributes;

    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_setrobust(&attributes, PTHREAD_MUTEX_ROBUST);
    check_ok(pthread_mutex_init(&gathering.mutex, &attributes));
    check(pthread_cond_wait(&gathering.cond, &gathering.mutex), EPERM);
    for (int i = 0; i < 2; i++) {
        actor_begin(waiters[i], wait_once, NULL);
        await_arrivals(&gathering, i + 1);
    }
    check_ok(elsewhere(lock_mutex, &gathering.mutex));
    check_ok(pthread_cond_signal(&gathering.cond));
    while (!actor_is_done(waiters[0]) && !actor_is_done(waiters[1]))
        sched_yield();

    int first = actor_is_done(waiters[0]) ? 0 : 1;

    check(actor_result(waiters[first]), EOWNERDEAD);
    check_ok(actor_do(waiters[first], unlock_mutex, &gathering.mutex));
    check_ok(pthread_cond_signal(&gathering.cond));
    check(actor_result(waiters[1 - first]), ENOTRECOVERABLE);
}

static atomic_int handler_unlocks;

static void unlock_in_handler(void *mutex)
{
    require_ok(unlock_mutex(mutex)); /* error-checking, so this shows that it is held */
    handler_unlocks++;
}

static void *wait_to_be_cancelled(void *cancel_self)
{
    require_ok(lock_mutex(&gathering.mutex));
    gathering.arrived++;
    if (cancel_self != NULL)
        pthread_cancel(pthread_self());
    pthread_cleanup_push(unlock_in_handler, &gathering.mutex);
    pthread_cond_wait(&gathering.cond, &gathering.mutex);
    pthread_cleanup_pop(1);
    return NULL;
}

Test(condvar, a_cancelled_waiter_holds_the_mutex_again_before_its_handlers_run)
{
    make_mutex(&gathering.mutex, PTHREAD_MUTEX_ERRORCHECK);
    for (int i = 0; i < 4; i++) {
        bool already_pending = i % 2;
        pthread_t thread;
        void *result;

        if (i == 2)
            make_shared_cond(&gathering.cond);
        pthread_create(&thread, NULL, wait_to_be_cancelled, already_pending ? &thread : NULL);
        await_arrivals(&gathering, i + 1);
        if (!already_pending)
            check_ok(pthread_cancel(thread));
        check_ok(pthread_join(thread, &result));
        check(result, PTHREAD_CANCELED);
        check(handler_unlocks, i + 1);
    }
    check_ok(pthread_cond_destroy(&gathering.cond));
    check_ok(pthread_mutex_destroy(&gathering.mutex));
}

Test(condvar, a_cancelled_waiter_consumes_no_signal)
{
    make_mutex(&gathering.mutex, PTHREAD_MUTEX_ERRORCHECK);
    for (int round = 0; round < 30; round++) {
        pthread_t thread;
        void *result;

        pthread_create(&thread, NULL, wait_to_be_cancelled, NULL);
        await_arrivals(&gathering, 2 * round + 1);

        struct actor *other = new_waiter(&gathering);

        check_ok(lock_mutex(&gathering.mutex));
        gathering.tickets++;
        check_ok(pthread_cancel(thread));
        check_ok(pthread_cond_signal(&gathering.cond));
        check_ok(unlock_mutex(&gathering.mutex));
        check_ok(pthread_join(thread, &result));
        if (result != PTHREAD_CANCELED) /* it woke first, and so had a right to the signal */
            check_ok(pthread_cond_signal(&gathering.cond));
        check_ok(actor_result(other));
        actor_end(other);
    }
}

/* glibc cancels a thread that sleeps by sending it this signal, and hides it from sigprocmask(). */
#define CANCEL_SIGNAL_BIT (UINT64_C(1) << (__SIGRTMIN - 1))

static int wait_with_cancel_signal_held_up(void *unused)
{
    const uint64_t mask = CANCEL_SIGNAL_BIT;

    (void)unused;
    require_ok(syscall(SYS_rt_sigprocmask, SIG_BLOCK, &mask, NULL, sizeof mask));
    await_ticket(&gathering);
    pthread_testcancel();
    fputs("the wait returned before its cancellation had arrived\n", stderr);
    abort();
}

static void let_cancel_signal_in(int signal_number, siginfo_t *information, void *context)
{
    (void)signal_number;
    (void)information;
    ((ucontext_t *)context)->uc_sigmask.__val[0] &= ~CANCEL_SIGNAL_BIT;
}

/* A signal that came later could cancel the thread after it had disabled cancellation, or replace
 * the value that it returns. */
Test(condvar, a_wait_does_not_return_while_a_cancellation_is_on_its_way)
{
    const struct sigaction handler = {.sa_sigaction = let_cancel_signal_in, .sa_flags = SA_SIGINFO};
    struct actor *waiter = actor_new();
    void *result;

    sigaction(SIGUSR1, &handler, NULL);
    actor_block(waiter, wait_with_cancel_signal_held_up, NULL);
    check_ok(pthread_cancel(waiter->thread));
    check_ok(give_ticket(&gathering));
    while (pthread_tryjoin_np(waiter->thread, &result) != 0) {
        usleep(2000); /* a wait that returns too soon has this long to show it */
        pthread_kill(waiter->thread, SIGUSR1);
    }
    check(result, PTHREAD_CANCELED);
    free(waiter);
}

static sigjmp_buf escape;

static void jump_out(int signal_number)
{
    siglongjmp(escape, signal_number);
}

static int wait_until_interrupted(void *unused)
{
    if (sigsetjmp(escape, 1) == 0)
        return wait_once(unused) + 1;
    return unlock_mutex(&gathering.mutex);
}

Test(condvar, a_signal_handler_that_jumps_out_of_a_wait_leaves_it_as_a_cancellation_would)
{
    struct actor *jumper = actor_new();

    make_mutex(&gathering.mutex, PTHREAD_MUTEX_ERRORCHECK);
    sigaction(SIGUSR1, &(struct sigaction){.sa_handler = jump_out}, NULL);
    actor_block(jumper, wait_until_interrupted, NULL);
    actor_await_sleep(jumper);
    check_ok(pthread_kill(jumper->thread, SIGUSR1));
    check_ok(actor_result(jumper));

    struct actor *waiter = new_waiter(&gathering);

    check_ok(give_ticket(&gathering));
    check_ok(actor_result(waiter));
    check_ok(pthread_cond_destroy(&gathering.cond));
}
