/* Each test stops one call after its first instruction, then after its second, and so on to the
 * last, and lets another thread act in the gap. That finds windows a few instructions wide, which a
 * stress test all but never hits. It says nothing of memory ordering, or of two preemptions. */
#include <sys/mman.h>

#include "tests/suites/preemption/stepper.h"
#include "tests/support/gathering.h"
#include "tests/support/suite.h"

SUITE(races);

static struct actor *victim;
static struct actor *rival;

/* A scenario returns whether the victim was stopped. */
typedef bool scenario(unsigned instructions, enum heat heat, size_t variant);

/* A step is slow, and a call of n instructions takes n * n / 2 of them: hence the stride. */
static void explore(scenario *play, size_t variants, unsigned stride)
{
    const enum heat heats[] = {COLD, HOT};

    victim = actor_new();
    rival = actor_new();
    for (size_t i = 0; i < variants * LENGTH(heats); i++) {
        unsigned instructions = 1;

        while (play(instructions, heats[i % LENGTH(heats)], i / LENGTH(heats)))
            instructions += stride;
        cr_assert(instructions > 20, "only %u instructions were stepped", instructions);
    }
}

/* Lets the rival get as far as it can while the victim is stopped, and then lets both finish. */
static bool race(unsigned instructions, action *stopped_call, action *rival_call, void *object)
{
    bool stopped = actor_stop_after(victim, instructions, stopped_call, object);

    actor_begin(rival, rival_call, object);
    actor_settle(rival);
    actor_resume();
    check_ok(actor_result(victim));
    check_ok(actor_result(rival));
    return stopped;
}

static const struct handover {
    action *hold;
    action *release;
    action *pass_through;
} handovers[] = {
    {wrlock, unlock_rwlock, pass_through_read},
    {wrlock, unlock_rwlock, pass_through_write},
    {rdlock, unlock_rwlock, pass_through_write},
    {lock_mutex, unlock_mutex, pass_through_mutex},
};

static const struct handover *handover;

static int pass_through_and_unmap(void *lock)
{
    require_ok(handover->pass_through(lock));
    if (handover->release == unlock_rwlock)
        require_ok(pthread_rwlock_destroy(lock));
    return munmap(lock, sizeof(pthread_rwlock_t));
}

static bool unlock_against_unmap(unsigned instructions, enum heat heat, size_t variant)
{
    void *lock = map_pages(sizeof(pthread_rwlock_t));

    handover = &handovers[variant];
    if (handover->release == unlock_rwlock)
        heat_up(lock, heat);
    check_ok(actor_do(victim, handover->hold, lock));
    return race(instructions, handover->release, pass_through_and_unmap, lock);
}

Test(races, an_unlock_wakes_the_next_owner_and_touches_nothing_that_it_may_have_unmapped)
{
    explore(unlock_against_unmap, LENGTH(handovers), 1);
}

static bool unlock_against_foreign_unlock(unsigned instructions, enum heat heat, size_t variant)
{
    static pthread_rwlock_t rwlock;
    static struct actor *third;

    (void)variant;
    third = third != NULL ? third : actor_new();
    check_ok(pthread_rwlock_init(&rwlock, NULL));
    heat_up(&rwlock, heat);
    check_ok(actor_do(victim, rdlock, &rwlock));
    check_ok(actor_do(rwlock_has("foreign_read_unlock") ? third : rival, rdlock, &rwlock));

    bool stopped = race(instructions, unlock_rwlock, unlock_rwlock, &rwlock);

    check_ok(probe_write(&rwlock));
    return stopped;
}

Test(races, two_unlocks_release_two_read_holds_whoever_took_them)
{
    explore(unlock_against_foreign_unlock, 1, 1);
}

static bool wait_against_signal(unsigned instructions, enum heat heat, size_t shared)
{
    struct gathering gathering = GATHERING_INITIALIZER;

    (void)heat;
    if (shared)
        make_shared_cond(&gathering.cond);
    return race(instructions, await_ticket, give_ticket, &gathering);
}

Test(races, a_condvar_wait_does_not_miss_a_signal_that_follows_its_unlock)
{
    explore(wait_against_signal, 2, 23);
}

static struct gathering exchange;
static bool asked, answered;

static int signal_with_no_mutex(void *unused)
{
    (void)unused;
    return pthread_cond_signal(&exchange.cond);
}

static int answer_when_asked(void *unused)
{
    (void)unused;
    require_ok(lock_mutex(&exchange.mutex));
    while (!asked)
        require_ok(pthread_cond_wait(&exchange.cond, &exchange.mutex));
    answered = true;
    require_ok(pthread_cond_broadcast(&exchange.cond));
    return unlock_mutex(&exchange.mutex);
}

static int ask_and_await_answer(void *unused)
{
    (void)unused;
    require_ok(lock_mutex(&exchange.mutex));
    asked = true;
    require_ok(pthread_cond_broadcast(&exchange.cond));
    while (!answered)
        require_ok(pthread_cond_wait(&exchange.cond, &exchange.mutex));
    return unlock_mutex(&exchange.mutex);
}

static bool signal_against_broadcast(unsigned instructions, enum heat heat, size_t later_broadcasts)
{
    static struct actor *server;

    (void)heat;
    if (pthread_setschedparam(rival->thread, SCHED_FIFO, &(struct sched_param){1}) != 0)
        cr_skip_test("this user may not use real-time priorities");
    server = server != NULL ? server : actor_new();
    asked = answered = false;
    actor_block(server, answer_when_asked, NULL);
    actor_await_sleep(server);

    const bool stopped = actor_stop_after(victim, instructions, signal_with_no_mutex, NULL);

    actor_begin(rival, ask_and_await_answer, NULL);
    actor_settle(rival);
    for (size_t i = 0; i < later_broadcasts; i++) {
        check_ok(pthread_cond_broadcast(&exchange.cond));
        actor_settle(rival);
    }
    actor_resume();
    check_ok(actor_result(victim));
    check_ok(actor_result(server));
    check_ok(actor_result(rival));
    return stopped;
}

/* The kernel gives the stopped signaller's wake-up to the real-time thread if it can. Another
 * broadcast makes that thread wait afresh, perhaps on another futex word. */
Test(races, a_broadcast_is_not_lost_to_a_real_time_thread_that_waits_after_it)
{
    explore(signal_against_broadcast, 2, 1);
}
