/* What the adaptive rwlock's readers do about a waiting writer during a respite. */
#include "include/lockswap.h"
#include "interpose/posix/rwlock.h"
#include "tests/support/suite.h"

SUITE(respite);

static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;
static struct adaptive_rwlock *const inside = &((struct rwlock *)&rwlock)->adaptive;

static unsigned microseconds_now(void)
{
    return (unsigned)(clock_now() / MICROSECOND);
}

/* A reader that is held up for the whole respite would prove nothing, so it then reads again. */
static bool writer_still_asks_after_a_read_with(struct haste haste)
{
    do {
        atomic_fetch_or(&inside->state, RW_WRITERS_ASK);
        inside->respite_ends = microseconds_now() + 60000;
        this_thread()->rwlock_haste = haste;
        check_ok(pass_through_read(&rwlock));
    } while ((int)(inside->respite_ends - microseconds_now()) < 10000);
    return inside->state & RW_WRITERS_ASK;
}

Test(respite, only_frequent_readers_stop_hearing_the_writer)
{
    check_ok(actor_do(actor_new(), rdlock, &rwlock));
    actor_block(actor_new(), wrlock, &rwlock);
    check(writer_still_asks_after_a_read_with((struct haste){clock_now() - SECOND, 10, 0}), true);
    check(writer_still_asks_after_a_read_with((struct haste){clock_now(), 100000000, 0}), false);
}

static void check_respite_after(action *end_write)
{
    check_ok(wrlock(&rwlock));
    atomic_fetch_or(&inside->state, RW_READERS_DEFERRING);

    const unsigned before = microseconds_now();

    inside->sleep_began = before - 1000;
    inside->respite_ends = before;
    check_ok(end_write(&rwlock));
    cr_assert(inside->respite_ends - before >= 15000);
}

static int downgrade(void *lock)
{
    return lockswap_rwlock_downgrade(lock);
}

Test(respite, it_is_timed_from_the_end_of_the_write_that_readers_slept_through)
{
    check_respite_after(unlock_rwlock);
    check_respite_after(downgrade);
}
