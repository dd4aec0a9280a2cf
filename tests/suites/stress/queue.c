/* A bounded queue on one mutex and two condvars. A lost signal hangs it. */
#include "tests/suites/stress/crowd.h"
#include "tests/support/suite.h"

SUITE(queue);

enum { PAIRS = 3, ITEMS_EACH = 400, CAPACITY = 2 };

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t not_full = PTHREAD_COND_INITIALIZER;
static pthread_cond_t not_empty = PTHREAD_COND_INITIALIZER;
static int length;

static void wait_somehow(struct member *self, pthread_cond_t *cond)
{
    struct timespec deadline = hasty_deadline(self);

    /* The first pair times out all the time, racing with the signals meant for the others. */
    if (self->number < 2) {
        int result = pthread_cond_clockwait(cond, &mutex, CLOCK_MONOTONIC, &deadline);

        require(result == 0 || result == ETIMEDOUT);
    } else {
        require_ok(pthread_cond_wait(cond, &mutex));
    }
}

static int move_items(void *argument)
{
    struct member *self = argument;
    bool produces = self->number % 2 == 0;
    pthread_cond_t *others = produces ? &not_empty : &not_full;

    for (int i = 0; i < ITEMS_EACH; i++) {
        uint32_t way = random_below(&self->seed, 8);

        require_ok(lock_mutex(&mutex));
        while (length == (produces ? CAPACITY : 0))
            wait_somehow(self, produces ? &not_full : &not_empty);
        length += produces ? 1 : -1;
        if (way < 4)
            require_ok(way == 0 ? pthread_cond_broadcast(others) : pthread_cond_signal(others));
        require_ok(unlock_mutex(&mutex));
        if (way >= 4)
            require_ok(pthread_cond_signal(others));
    }
    return 0;
}

Test(queue, every_item_that_is_produced_is_consumed)
{
    struct member members[2 * PAIRS];
    struct actor *actors[2 * PAIRS];

    for (unsigned i = 0; i < LENGTH(actors); i++) {
        members[i] = (struct member){.number = i, .seed = i};
        actors[i] = actor_new();
        actor_begin(actors[i], move_items, &members[i]);
    }
    for (unsigned i = 0; i < LENGTH(actors); i++) {
        check_ok(actor_result(actors[i]));
        actor_end(actors[i]);
    }
    check(length, 0);
    check_ok(pthread_cond_destroy(&not_full));
    check_ok(pthread_cond_destroy(&not_empty));
}
