#include "tests/suites/stress/crowd.h"

#include <stdatomic.h>
#include <unistd.h>

#include "tests/support/calls.h"
#include "tests/support/require.h"

#define MOST_THREADS 200
#define RUN_MICROSECONDS 200000

static struct {
    pthread_barrier_t start;
    atomic_uint stage;
    unsigned stages;
    void (*step)(struct member *self, unsigned stage);
} crowd;

static void *work(void *self)
{
    unsigned stage = 0;

    pthread_barrier_wait(&crowd.start);
    /* Relaxed, so that the harness orders nothing on the lock's behalf. */
    do
        crowd.step(self, stage);
    while ((stage = atomic_load_explicit(&crowd.stage, memory_order_relaxed)) < crowd.stages);
    return NULL;
}

long run_crowd(unsigned threads, unsigned stages, void (*step)(struct member *self, unsigned stage))
{
    static struct {
        _Alignas(64) struct member member;
        pthread_t thread;
    } members[MOST_THREADS];
    const char *seed = getenv("STRESS_SEED");
    long total = 0;

    require(threads <= MOST_THREADS);
    crowd.stage = 0;
    crowd.stages = stages;
    crowd.step = step;
    pthread_barrier_init(&crowd.start, NULL, threads + 1);
    for (unsigned i = 0; i < threads; i++) {
        uint64_t base = seed != NULL ? strtoull(seed, NULL, 10) : 0;

        members[i].member = (struct member){.number = i, .seed = base * MOST_THREADS + i};
        require_ok(pthread_create(&members[i].thread, NULL, work, &members[i].member));
    }
    pthread_barrier_wait(&crowd.start);
    for (; crowd.stage < stages; crowd.stage++)
        usleep(RUN_MICROSECONDS / stages);
    for (unsigned i = 0; i < threads; i++) {
        require_ok(pthread_join(members[i].thread, NULL));
        total += members[i].member.tally;
    }
    return total;
}

struct timespec hasty_deadline(struct member *self)
{
    long scale = random_below(&self->seed, 4);

    return time_in(CLOCK_MONOTONIC, scale * random_below(&self->seed, 100));
}
