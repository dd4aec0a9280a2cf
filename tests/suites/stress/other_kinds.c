/* Semaphores, barriers and spin locks, with more threads than processors. */
#include "tests/suites/stress/crowd.h"
#include "tests/support/suite.h"

SUITE(other_kinds);

enum { THREADS = 6, PHASES = 2000, PLACES = 2 };

static sem_t places;
static atomic_int occupied;

static void occupy_a_place(struct member *self, unsigned stage)
{
    const struct timespec deadline = hasty_deadline(self);

    (void)stage;
    if (self->number % 2 == 0) {
        require_ok(sem_wait(&places));
    } else if (sem_clockwait(&places, CLOCK_MONOTONIC, &deadline) != 0) {
        require_equal(errno, ETIMEDOUT);
        return;
    }
    require(++occupied <= PLACES);
    if (random_below(&self->seed, 16) == 0)
        sched_yield();
    occupied--;
    require_ok(sem_post(&places));
}

Test(other_kinds, a_semaphore_neither_loses_nor_makes_up_a_post)
{
    int value;

    check_ok(sem_init(&places, 0, PLACES));
    run_crowd(THREADS, 1, occupy_a_place);
    check_ok(sem_getvalue(&places, &value));
    check(value, PLACES);
}

static pthread_spinlock_t spinlock;
static long count;

static void count_under_the_spin_lock(struct member *self, unsigned stage)
{
    (void)stage;
    require_ok(pthread_spin_lock(&spinlock));

    const long before = count;

    if (random_below(&self->seed, 4096) == 0)
        sched_yield();
    count = before + 1;
    require_ok(pthread_spin_unlock(&spinlock));
    self->tally++;
}

Test(other_kinds, a_spin_lock_loses_no_update)
{
    check_ok(pthread_spin_init(&spinlock, PTHREAD_PROCESS_PRIVATE));

    const long made = run_crowd(THREADS, 1, count_under_the_spin_lock);

    check(count, made);
}

static pthread_barrier_t barrier;
static int threads_at_barrier;
static int cells[2][THREADS];

static int pass_phases(void *argument)
{
    const struct member *self = argument;

    for (int phase = 1; phase <= PHASES; phase++) {
        cells[phase % 2][self->number] = phase;
        pthread_barrier_wait(&barrier);
        for (int thread = 0; thread < threads_at_barrier; thread++)
            require_equal(cells[phase % 2][thread], phase);
    }
    return 0;
}

Test(other_kinds, a_barrier_shows_every_thread_what_the_others_wrote)
{
    struct member members[THREADS];
    struct actor *actors[THREADS] = {0};

    for (threads_at_barrier = 2; threads_at_barrier <= THREADS; threads_at_barrier *= 3) {
        check_ok(pthread_barrier_init(&barrier, NULL, threads_at_barrier));
        for (int i = 0; i < threads_at_barrier; i++) {
            members[i].number = i;
            actor_begin(actors[i] = actor_new(), pass_phases, &members[i]);
        }
        for (int i = 0; i < threads_at_barrier; i++) {
            check_ok(actor_result(actors[i]));
            actor_end(actors[i]);
        }
        check_ok(pthread_barrier_destroy(&barrier));
    }
}
