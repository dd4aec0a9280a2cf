/* Threads mix blocking, try and timed calls on data that only the lock protects. The data is plain
 * memory, so nothing but the lock orders it, and ThreadSanitizer can judge the orderings. */
#include "include/lockswap.h"
#include "tests/suites/stress/crowd.h"
#include "tests/support/suite.h"

SUITE(invariant);

/* Equal whenever no writer is inside. */
static volatile long entered;
static volatile long left;

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;

static void linger(struct member *self)
{
    uint32_t dice = random_below(&self->seed, 4096);

    if (dice == 0)
        sched_yield();
    for (volatile uint32_t i = 0; i < dice % 32; i++)
        continue;
}

static void update(struct member *self)
{
    long before = left;

    require_equal(entered++, before);
    linger(self);
    require_equal(entered, before + 1);
    left = before + 1;
    self->tally++;
}

static void inspect(struct member *self)
{
    long before = left;

    linger(self);
    require_equal(entered, before);
}

/* Takes the lock by one of three calls, which may fail in the one way that each is allowed to. */
#define TAKE(self, lock, block, try, timed)                                                        \
    switch (random_below(&(self)->seed, 8)) {                                                      \
    case 0:                                                                                        \
        return succeeded(try(lock), EBUSY);                                                        \
    case 1: {                                                                                      \
        struct timespec deadline = hasty_deadline(self);                                           \
                                                                                                   \
        return succeeded(timed(lock, CLOCK_MONOTONIC, &deadline), ETIMEDOUT);                      \
    }                                                                                              \
    default:                                                                                       \
        return succeeded(block(lock), 0);                                                          \
    }

static bool succeeded(int result, int allowed_failure)
{
    if (result != 0)
        require_equal(result, allowed_failure);
    return result == 0;
}

static bool take_mutex(struct member *self)
{
    TAKE(self, &mutex, lock_mutex, trylock_mutex, pthread_mutex_clocklock)
}

static bool take_read(struct member *self)
{
    TAKE(self, &rwlock, rdlock, tryrdlock, pthread_rwlock_clockrdlock)
}

static bool take_write(struct member *self)
{
    TAKE(self, &rwlock, wrlock, trywrlock, pthread_rwlock_clockwrlock)
}

static void mutex_step(struct member *self, unsigned stage)
{
    if (take_mutex(self)) {
        update(self);
        require_ok(unlock_mutex(&mutex));
    }
    if (stage % 2 == 1)
        linger(self);
}

/* Writes in 65,536 calls, stage by stage: the traffic takes a lock through every mode it has. */
static const uint32_t write_shares[] = {64, 0, 1, 20000, 0, 8, 1500, 1, 65536, 300};

static void rwlock_step(struct member *self, unsigned stage)
{
    if (random_below(&self->seed, 65536) < write_shares[stage]) {
        if (take_write(self)) {
            update(self);

            long written = left;

            if (random_below(&self->seed, 4) == 0 && lockswap_rwlock_downgrade(&rwlock) == 0) {
                inspect(self);
                require_equal(left, written);
            }
            require_ok(unlock_rwlock(&rwlock));
        }
    } else if (take_read(self)) {
        inspect(self);
        if (rwlock.__data.__flags == 0 && random_below(&self->seed, 16) == 0) {
            require(take_read(self));
            require_ok(unlock_rwlock(&rwlock));
            inspect(self);
        }
        require_ok(unlock_rwlock(&rwlock));
    }
}

static void stress_mutex(unsigned threads)
{
    long updates = run_crowd(threads, 2, mutex_step);

    check(left, updates);
    cr_assert(updates > 0);
    check_ok(pthread_mutex_destroy(&mutex));
}

static void stress_rwlock(unsigned threads)
{
    long updates = run_crowd(threads, LENGTH(write_shares), rwlock_step);

    check(left, updates);
    check_ok(probe_write(&rwlock));
    check_ok(probe_read(&rwlock));
}

Test(invariant, a_mutex_excludes_with_2_threads)
{
    stress_mutex(2);
}

Test(invariant, a_mutex_excludes_with_8_threads)
{
    stress_mutex(8);
}

Test(invariant, a_mutex_excludes_with_200_threads)
{
    stress_mutex(200);
}

Test(invariant, an_error_checking_mutex_excludes_and_knows_its_owner)
{
    make_mutex(&mutex, PTHREAD_MUTEX_ERRORCHECK);
    stress_mutex(4);
}

Test(invariant, a_rwlock_excludes_with_2_threads)
{
    stress_rwlock(2);
}

Test(invariant, a_rwlock_excludes_with_8_threads)
{
    stress_rwlock(8);
}

Test(invariant, a_rwlock_excludes_with_200_threads)
{
    stress_rwlock(200);
}

Test(invariant, a_writer_preferring_rwlock_excludes)
{
    make_rwlock(&rwlock, PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP);
    stress_rwlock(4);
}

static void try_read_step(struct member *self, unsigned stage)
{
    (void)stage;
    require_ok(self->number % 2 == 0 ? probe_read(&rwlock) : pass_through_read(&rwlock));
}

static void poll_step(struct member *self, unsigned stage)
{
    (void)stage;
    if (self->number == 0)
        require_equal(trywrlock(&rwlock), EBUSY);
    else
        require_ok(probe_read(&rwlock));
}

Test(invariant, a_try_to_write_that_is_bound_to_fail_turns_no_reader_away)
{
    heat_up(&rwlock, WARM);
    check_ok(rdlock(&rwlock));
    run_crowd(2, 1, poll_step);
}

Test(invariant, a_try_to_read_never_fails_among_readers_alone)
{
    run_crowd(4, 1, try_read_step);
    check_ok(probe_write(&rwlock));
}
