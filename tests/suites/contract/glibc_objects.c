/* Robust, priority and process-shared objects stay in glibc's format. */
#include <unistd.h>

#include "tests/support/gathering.h"
#include "tests/support/libc.h"
#include "tests/support/suite.h"

SUITE(glibc_objects);

static pthread_mutex_t mutex;
static pthread_mutexattr_t attributes;

Test(glibc_objects, a_robust_mutex_reports_its_owners_death_and_can_be_made_consistent)
{
    pthread_mutexattr_setrobust(&attributes, PTHREAD_MUTEX_ROBUST);
    check_ok(pthread_mutex_init(&mutex, &attributes));
    check_ok(elsewhere(lock_mutex, &mutex));
    check(timedlock_mutex(&mutex), EOWNERDEAD);
    check_ok(pthread_mutex_consistent(&mutex));
    check_ok(unlock_mutex(&mutex));
    check_ok(probe_mutex(&mutex));
}

Test(glibc_objects, a_priority_inheriting_mutex_names_its_owner_to_the_kernel)
{
    pthread_mutexattr_setprotocol(&attributes, PTHREAD_PRIO_INHERIT);
    check_ok(pthread_mutex_init(&mutex, &attributes));
    check_ok(lock_mutex(&mutex));
    check(mutex.__data.__lock, gettid());
    check_ok(unlock_mutex(&mutex));
}

Test(glibc_objects, the_priority_ceiling_and_consistent_calls_see_the_kind)
{
    int ceiling;

    check(pthread_mutex_getprioceiling(&mutex, &ceiling), EINVAL);
    check(pthread_mutex_consistent(&mutex), EINVAL);
    pthread_mutexattr_setprotocol(&attributes, PTHREAD_PRIO_PROTECT);
    pthread_mutexattr_setprioceiling(&attributes, 7);
    check_ok(pthread_mutex_init(&mutex, &attributes));
    check_ok(pthread_mutex_setprioceiling(&mutex, 9, &ceiling));
    check(ceiling, 7);
    check_ok(pthread_mutex_getprioceiling(&mutex, &ceiling));
    check(ceiling, 9);
}

struct shared {
    struct gathering gathering;
    pthread_rwlock_t rwlock;
};

/* The peer functions use glibc alone, like a process that runs without the preload. */
static int peer_initialises(void *argument)
{
    struct shared *shared = argument;
    pthread_rwlockattr_t rwlock_attributes;
    pthread_condattr_t cond_attributes;

    pthread_mutexattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED);
    pthread_rwlockattr_init(&rwlock_attributes);
    pthread_rwlockattr_setpshared(&rwlock_attributes, PTHREAD_PROCESS_SHARED);
    pthread_condattr_init(&cond_attributes);
    pthread_condattr_setpshared(&cond_attributes, PTHREAD_PROCESS_SHARED);
    require_ok(LIBC(pthread_mutex_init)(&shared->gathering.mutex, &attributes));
    require_ok(LIBC(pthread_cond_init)(&shared->gathering.cond, &cond_attributes));
    return LIBC(pthread_rwlock_init)(&shared->rwlock, &rwlock_attributes);
}

static int peer_finds_both_held(void *argument)
{
    struct shared *shared = argument;

    require_equal(LIBC(pthread_mutex_trylock)(&shared->gathering.mutex), EBUSY);
    require_equal(LIBC(pthread_rwlock_trywrlock)(&shared->rwlock), EBUSY);
    return 0;
}

static int peer_broadcasts(void *cond)
{
    return LIBC(pthread_cond_broadcast)(cond);
}

Test(glibc_objects, shared_locks_that_another_process_initialised_exclude_it)
{
    struct shared *shared = map_pages(sizeof *shared);

    check_ok(probe_mutex(&shared->gathering.mutex)); /* private so far */
    check_ok(probe_read(&shared->rwlock));
    check_ok(in_child(peer_initialises, shared));
    heat_up(&shared->rwlock, HOT);
    check_ok(lock_mutex(&shared->gathering.mutex));
    check_ok(rdlock(&shared->rwlock));
    check_ok(in_child(peer_finds_both_held, shared));
    check_ok(unlock_rwlock(&shared->rwlock));
    check_ok(timedwrlock(&shared->rwlock));
    check_ok(in_child(peer_finds_both_held, shared));
}

Test(glibc_objects, a_shared_condvar_is_woken_by_a_peer_with_a_shared_or_a_private_mutex)
{
    struct shared *shared = map_pages(sizeof *shared);
    struct gathering *gathering = &shared->gathering;

    check_ok(in_child(peer_initialises, shared));
    for (int round = 0; round < 2; round++) {
        struct actor *waiter = new_waiter(gathering);

        check_ok(lock_mutex(&gathering->mutex));
        gathering->tickets++;
        check_ok(unlock_mutex(&gathering->mutex));
        check_ok(in_child(peer_broadcasts, &gathering->cond));
        check_ok(actor_result(waiter));
        check_ok(pthread_mutex_init(&gathering->mutex, NULL));
    }
}

enum { RALLIES = 300 };

static int return_every_serve(void *argument)
{
    struct gathering *sides = argument;

    for (int i = 0; i < RALLIES; i++) {
        require_ok(await_ticket(&sides[0]));
        require_ok(give_ticket(&sides[1]));
    }
    return 0;
}

Test(glibc_objects, a_shared_condvar_with_a_private_mutex_loses_no_signal)
{
    struct gathering sides[2] = {GATHERING_INITIALIZER, GATHERING_INITIALIZER};
    struct actor *other = actor_new();

    make_shared_cond(&sides[0].cond);
    make_shared_cond(&sides[1].cond);
    actor_begin(other, return_every_serve, sides);
    for (int i = 0; i < RALLIES; i++) {
        check_ok(give_ticket(&sides[0]));
        check_ok(await_ticket(&sides[1]));
    }
    check_ok(actor_result(other));
}
