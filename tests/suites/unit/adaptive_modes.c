/* The adaptive rwlock's modes, seen from inside. This suite has the library linked in. */
#include <unistd.h>

#include "interpose/posix/rwlock.h"
#include "tests/support/sandbox.h"
#include "tests/support/suite.h"

SUITE(adaptive_modes);

static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;

static uint64_t state(uint64_t fields)
{
    return atomic_load(&((struct rwlock *)&rwlock)->adaptive.state) & fields;
}

static uint64_t mode(void)
{
    return state(RW_BIASED | RW_UNFENCED);
}

Test(adaptive_modes, each_heat_of_the_contract_suite_reaches_its_own_mode)
{
    const uint64_t modes[HEATS] = {0, RW_BIASED, RW_BIASED | RW_UNFENCED};

    for (enum heat heat = COLD; heat < HEATS; heat++) {
        make_rwlock(&rwlock, 0);
        heat_up(&rwlock, heat);
        check(mode(), modes[heat]);
    }
}

Test(adaptive_modes, a_reader_of_a_biased_lock_writes_nothing_to_it)
{
    struct actor *reader = actor_new();
    pthread_rwlock_t before;

    heat_up(&rwlock, HOT);
    memcpy(&before, &rwlock, sizeof before);
    check_ok(actor_do(reader, rdlock, &rwlock));
    check_ok(memcmp(before.__size, rwlock.__size, sizeof before));
    check(trywrlock(&rwlock), EBUSY);
}

Test(adaptive_modes, one_write_brings_the_fence_back_and_many_end_the_bias)
{
    heat_up(&rwlock, HOT);
    check_ok(pass_through_write(&rwlock));
    check(mode(), RW_BIASED);
    for (int i = 0; i < 1000; i++)
        check_ok(pass_through_write(&rwlock));
    check(mode(), 0);
    heat_up(&rwlock, HOT);
    check(mode(), RW_BIASED | RW_UNFENCED);
}

Test(adaptive_modes, write_heavy_traffic_never_earns_the_bias_or_a_thread_record)
{
    for (int i = 0; i < 100000; i++) {
        check_ok(i % 2 == 0 ? pass_through_write(&rwlock) : pass_through_read(&rwlock));
        require_equal(mode(), 0);
    }
    check(thread_record_count(), 0);
}

Test(adaptive_modes, a_hold_released_from_another_threads_slot_closes_the_slots)
{
    heat_up(&rwlock, HOT);
    check_ok(rdlock(&rwlock));
    check_ok(elsewhere(unlock_rwlock, &rwlock));
    heat_up(&rwlock, HOT);
    check_ok(rdlock(&rwlock));
    check(state(RW_READERS), RW_ONE_READER);
}

Test(adaptive_modes, too_many_read_holds_give_eagain)
{
    atomic_store(&((struct rwlock *)&rwlock)->adaptive.state, RW_READERS_FULL - RW_ONE_READER);
    check_ok(rdlock(&rwlock));
    check(rdlock(&rwlock), EAGAIN);
    check(tryrdlock(&rwlock), EAGAIN);
    check_ok(unlock_rwlock(&rwlock));
    check_ok(tryrdlock(&rwlock));
}

Test(adaptive_modes, a_writer_calls_membarrier_only_when_readers_skip_their_fence)
{
    heat_up(&rwlock, WARM);
    install_filter_unseen(
        filter_for_membarrier(SECCOMP_RET_ERRNO | EPERM)); /* so that a call shows */
    check_ok(probe_write(&rwlock));
    cr_assert(fence_is_asymmetric());
    heat_up(&rwlock, HOT);
    check_ok(probe_write(&rwlock));
    cr_assert(!fence_is_asymmetric());
}

Test(adaptive_modes, losing_membarrier_while_unfenced_keeps_exclusion_and_ends_that_mode)
{
    struct actor *writer = actor_new();

    heat_up(&rwlock, HOT);
    check_ok(rdlock(&rwlock));
    install_filter_unseen(filter_for_membarrier(SECCOMP_RET_ERRNO | EPERM));
    actor_block(writer, pass_through_write, &rwlock);
    while (fence_is_asymmetric())
        usleep(1000);
    actor_await_stuck(writer);
    check_ok(unlock_rwlock(&rwlock));
    check_ok(actor_result(writer));
    heat_up(&rwlock, HOT);
    check(mode(), RW_BIASED);
}

static bool late_reader_passes_writer(enum resolve resolve)
{
    struct adaptive_rwlock *lock = &((struct rwlock *)&rwlock)->adaptive;
    void *_Atomic slot = lock;

    atomic_store(&lock->state, RW_BIASED | RW_ONE_WAITING | RW_WRITERS_TURN);
    return adaptive_withdraw(lock, &slot, resolve) && state(RW_READERS) == RW_ONE_READER;
}

/* The writer may be about to time out on its entry, and the reader's call may be a try. */
Test(adaptive_modes, a_reader_that_is_too_late_for_its_slot_defers_only_if_its_call_cannot_fail)
{
    check(late_reader_passes_writer(WILL_WAIT), false);
    check(late_reader_passes_writer(MAY_GIVE_UP), true);
}

static void pretend_that_a_writer_is_awake(uint64_t flags)
{
    atomic_store(&((struct rwlock *)&rwlock)->adaptive.state,
                 adaptive_in_this_epoch(RW_ONE_WAITING | RW_WRITERS_TURN | flags));
}

/* The writer may be a try that has just failed on an earlier hold. */
Test(adaptive_modes, a_try_to_read_does_not_fail_for_a_writer_that_has_not_slept)
{
    pretend_that_a_writer_is_awake(0);
    check_ok(tryrdlock(&rwlock));
}

Test(adaptive_modes, a_reader_that_passes_a_writer_wakes_those_that_defer_to_it)
{
    pretend_that_a_writer_is_awake(RW_READERS_DEFERRING);
    check_ok(tryrdlock(&rwlock));
    check(state(RW_READERS_ASLEEP), 0);
}

static int unlock_and_become_biased(void *unused)
{
    (void)unused;
    require_ok(unlock_rwlock(&rwlock));
    heat_up(&rwlock, HOT);
    require_equal(state(RW_WAITING), 0);
    require_equal(mode(), RW_BIASED | RW_UNFENCED);
    return probe_write(&rwlock);
}

Test(adaptive_modes, a_forked_child_forgets_the_writers_that_waited_in_its_parent)
{
    check_ok(wrlock(&rwlock));
    actor_block(actor_new(), wrlock, &rwlock);
    check(state(RW_WAITING), RW_ONE_WAITING);
    check_ok(in_child(unlock_and_become_biased, NULL));
}
