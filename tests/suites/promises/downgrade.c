#include "include/lockswap.h"
#include "tests/support/suite.h"

SUITE(downgrade);

static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;

static int downgrade(void *lock)
{
    return lockswap_rwlock_downgrade(lock);
}

/* Either way a writer is still kept out, and one unlock frees the lock. */
static int downgrade_and_check(void *lock)
{
    bool supported = rwlock_has("downgrades");

    require_equal(downgrade(lock), supported ? 0 : ENOTSUP);
    require_equal(elsewhere(probe_read, lock), supported ? 0 : EBUSY);
    require_equal(elsewhere(probe_write, lock), EBUSY);
    require_equal(pass_through_read(lock), supported ? 0 : EDEADLK);
    require_ok(unlock_rwlock(lock));
    return elsewhere(probe_write, lock);
}

Test(downgrade, it_gives_a_read_lock_or_enotsup_and_keeps_the_write_lock)
{
    for (enum heat heat = COLD; heat < HEATS; heat++) {
        heat_up(&rwlock, heat);
        check_ok(wrlock(&rwlock));
        if (rwlock_has("downgrades"))
            check_ok(in_child(downgrade_and_check, &rwlock));
        check_ok(downgrade_and_check(&rwlock));
    }
}

Test(downgrade, it_lets_waiting_readers_in_and_no_writer)
{
    struct actor *other = actor_new();

    check_ok(wrlock(&rwlock));
    actor_block(other, pass_through_read, &rwlock);
    if (downgrade(&rwlock) == 0) {
        check_ok(actor_result(other));
        check_ok(unlock_rwlock(&rwlock));
        check_ok(wrlock(&rwlock));
        actor_block(other, pass_through_write, &rwlock);
        check_ok(downgrade(&rwlock));
    }
    actor_await_stuck(other);
    check_ok(unlock_rwlock(&rwlock));
    check_ok(actor_result(other));
}

Test(downgrade, it_refuses_all_but_the_write_holder_of_a_private_lock)
{
    int refusal = rwlock_has("downgrades") ? EPERM : ENOTSUP;
    pthread_rwlockattr_t attributes;

    check(downgrade(&rwlock), refusal);
    check_ok(rdlock(&rwlock));
    check(downgrade(&rwlock), refusal);
    check_ok(unlock_rwlock(&rwlock));
    check_ok(wrlock(&rwlock));
    check(elsewhere(downgrade, &rwlock), refusal);

    pthread_rwlockattr_init(&attributes);
    pthread_rwlockattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED);
    check_ok(pthread_rwlock_init(&rwlock, &attributes));
    check_ok(wrlock(&rwlock));
    check(downgrade(&rwlock), ENOTSUP);
    check(elsewhere(probe_read, &rwlock), EBUSY);
}
