/* Barriers: rounds, signals, destruction, and sharing with a process that has only glibc. */
#include <limits.h>
#include <signal.h>
#include <sys/mman.h>
#include <unistd.h>

#include "tests/support/libc.h"
#include "tests/support/suite.h"

SUITE(barrier);

enum { ROUNDS = 100, THREADS = 3 };

static pthread_barrier_t barrier;

/* Returns 1 to the serial thread. */
static int meet(void *object)
{
    const int result = pthread_barrier_wait(object);

    require(result == 0 || result == PTHREAD_BARRIER_SERIAL_THREAD);
    return result != 0;
}

Test(barrier, the_count_is_checked_and_a_count_of_one_never_waits)
{
    check(pthread_barrier_init(&barrier, NULL, 0), EINVAL);
    check(pthread_barrier_init(&barrier, NULL, INT_MAX), EINVAL);
    memset(&barrier, 0xFF, sizeof barrier);
    check_ok(pthread_barrier_init(&barrier, NULL, 1));
    check(meet(&barrier) + meet(&barrier), 2);
    check_ok(pthread_barrier_destroy(&barrier));
}

static int rounds_begun[THREADS];

static int pass_rounds(void *own)
{
    int chosen = 0;

    for (int round = 1; round <= ROUNDS; round++) {
        *(int *)own = round;
        chosen += meet(&barrier);
        for (int thread = 0; thread < THREADS; thread++)
            require_equal(rounds_begun[thread], round);
        chosen += meet(&barrier);
    }
    return chosen;
}

Test(barrier, no_thread_leaves_before_all_have_arrived_and_one_is_chosen_in_each_round)
{
    struct actor *actors[THREADS];
    int chosen = 0;

    check_ok(pthread_barrier_init(&barrier, NULL, THREADS));
    for (int i = 0; i < THREADS; i++)
        actor_begin(actors[i] = actor_new(), pass_rounds, &rounds_begun[i]);
    for (int i = 0; i < THREADS; i++)
        chosen += actor_result(actors[i]);
    check(chosen, 2 * ROUNDS);
}

static atomic_int visits;

static int meet_while_there_are_visits_left(void *object)
{
    int chosen = 0;

    while (visits++ < 2 * ROUNDS)
        chosen += meet(object);
    return chosen;
}

Test(barrier, more_threads_than_its_count_may_use_it_at_once)
{
    struct actor *actors[5];
    int chosen = 0;

    check_ok(pthread_barrier_init(&barrier, NULL, 2));
    for (size_t i = 0; i < LENGTH(actors); i++)
        actor_begin(actors[i] = actor_new(), meet_while_there_are_visits_left, &barrier);
    for (size_t i = 0; i < LENGTH(actors); i++)
        chosen += actor_result(actors[i]);
    check(chosen, ROUNDS);
}

static sem_t entered_handler;
static atomic_bool may_leave_handler;

static void linger(int number)
{
    const int saved_errno = errno;

    (void)number;
    sem_post(&entered_handler);
    while (!may_leave_handler)
        usleep(100);
    errno = saved_errno;
}

static void trap_in_handler(struct actor *actor)
{
    sem_init(&entered_handler, 0, 0);
    sigaction(SIGUSR1, &(struct sigaction){.sa_handler = linger}, NULL);
    check_ok(pthread_kill(actor->thread, SIGUSR1));
    check_ok(sem_wait(&entered_handler));
}

static int meet_and_keep_errno(void *object)
{
    errno = EDOM;
    meet(object);
    return errno;
}

Test(barrier, a_signal_neither_ends_a_wait_nor_changes_errno)
{
    struct actor *waiter = actor_new();

    check_ok(pthread_barrier_init(&barrier, NULL, 2));
    actor_block(waiter, meet_and_keep_errno, &barrier);
    may_leave_handler = true;
    trap_in_handler(waiter);
    actor_await_stuck(waiter);
    check(meet(&barrier), 1);
    check(actor_result(waiter), EDOM);
}

static int meet_with_cancellation_pending(void *object)
{
    pthread_cancel(pthread_self());
    meet(object);
    return pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, NULL);
}

Test(barrier, a_wait_is_not_a_cancellation_point)
{
    struct actor *waiter = actor_new();

    check_ok(pthread_barrier_init(&barrier, NULL, 2));
    actor_block(waiter, meet_with_cancellation_pending, &barrier);
    meet(&barrier);
    check_ok(actor_result(waiter));
}

static int destroy(void *object)
{
    return pthread_barrier_destroy(object);
}

Test(barrier, a_waiter_in_a_signal_handler_holds_up_its_destruction_and_nothing_else)
{
    struct actor *trapped = actor_new();
    struct actor *other = actor_new();

    check_ok(pthread_barrier_init(&barrier, NULL, 3));
    actor_block(trapped, meet, &barrier);
    actor_block(other, meet, &barrier);
    trap_in_handler(trapped);
    check(meet(&barrier), 1);
    check(actor_result(other), 0);
    actor_block(other, destroy, &barrier);
    may_leave_handler = true;
    check_ok(actor_result(other));
    check(actor_result(trapped), 0);
}

static int meet_and_unmap_if_first(void *object)
{
    meet(object);
    if (visits++ % THREADS != 0)
        return 0;
    require_ok(pthread_barrier_destroy(object));
    return munmap(object, sizeof barrier);
}

Test(barrier, the_first_thread_to_leave_may_destroy_and_unmap_it)
{
    struct actor *actors[THREADS];

    for (int i = 0; i < THREADS; i++)
        actors[i] = actor_new();
    for (int round = 0; round < ROUNDS; round++) {
        pthread_barrier_t *object = map_pages(sizeof *object);

        check_ok(pthread_barrier_init(object, NULL, THREADS));
        for (int i = 0; i < THREADS; i++)
            actor_begin(actors[i], meet_and_unmap_if_first, object);
        for (int i = 0; i < THREADS; i++)
            check_ok(actor_result(actors[i]));
    }
}

static int peer_meets(void *object)
{
    for (int round = 0; round < ROUNDS; round++)
        LIBC(pthread_barrier_wait)(object);
    return 0;
}

static int start_peer(void *object)
{
    return in_child(peer_meets, object);
}

Test(barrier, a_shared_one_works_with_a_process_that_has_only_glibc_whoever_made_it)
{
    pthread_barrier_t *object = map_pages(sizeof *object);
    struct actor *parent = actor_new();
    pthread_barrierattr_t attributes;

    pthread_barrierattr_init(&attributes);
    pthread_barrierattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED);
    for (int by_peer = 0; by_peer < 2; by_peer++) {
        memset(object, 0xFF, sizeof *object);
        check_ok(
            (by_peer ? LIBC(pthread_barrier_init) : pthread_barrier_init)(object, &attributes, 2));
        actor_begin(parent, start_peer, object);
        for (int round = 0; round < ROUNDS; round++)
            meet(object);
        check_ok(actor_result(parent));
        check_ok(pthread_barrier_destroy(object));
    }
}
