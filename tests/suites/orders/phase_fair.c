/* The runner chooses `phase-fair` for these. */
#include "tests/support/suite.h"

SUITE(phase_fair);

Test(phase_fair, every_waiting_reader_enters_between_two_writers)
{
    pthread_rwlock_t lock = PTHREAD_RWLOCK_INITIALIZER;
    struct actor *writers[] = {actor_new(), actor_new()};
    struct actor *readers[] = {actor_new(), actor_new(), actor_new()};

    check_ok(rdlock(&lock));
    actor_block(writers[0], wrlock, &lock);
    actor_block(readers[0], rdlock, &lock); /* does not join the reader phase that is ending */
    actor_block(writers[1], wrlock, &lock);
    actor_block(readers[1], rdlock, &lock);

    check_ok(unlock_rwlock(&lock));
    check_ok(actor_result(writers[0]));
    check_ok(actor_do(writers[0], unlock_rwlock, &lock));

    /* Both readers, though the second writer came before one of them. */
    check_ok(actor_result(readers[0]));
    check_ok(actor_result(readers[1]));
    while (probe_read(&lock) == 0) /* until the second writer has closed this phase */
        sched_yield();
    actor_block(readers[2], rdlock, &lock);
    check_ok(actor_do(readers[0], unlock_rwlock, &lock));
    actor_await_stuck(writers[1]);
    check_ok(actor_do(readers[1], unlock_rwlock, &lock));

    check_ok(actor_result(writers[1]));
    actor_await_stuck(readers[2]);
    check_ok(actor_do(writers[1], unlock_rwlock, &lock));
    check_ok(actor_result(readers[2]));
}
