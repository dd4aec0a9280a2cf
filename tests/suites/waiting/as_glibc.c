/* What glibc's waiting gives a program beyond POSIX. The defaults must give it too. */
#include <linux/futex.h>
#include <signal.h>
#include <stddef.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "tests/suites/waiting/blocked.h"
#include "tests/support/sandbox.h"
#include "tests/support/suite.h"

SUITE(as_glibc);

static struct objects objects;
static struct gathering *const gathering = &objects.gathering;

Test(as_glibc, a_waiter_that_is_left_behind_sleeps_on_while_a_new_lock_has_its_place)
{
    static struct objects places[BLOCKS];

    for (enum block block = 0; block < BLOCKS; block++) {
        struct objects *place = &places[block];
        struct actor *forgotten = block_on(place, block);
        const long sleeps = sleeps_of(forgotten);

        check_ok(pthread_mutex_init(&place->mutex, NULL));
        check_ok(pthread_rwlock_init(&place->rwlock, NULL));
        check_ok(pthread_cond_init(&place->gathering.cond, NULL));
        for (int i = 0; i < 20000; i++)
            require_ok(pass_through_mutex(&place->mutex));
        heat_up(&place->rwlock, HOT);
        check_ok(pass_through_write(&place->rwlock));
        check_ok(give_ticket(&place->gathering));
        check_ok(pthread_cond_broadcast(&place->gathering.cond));
        await_sleep_with_no_limit(forgotten);
        check(sleeps_of(forgotten), sleeps);
    }
}

Test(as_glibc, the_wake_up_passes_over_a_waiter_that_is_in_a_signal_handler)
{
    struct actor *second = actor_new();

    actor_stop_for_good(block_on(&objects, ON_MUTEX));
    actor_begin(second, pass_through_mutex, &objects.mutex);
    await_sleep_with_no_limit(second);
    unblock(&objects, ON_MUTEX, second);

    struct actor *first = block_on(&objects, ON_CONDVAR);

    second = block_on(&objects, ON_CONDVAR);
    actor_stop_for_good(first);
    unblock(&objects, ON_CONDVAR, second);
}

static atomic_int returns;
static atomic_int interruptions;

static int wait_with_no_loop(void *unused)
{
    (void)unused;
    require_ok(lock_mutex(&gathering->mutex));
    require_ok(pthread_cond_wait(&gathering->cond, &gathering->mutex));
    returns++;
    return unlock_mutex(&gathering->mutex);
}

static void count_interruption(int number)
{
    (void)number;
    interruptions++;
}

Test(as_glibc, a_signal_ends_one_wait_and_an_interruption_ends_none)
{
    struct actor *waiters[] = {actor_new(), actor_new(), actor_new()};

    sigaction(SIGUSR2, &(struct sigaction){.sa_handler = count_interruption}, NULL);
    for (size_t i = 0; i < LENGTH(waiters); i++)
        actor_block(waiters[i], wait_with_no_loop, NULL);
    check_ok(pthread_cond_signal(&gathering->cond));
    check_ok(actor_result(waiters[0]));
    for (int i = 1; i < (int)LENGTH(waiters); i++) {
        check_ok(pthread_kill(waiters[i]->thread, SIGUSR2));
        while (interruptions < i)
            usleep(100);
        await_sleep_with_no_limit(waiters[i]);
    }
    check(returns, 1);
}

static int give_ticket_and_keep_the_mutex(void *unused)
{
    (void)unused;
    require_ok(lock_mutex(&gathering->mutex));
    gathering->tickets++;
    return pthread_cond_broadcast(&gathering->cond);
}

Test(as_glibc, a_signal_under_the_mutex_arrives_whichever_thread_unlocks)
{
    struct actor *waiter = new_waiter(gathering);

    check_ok(elsewhere(give_ticket_and_keep_the_mutex, NULL));
    check_ok(unlock_mutex(&gathering->mutex));
    check_ok(actor_result(waiter));

    waiter = new_waiter(gathering);
    check_ok(lock_mutex(&gathering->mutex));
    gathering->tickets++;
    check_ok(elsewhere(unlock_mutex, &gathering->mutex));
    check_ok(pthread_cond_signal(&gathering->cond));
    check_ok(actor_result(waiter));
}

static int wait_on_with(pthread_cond_t *cond, pthread_mutex_t *mutex)
{
    require_ok(lock_mutex(mutex));
    require_ok(pthread_cond_wait(cond, mutex));
    return unlock_mutex(mutex);
}

static int wait_with_the_usual_mutex(void *cond)
{
    return wait_on_with(cond, &gathering->mutex);
}

static int wait_with_another_mutex(void *cond)
{
    return wait_on_with(cond, &objects.mutex);
}

Test(as_glibc, signals_to_two_condvars_under_one_mutex_both_arrive)
{
    static pthread_cond_t conds[2];
    struct actor *waiters[] = {actor_new(), actor_new()};

    for (int i = 0; i < 2; i++)
        actor_block(waiters[i], wait_with_the_usual_mutex, &conds[i]);
    check_ok(lock_mutex(&gathering->mutex));
    for (int i = 0; i < 2; i++)
        check_ok(pthread_cond_signal(&conds[i]));
    check_ok(unlock_mutex(&gathering->mutex));
    for (int i = 0; i < 2; i++)
        check_ok(actor_result(waiters[i]));
}

Test(as_glibc, a_waiter_does_not_wait_for_the_unlock_of_a_mutex_that_is_not_its_own)
{
    struct actor *usual = actor_new();
    struct actor *other = actor_new();

    actor_block(usual, wait_with_the_usual_mutex, &gathering->cond);
    actor_block(other, wait_with_another_mutex, &gathering->cond);
    check_ok(lock_mutex(&gathering->mutex));
    check_ok(pthread_cond_broadcast(&gathering->cond));
    check_ok(actor_result(other));
    check_ok(unlock_mutex(&gathering->mutex));
    check_ok(actor_result(usual));
}

Test(as_glibc, the_waiter_of_the_highest_real_time_priority_is_woken_first)
{
    struct actor *waiters[] = {actor_new(), actor_new(), actor_new()};

    for (int i = 0; i < (int)LENGTH(waiters); i++)
        if (pthread_setschedparam(waiters[i]->thread, SCHED_FIFO, &(struct sched_param){1 + i}) !=
            0)
            cr_skip_test("this user may not use real-time priorities");
    check_ok(lock_mutex(&objects.mutex));
    for (size_t i = 0; i < LENGTH(waiters); i++)
        actor_block(waiters[i], lock_mutex, &objects.mutex);
    for (size_t i = LENGTH(waiters); i-- > 0;) {
        check_ok(unlock_mutex(&objects.mutex));
        check_ok(actor_result(waiters[i]));
    }

    for (size_t i = 0; i < LENGTH(waiters); i++)
        actor_block(waiters[i], wait_with_the_usual_mutex, &gathering->cond);
    for (size_t i = LENGTH(waiters); i-- > 0;) {
        check_ok(pthread_cond_signal(&gathering->cond));
        check_ok(actor_result(waiters[i]));
    }
}

Test(as_glibc, a_real_time_thread_that_waits_later_does_not_take_the_wake_up)
{
    cpu_set_t one = {0};

    CPU_SET(sched_getcpu(), &one);
    check_ok(sched_setaffinity(0, sizeof one, &one));

    struct actor *early = actor_new();
    struct actor *late = actor_new();

    if (pthread_setschedparam(late->thread, SCHED_FIFO, &(struct sched_param){1}) != 0)
        cr_skip_test("this user may not use real-time priorities");
    actor_block(early, wait_with_the_usual_mutex, &gathering->cond);
    check_ok(lock_mutex(&gathering->mutex));
    actor_block(late, wait_with_the_usual_mutex, &gathering->cond);
    check_ok(pthread_cond_signal(&gathering->cond));
    check_ok(unlock_mutex(&gathering->mutex));
    check_ok(actor_result(early));
}

static int lock_priority_futex(void *word)
{
    return (int)syscall(SYS_futex, word, FUTEX_LOCK_PI_PRIVATE, 0, NULL, NULL, 0);
}

Test(as_glibc, a_signal_arrives_though_the_condvar_is_put_to_another_use_before_the_unlock)
{
    struct actor *waiter = new_waiter(gathering);
    int *words = (int *)&gathering->cond;

    check_ok(give_ticket_and_keep_the_mutex(NULL));
    check_ok(pthread_cond_destroy(&gathering->cond));
    await_sleep_with_no_limit(waiter);
    for (size_t i = 0; i < sizeof gathering->cond / sizeof *words; i++) {
        words[i] = gettid();
        actor_block(actor_new(), lock_priority_futex, &words[i]);
    }
    check_ok(unlock_mutex(&gathering->mutex));
    check_ok(actor_result(waiter));
}

Test(as_glibc, a_signal_arrives_though_a_sandbox_is_entered_before_the_unlock)
{
    struct sock_filter rules[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_futex, 0, 3),
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, args[1])),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, FUTEX_WAKE_OP_PRIVATE, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_KILL_PROCESS),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    struct actor *waiter = new_waiter(gathering);

    check_ok(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0));
    check_ok(give_ticket_and_keep_the_mutex(NULL));
    install_filter((struct sock_fprog){LENGTH(rules), rules});
    check_ok(unlock_mutex(&gathering->mutex));
    check_ok(actor_result(waiter));
}

static atomic_bool written;
static atomic_int holds;

/* Each hold is long, and the next follows at once. */
static int read_until_written(void *call)
{
    for (action *lock = (action *)call; !written; holds++) {
        if (lock(&objects.rwlock) != 0)
            require_ok(rdlock(&objects.rwlock));
        for (struct timespec end = time_in(CLOCK_MONOTONIC, 2000);
             !has_passed(CLOCK_MONOTONIC, end);)
            continue;
        require_ok(unlock_rwlock(&objects.rwlock));
    }
    return 0;
}

Test(as_glibc, a_writer_gets_in_between_the_holds_of_one_reader)
{
    action *const calls[] = {rdlock, tryrdlock};
    struct actor *reader = actor_new();

    for (size_t i = 0; i < LENGTH(calls); i++) {
        const int writes = 20;

        written = false;
        holds = 0;
        actor_begin(reader, read_until_written, (void *)calls[i]);
        for (int write = 0; write < writes; write++) {
            usleep(500);
            check_ok(pass_through_write(&objects.rwlock));
        }
        written = true;
        check_ok(actor_result(reader));
        cr_assert(holds < 10 * writes, "%d holds", holds);
    }
}

static void signal_and_read(int number)
{
    (void)number;
    require_ok(pthread_cond_signal(&gathering->cond));
    for (int i = 0; i < 400; i++)
        require_ok(pass_through_read(&objects.rwlock));
    interruptions++;
}

/* A thread's first few hundred reads include those that give it its record. */
static void *wait_and_read(void *unused)
{
    for (int i = 0; i < 600; i++)
        require_ok(pass_through_read(&objects.rwlock));
    require_ok(lock_mutex(&gathering->mutex));
    require_ok(pthread_cond_wait(&gathering->cond, &gathering->mutex));
    require_ok(unlock_mutex(&gathering->mutex));
    returns++;
    for (;;)
        pause();
    return unused;
}

Test(as_glibc, a_signal_handler_may_signal_and_read_whatever_call_it_interrupts)
{
    sigaction(SIGUSR2, &(struct sigaction){.sa_handler = signal_and_read}, NULL);
    for (int round = 0; round < 300; round++) {
        pthread_t thread;

        check_ok(pthread_create(&thread, NULL, wait_and_read, NULL));
        while (returns == round) {
            const int before = interruptions;

            check_ok(pthread_kill(thread, SIGUSR2));
            while (interruptions == before)
                sched_yield();
        }
    }
}

static int time_out_often(void *mutex)
{
    int result = ETIMEDOUT;

    for (int i = 0; i < 10 && result == ETIMEDOUT; i++) {
        const struct timespec soon = time_in(CLOCK_REALTIME, 2000);

        result = pthread_mutex_timedlock(mutex, &soon);
    }
    return result;
}

Test(as_glibc, a_mutex_waiter_that_times_out_in_its_sleep_wakes_no_other)
{
    struct actor *sleeper = block_on(&objects, ON_MUTEX);
    const long sleeps = sleeps_of(sleeper);

    check(elsewhere(time_out_often, &objects.mutex), ETIMEDOUT);
    await_sleep_with_no_limit(sleeper);
    check(sleeps_of(sleeper), sleeps);
}
