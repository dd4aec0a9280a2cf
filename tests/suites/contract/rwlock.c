#include "tests/support/suite.h"

SUITE(rwlock);

static action *const read_calls[] = {rdlock, tryrdlock, timedrdlock};
static action *const waiting_reads[] = {rdlock, timedrdlock};
static action *const waiting_writes[] = {wrlock, timedwrlock};
static pthread_rwlock_t lock;

static void prepare(int kind, enum heat heat)
{
    make_rwlock(&lock, kind);
    heat_up(&lock, heat);
}

static int write_briefly(void *rwlock)
{
    struct timespec deadline = time_in(CLOCK_REALTIME, 2000);

    return pthread_rwlock_timedwrlock(rwlock, &deadline);
}

static int read_briefly(void *rwlock)
{
    struct timespec deadline = time_in(CLOCK_REALTIME, 500);

    return pthread_rwlock_timedrdlock(rwlock, &deadline);
}

Test(rwlock, readers_share_and_a_writer_waits_for_the_last)
{
    struct actor *reader = actor_new();
    struct actor *writer = actor_new();

    for (size_t i = 0; i < HEATS * LENGTH(waiting_writes); i++) {
        prepare(0, i % HEATS);
        check_ok(rdlock(&lock));
        check_ok(actor_do(reader, read_calls[i % LENGTH(read_calls)], &lock));
        actor_block(writer, waiting_writes[i / HEATS], &lock);
        check_ok(unlock_rwlock(&lock));
        actor_await_stuck(writer);
        check_ok(actor_do(reader, unlock_rwlock, &lock));
        check_ok(actor_result(writer));
        check_ok(actor_do(writer, unlock_rwlock, &lock));
    }
}

Test(rwlock, a_writer_keeps_everyone_out_until_it_unlocks)
{
    action *const calls[] = {rdlock, timedrdlock, wrlock, timedwrlock};
    struct actor *other = actor_new();

    for (size_t i = 0; i < HEATS * LENGTH(calls); i++) {
        prepare(0, i % HEATS);
        check_ok(wrlock(&lock));
        check(actor_do(other, tryrdlock, &lock), EBUSY);
        check(actor_do(other, trywrlock, &lock), EBUSY);
        actor_block(other, calls[i / HEATS], &lock);
        check_ok(unlock_rwlock(&lock));
        check_ok(actor_result(other));
        check(trywrlock(&lock), EBUSY);
        check_ok(actor_do(other, unlock_rwlock, &lock));
    }
}

Test(rwlock, with_kinds_0_and_1_a_reader_gets_it_again_past_a_waiting_writer)
{
    struct actor *writer = actor_new();

    for (int i = 0; i < 2 * HEATS; i++) {
        prepare(i / HEATS, i % HEATS);
        check_ok(rdlock(&lock));
        actor_block(writer, pass_through_write, &lock);
        for (size_t call = 0; call < LENGTH(read_calls); call++)
            check_ok(read_calls[call](&lock));
        for (size_t call = 0; call < LENGTH(read_calls); call++)
            check_ok(unlock_rwlock(&lock));
        actor_await_stuck(writer);
        check_ok(unlock_rwlock(&lock));
        check_ok(actor_result(writer));
    }
}

Test(rwlock, a_new_reader_passes_a_waiting_writer_or_the_traits_say_it_may_not)
{
    action *const calls[] = {read_briefly, rdlock, tryrdlock, timedrdlock};
    struct actor *writer = actor_new();
    struct actor *reader = actor_new();

    for (int i = 0; i < 2 * HEATS; i++) {
        prepare(i / HEATS, i % HEATS);
        check_ok(rdlock(&lock));
        actor_block(writer, pass_through_write, &lock);
        if (rwlock_has("new_reader_passes_writer")) {
            for (size_t call = 0; call < LENGTH(calls); call++) {
                check_ok(actor_do(reader, calls[call], &lock));
                check_ok(actor_do(reader, unlock_rwlock, &lock));
            }
        } else {
            actor_begin(reader, pass_through_read, &lock); /* in before the writer, or after it */
        }
        check_ok(unlock_rwlock(&lock));
        check_ok(actor_result(writer));
        if (!rwlock_has("new_reader_passes_writer"))
            check_ok(actor_result(reader));
    }
}

Test(rwlock, with_kind_2_every_read_waits_behind_a_waiting_writer_or_the_traits_say_not)
{
    struct actor *writer = actor_new();
    struct actor *reader = actor_new();

    for (size_t i = 0; i < HEATS * LENGTH(waiting_reads); i++) {
        lock = (pthread_rwlock_t)PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP;
        heat_up(&lock, i % HEATS);
        check_ok(rdlock(&lock));
        actor_block(writer, wrlock, &lock);
        if (!rwlock_has("honours_writer_kind")) {
            check_ok(tryrdlock(&lock));
            return;
        }
        check(tryrdlock(&lock), EBUSY);
        check(read_briefly(&lock), ETIMEDOUT);
        check(actor_do(reader, tryrdlock, &lock), EBUSY);
        actor_block(reader, waiting_reads[i / HEATS], &lock);
        check_ok(unlock_rwlock(&lock));
        check_ok(actor_result(writer));
        actor_await_stuck(reader);
        check_ok(actor_do(writer, unlock_rwlock, &lock));
        check_ok(actor_result(reader));
        check_ok(actor_do(reader, unlock_rwlock, &lock));
    }
}

Test(rwlock, the_write_holder_gets_edeadlk_from_waiting_calls_and_ebusy_from_tries)
{
    for (enum heat heat = COLD; heat < HEATS; heat++) {
        prepare(0, heat);
        check_ok(wrlock(&lock));
        for (size_t call = 0; call < 2; call++) {
            check(waiting_reads[call](&lock), EDEADLK);
            check(waiting_writes[call](&lock), EDEADLK);
        }
        check(tryrdlock(&lock), EBUSY);
        check(trywrlock(&lock), EBUSY);
        check_ok(unlock_rwlock(&lock));
        check_ok(probe_write(&lock));
    }
}

Test(rwlock, another_thread_may_release_a_read_lock_or_the_traits_say_it_may_not)
{
    struct actor *writer = actor_new();

    for (enum heat heat = COLD; heat < HEATS; heat++) {
        prepare(0, heat);
        check_ok(rdlock(&lock));
        if (!rwlock_has("foreign_read_unlock")) {
            check(elsewhere(unlock_rwlock, &lock), EPERM);
            check(elsewhere(probe_write, &lock), EBUSY);
            return;
        }
        check_ok(elsewhere(rdlock, &lock));
        actor_block(writer, pass_through_write, &lock);
        check_ok(elsewhere(unlock_rwlock, &lock));
        actor_await_stuck(writer);
        check_ok(elsewhere(unlock_rwlock, &lock));
        check_ok(actor_result(writer));
        check_ok(rdlock(&lock));
        check(elsewhere(probe_write, &lock), EBUSY);
        check_ok(unlock_rwlock(&lock));
        check_ok(probe_write(&lock));
    }
}

Test(rwlock, destroy_returns_0_even_while_it_is_held)
{
    action *const holds[] = {rdlock, wrlock};

    for (size_t i = 0; i < HEATS * LENGTH(holds); i++) {
        prepare(0, i % HEATS);
        check_ok(holds[i / HEATS](&lock));
        check_ok(pthread_rwlock_destroy(&lock));
        check_ok(unlock_rwlock(&lock));
        check_ok(pthread_rwlock_destroy(&lock));
    }
}

Test(rwlock, a_failed_write_leaves_no_trace_and_the_next_writer_still_sees_every_reader)
{
    struct actor *writer = actor_new();

    for (enum heat heat = COLD; heat < HEATS; heat++) {
        prepare(0, heat);
        check_ok(rdlock(&lock));
        for (int attempt = 0; attempt < 2; attempt++) {
            check(actor_do(writer, trywrlock, &lock), EBUSY);
            check(actor_do(writer, trywrlock, &lock), EBUSY);
            check(actor_do(writer, write_briefly, &lock), ETIMEDOUT);
        }
        check_ok(actor_do(writer, probe_read, &lock));
        actor_block(writer, pass_through_write, &lock);
        check_ok(unlock_rwlock(&lock));
        check_ok(actor_result(writer));
    }
}

Test(rwlock, a_failed_read_leaves_no_trace)
{
    struct actor *reader = actor_new();

    for (enum heat heat = COLD; heat < HEATS; heat++) {
        prepare(0, heat);
        check_ok(wrlock(&lock));
        check(actor_do(reader, tryrdlock, &lock), EBUSY);
        check(actor_do(reader, read_briefly, &lock), ETIMEDOUT);
        check_ok(unlock_rwlock(&lock));
        check_ok(wrlock(&lock));
        check(actor_do(reader, tryrdlock, &lock), EBUSY);
        check_ok(unlock_rwlock(&lock));
    }
}

static int write_for_a_while(void *rwlock)
{
    struct timespec deadline = time_in(CLOCK_REALTIME, 30000);

    return pthread_rwlock_timedwrlock(rwlock, &deadline);
}

Test(rwlock, a_writer_that_times_out_lets_in_the_readers_behind_it)
{
    struct actor *writer = actor_new();
    struct actor *reader = actor_new();

    prepare(PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP, WARM);
    check_ok(rdlock(&lock));
    actor_begin(writer, write_for_a_while, &lock);
    while (!actor_is_done(writer))
        check_ok(actor_do(reader, pass_through_read, &lock));
    check(actor_result(writer), ETIMEDOUT);
    check_ok(actor_do(reader, probe_read, &lock));
}

/* More than any table has slots, so holds collide, and unlock must know which way each went. */
static pthread_rwlock_t many[5000];

static int read_all(void *unused)
{
    (void)unused;
    for (size_t i = 0; i < LENGTH(many); i++)
        require_ok(rdlock(&many[i]));
    return 0;
}

Test(rwlock, a_thread_may_hold_thousands_and_release_them_in_any_order)
{
    struct actor *other = actor_new();

    for (size_t i = 0; i < LENGTH(many); i++)
        heat_up(&many[i], i % 16 == 0 ? WARM : COLD);
    for (int round = 0; round < 2; round++) {
        check_ok(read_all(NULL));
        check_ok(actor_do(other, read_all, NULL));
        for (size_t i = 0; i < LENGTH(many); i++) {
            pthread_rwlock_t *next = &many[i * 2027 % LENGTH(many)];

            check_ok(unlock_rwlock(next));
            check(probe_write(next), EBUSY);
        }
        for (size_t i = 0; i < LENGTH(many); i++) {
            check_ok(actor_do(other, unlock_rwlock, &many[i]));
            check_ok(probe_write(&many[i]));
        }
    }
}
