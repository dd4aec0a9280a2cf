/* What holds for every call: errno, signals, cancellation, and where and when locks are used. */
#include <libgen.h>
#include <limits.h>
#include <signal.h>
#include <sys/mman.h>
#include <unistd.h>

#include "tests/support/gathering.h"
#include "tests/support/suite.h"

SUITE(everywhere);

#define ERRNO_MARK 12345

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;
static struct gathering gathering = GATHERING_INITIALIZER;

static struct attempt {
    action *call;
    void *object;
    action *release;
    action *hold;
} attempts[] = {
    {lock_mutex, &mutex, unlock_mutex, lock_mutex},
    {timedlock_mutex, &mutex, unlock_mutex, lock_mutex},
    {rdlock, &rwlock, unlock_rwlock, wrlock},
    {timedrdlock, &rwlock, unlock_rwlock, wrlock},
    {wrlock, &rwlock, unlock_rwlock, rdlock},
    {timedwrlock, &rwlock, unlock_rwlock, rdlock},
};

static int attempt_and_keep_errno(void *argument)
{
    const struct attempt *attempt = argument;

    errno = ERRNO_MARK;
    require_ok(attempt->call(attempt->object));
    if (attempt->release != NULL)
        require_ok(attempt->release(attempt->object));
    return errno;
}

static atomic_int interruptions;

static void count_interruption(int signal_number)
{
    (void)signal_number;
    interruptions++;
}

static void interrupt(struct actor *actor)
{
    sigaction(SIGUSR1, &(struct sigaction){.sa_handler = count_interruption}, NULL);
    for (int i = 0; i < 2; i++) {
        int before = interruptions;

        check_ok(pthread_kill(actor->thread, SIGUSR1));
        while (interruptions == before)
            usleep(100);
        actor_await_stuck(actor);
    }
}

Test(everywhere, an_interrupted_wait_neither_returns_eintr_nor_changes_errno)
{
    struct actor *other = actor_new();

    for (size_t i = 0; i < LENGTH(attempts); i++) {
        check_ok(attempts[i].hold(attempts[i].object));
        actor_block(other, attempt_and_keep_errno, &attempts[i]);
        interrupt(other);
        check_ok(attempts[i].release(attempts[i].object));
        check(actor_result(other), ERRNO_MARK);
    }

    struct attempt wait = {.call = await_ticket, .object = &gathering};

    actor_block(other, attempt_and_keep_errno, &wait);
    interrupt(other);
    check_ok(give_ticket(&gathering));
    check(actor_result(other), ERRNO_MARK);
}

Test(everywhere, a_time_out_does_not_change_errno)
{
    int results[3];

    check_ok(lock_mutex(&mutex));
    check_ok(rdlock(&rwlock));

    struct timespec times[] = {time_in(CLOCK_REALTIME, 2000), time_in(CLOCK_REALTIME, 4000),
                               time_in(CLOCK_REALTIME, 6000)};

    errno = ERRNO_MARK;
    results[0] = pthread_mutex_timedlock(&mutex, &times[0]);
    results[1] = pthread_rwlock_timedwrlock(&rwlock, &times[1]);
    results[2] = pthread_cond_timedwait(&gathering.cond, &mutex, &times[2]);
    check(errno, ERRNO_MARK);
    for (size_t i = 0; i < LENGTH(results); i++)
        check(results[i], ETIMEDOUT);
}

static int attempt_with_cancellation_pending(void *attempt)
{
    pthread_cancel(pthread_self());

    int result = attempt_and_keep_errno(attempt);

    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, NULL);
    return result;
}

Test(everywhere, lock_calls_are_not_cancellation_points)
{
    for (size_t i = 0; i < LENGTH(attempts); i++) {
        struct actor *other = actor_new();

        check_ok(attempts[i].hold(attempts[i].object));
        actor_block(other, attempt_with_cancellation_pending, &attempts[i]);
        check_ok(attempts[i].release(attempts[i].object));
        check(actor_result(other), ERRNO_MARK);
        actor_end(other);
    }
}

/* The next owner takes the lock the moment it is free, and unmaps it. */
struct relay {
    action *take;
    action *release;
    atomic_bool begun;
    union {
        pthread_mutex_t mutex;
        pthread_rwlock_t rwlock;
    } lock;
};

static int take_over_and_free(void *argument)
{
    struct relay *relay = argument;

    relay->begun = true;
    require_ok(relay->take(&relay->lock));
    require_ok(relay->release(&relay->lock));
    if (relay->release == unlock_rwlock)
        require_ok(pthread_rwlock_destroy(&relay->lock.rwlock));
    return munmap(relay, sizeof *relay);
}

Test(everywhere, the_next_owner_may_unmap_a_lock_while_the_last_is_still_unlocking)
{
    struct actor *next = actor_new();

    for (size_t i = 0; i < 40 * LENGTH(attempts); i++) {
        const struct attempt *attempt = &attempts[i % LENGTH(attempts)];
        struct relay *relay = map_pages(sizeof *relay);

        relay->take = attempt->call;
        relay->release = attempt->release;
        if (attempt->object == &rwlock && i / LENGTH(attempts) % 2 == 1)
            heat_up(&relay->lock.rwlock, WARM);
        check_ok(attempt->hold(&relay->lock));
        actor_begin(next, take_over_and_free, relay);
        while (!relay->begun)
            sched_yield();
        check_ok(attempt->release(&relay->lock));
        check_ok(actor_result(next));
    }
}

static pthread_key_t key;
static atomic_int destructor_rounds;

/* Holds a read lock from one round of destructors to the next, and locks in every round. */
static void lock_while_exiting(void *value)
{
    int round = ++destructor_rounds;

    require_ok(pass_through_mutex(&mutex));
    if (round % 2 == 1) {
        heat_up(&rwlock, WARM);
        require_ok(rdlock(&rwlock));
    } else {
        require_ok(elsewhere(pass_through_read, &rwlock));
        require_equal(elsewhere(probe_write, &rwlock), EBUSY);
        require_ok(unlock_rwlock(&rwlock));
    }
    pthread_setspecific(key, value);
}

static int arm_destructor(void *value)
{
    return pthread_setspecific(key, value);
}

Test(everywhere, locks_work_in_thread_exit_destructors)
{
    check_ok(pthread_key_create(&key, lock_while_exiting));
    check_ok(elsewhere(arm_destructor, &key));
    check(destructor_rounds, PTHREAD_DESTRUCTOR_ITERATIONS);
    check_ok(probe_write(&rwlock));
}

/* For what only a process of its own can show. The probes are built beside this program. */
static int execute_probe(void *name)
{
    char self[PATH_MAX] = "";

    require(readlink("/proc/self/exe", self, sizeof self - 1) > 0);
    require_ok(chdir(dirname(self)));
    return execl(name, name, NULL);
}

Test(everywhere, a_thread_may_be_created_while_locks_from_the_single_threaded_phase_are_held)
{
    check_ok(in_child(execute_probe, "probes/first_thread"));
}

Test(everywhere, locks_work_inside_malloc_before_main_in_early_fork_handlers_and_at_exit)
{
    check_ok(in_child(execute_probe, "probes/early_and_late"));
}
