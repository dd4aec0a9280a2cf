/* Locks that let favoured threads pass a waiter, but only so many times. The runner chooses the
 * backend that each suite is named after, and makes up two NUMA nodes. */
#include "tests/support/suite.h"

SUITE(cohort);
SUITE(cna);
SUITE(malthusian);

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static struct actor *outsider;
static struct actor *insiders[2];

/* Threads are dealt to the nodes in turn, as they first lock. */
static struct actor *actor_on_next_node(void)
{
    struct actor *actor = actor_new();

    require_ok(actor_do(actor, pass_through_mutex, &mutex));
    return actor;
}

/* One insider holds the lock, and the outsider is the first to wait for it. */
static void set_the_stage(void)
{
    insiders[0] = actor_on_next_node();
    outsider = actor_on_next_node();
    insiders[1] = actor_on_next_node();
    check_ok(actor_do(insiders[0], lock_mutex, &mutex));
    actor_block(outsider, lock_mutex, &mutex);
}

/* The other insider queues, and the holder unlocks. Returns whether the lock went to that one. */
static bool hand_off(int number)
{
    struct actor *next = insiders[(number + 1) % 2];

    actor_block(next, lock_mutex, &mutex);
    check_ok(actor_do(insiders[number % 2], unlock_mutex, &mutex));
    while (!actor_is_done(next) && !actor_is_done(outsider))
        sched_yield();
    return actor_is_done(next) && actor_result(next) == 0;
}

static int count_bypasses(int limit)
{
    int count = 0;

    set_the_stage();
    while (count < limit && hand_off(count))
        count++;
    return count;
}

Test(cna, a_waiter_on_another_node_is_passed_256_times_and_no_more)
{
    check(count_bypasses(300), 256);
}

Test(malthusian, a_surplus_waiter_is_passed_1000_times_and_no_more)
{
    check(count_bypasses(1100), 1000);
}

Test(malthusian, a_sidelined_waiter_is_recalled_when_the_lock_would_be_idle)
{
    check(count_bypasses(3), 3);
    check_ok(actor_do(insiders[1], unlock_mutex, &mutex));
    check_ok(actor_result(outsider));
}

Test(cohort, the_global_lock_stays_on_a_node_for_64_hand_offs_and_is_then_released)
{
    check(count_bypasses(64), 64);

    /* The nodes now race for it, so keep this one from winning. Had the lock been passed to the
     * stopped thread instead, the outsider would never get it. */
    actor_block(insiders[1], lock_mutex, &mutex);
    actor_stop_for_good(insiders[1]);
    check_ok(actor_do(insiders[0], unlock_mutex, &mutex));
    check_ok(actor_result(outsider));
}
