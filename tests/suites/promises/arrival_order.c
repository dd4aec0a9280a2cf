/* A backend whose traits say "first come, first served" must keep to it. Any other must at least
 * let every waiter in. */
#include <signal.h>
#include <unistd.h>

#include "tests/support/suite.h"

SUITE(arrival_order);

enum { WAITERS = 12 }; /* more than an array lock has slots on a small machine */

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;
static atomic_int entries;

struct visit {
    action *take;
    action *release;
    void *lock;
};

/* Returns how many entered before it. */
static int visit(void *argument)
{
    const struct visit *how = argument;

    require_ok(how->take(how->lock));

    int before = entries++;

    require_ok(how->release(how->lock));
    return before;
}

/* The waiters take turns at two kinds of visit. The holder makes one more as soon as it is out. */
static void check_order(struct visit visits[2], bool in_order)
{
    struct actor *waiters[WAITERS];

    check_ok(visits[1].take(visits[1].lock));
    for (int i = 0; i < WAITERS; i++) {
        waiters[i] = actor_new();
        actor_block(waiters[i], visit, &visits[i % 2]);
    }
    check_ok(visits[1].release(visits[1].lock));

    int last = visit(&visits[1]);

    cr_assert(last == WAITERS || !in_order, "the holder came back in place %d", last);
    for (int i = 0; i < WAITERS; i++) {
        int place = actor_result(waiters[i]);

        cr_assert(place == i || !in_order, "waiter %d entered in place %d", i, place);
    }
    check(entries, WAITERS + 1);
}

static int resumption[2];
static atomic_bool is_stopped;

static void stay_stopped(int signal)
{
    char byte;

    (void)signal;
    is_stopped = true;
    require_equal(read(resumption[0], &byte, 1), 1);
}

/* Waiters that are woken in order often enter in order by luck. Here the first cannot run. The
 * holder is an actor too, since an unlock may wait for its successor. */
static void check_stopped_waiter(struct visit *how, bool in_order)
{
    struct actor *holder = actor_new();
    struct actor *first = actor_new();
    struct actor *second = actor_new();

    check_ok(pipe(resumption));
    check_ok(sigaction(SIGUSR2, &(struct sigaction){.sa_handler = stay_stopped}, NULL));
    check_ok(actor_do(holder, how->take, how->lock));
    actor_block(first, visit, how);
    check_ok(pthread_kill(first->thread, SIGUSR2));
    while (!is_stopped)
        sched_yield();
    actor_begin(holder, how->release, how->lock);
    actor_settle(holder);
    actor_begin(second, visit, how);
    actor_settle(second);
    check(write(resumption[1], "", 1), 1);
    check_ok(actor_result(holder));

    int place = actor_result(first);

    cr_assert(place == 0 || !in_order, "the first waiter entered in place %d", place);
    check(actor_result(second), 1 - place);
}

Test(arrival_order, no_newcomer_passes_a_mutex_waiter_that_is_not_running)
{
    check_stopped_waiter(&(struct visit){lock_mutex, unlock_mutex, &mutex},
                         mutex_has("first_come_first_served"));
}

Test(arrival_order, no_newcomer_passes_a_writer_that_is_not_running)
{
    check_stopped_waiter(&(struct visit){wrlock, unlock_rwlock, &rwlock},
                         rwlock_has("first_come_first_served"));
}

Test(arrival_order, of_mutex_waiters)
{
    struct visit visits[] = {{lock_mutex, unlock_mutex, &mutex},
                             {lock_mutex, unlock_mutex, &mutex}};

    check_order(visits, mutex_has("first_come_first_served"));
}

Test(arrival_order, of_readers_and_writers)
{
    struct visit visits[] = {{rdlock, unlock_rwlock, &rwlock}, {wrlock, unlock_rwlock, &rwlock}};

    check_order(visits, rwlock_has("first_come_first_served"));
}
