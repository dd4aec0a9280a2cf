/* Read holds that pass between threads while their first owners go on reading. */
#include "tests/suites/stress/crowd.h"
#include "tests/support/suite.h"

SUITE(handover);

/* Many, since a backend may change its ways for good once a hold has been passed. */
static struct {
    pthread_rwlock_t rwlock;
    atomic_int unowned_holds;
} locks[64];

static bool passing;

static void step(struct member *self, unsigned stage)
{
    pthread_rwlock_t *rwlock = &locks[stage].rwlock;
    atomic_int *unowned = &locks[stage].unowned_holds;
    int holds = atomic_load(unowned);

    if (holds > 0 && atomic_compare_exchange_strong(unowned, &holds, holds - 1)) {
        require_equal(trywrlock(rwlock), EBUSY);
        require_ok(unlock_rwlock(rwlock));
    }
    require_ok(rdlock(rwlock));
    if (passing && random_below(&self->seed, 2048) == 0) {
        /* The next thread to come by releases it. Until then, this one stays away. */
        atomic_fetch_add(unowned, 1);
        sched_yield();
    } else {
        require_ok(unlock_rwlock(rwlock));
    }
}

Test(handover, no_hold_is_lost_or_released_twice)
{
    passing = rwlock_has("foreign_read_unlock");
    for (size_t i = 0; i < LENGTH(locks); i++)
        heat_up(&locks[i].rwlock, i % 2 == 0 ? WARM : HOT);
    run_crowd(3, LENGTH(locks), step);
    for (size_t i = 0; i < LENGTH(locks); i++) {
        for (; locks[i].unowned_holds > 0; locks[i].unowned_holds--) {
            check(trywrlock(&locks[i].rwlock), EBUSY);
            check_ok(unlock_rwlock(&locks[i].rwlock));
        }
        check_ok(probe_write(&locks[i].rwlock));
    }
}
