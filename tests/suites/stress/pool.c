/* N threads try N locks in order. If no try fails spuriously, each always gets one (Correia and
 * Ramalhete). On other backends a thread may run off the end, but must never share a write lock. */
#include "include/lockswap.h"
#include "tests/suites/stress/crowd.h"
#include "tests/support/suite.h"

SUITE(pool);

static struct {
    _Alignas(64) pthread_rwlock_t rwlock;
    volatile unsigned writer;
} pool[3];

static unsigned size;

/* The tally counts the overflows. */
static void take_one(struct member *self, unsigned stage)
{
    bool writes = random_below(&self->seed, 4) <= stage;

    for (unsigned i = 0; i < size; i++) {
        if ((writes ? trywrlock : tryrdlock)(&pool[i].rwlock) != 0)
            continue;
        require_equal(pool[i].writer, 0);
        if (writes) {
            pool[i].writer = self->number + 1;
            require_equal(pool[i].writer, self->number + 1);
            pool[i].writer = 0;
            if (random_below(&self->seed, 4) == 0)
                lockswap_rwlock_downgrade(&pool[i].rwlock);
        }
        require_ok(unlock_rwlock(&pool[i].rwlock));
        return;
    }
    self->tally++;
}

Test(pool, each_thread_gets_a_lock_where_tries_never_fail_spuriously)
{
    for (size = 2; size <= LENGTH(pool); size++) {
        long overflows = run_crowd(size, 4, take_one);

        if (rwlock_has("tries_never_fail_spuriously"))
            check(overflows, 0);
    }
}
