/* A backend whose traits say "first come, first served" must keep to it. Any other must at least
 * let every waiter in. */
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
