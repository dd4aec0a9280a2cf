/* Threads work in phases, with a barrier after each. Thread 0 does the steps inside as well as
 * those outside, so the others wait that long for it. */
#include "bench/lock_bench/worker.h"

static struct {
    APART pthread_barrier_t barrier;
    APART _Atomic uint64_t last_phase;
} shared = {.last_phase = UINT64_MAX};

static void set_up(void)
{
    pthread_barrier_init(&shared.barrier, NULL, run.options.threads > 0 ? run.options.threads : 1);
}

/* A thread counts as writes the phases in which the barrier chose it. */
ALWAYS_INLINE void finish_a_phase(struct tally *tally, uint64_t *entered)
{
    if (tally->thread == 0)
        tally->value = steps(tally->value, run.options.steps_inside);
    tally->value = steps(tally->value, run.options.steps_outside);
    /* NOLINTNEXTLINE(bugprone-posix-return): this one does return a negative number */
    tally->writes += pthread_barrier_wait(&shared.barrier) == PTHREAD_BARRIER_SERIAL_THREAD;
    note_entry(entered);
    tally->phases++;
}

/* All must stop after the same phase. The first to see the stop goes on for one more, which the
 * others cannot finish before it has said so. */
static void work(struct worker *self)
{
    struct tally *tally = &self->tally;
    uint64_t undecided = UINT64_MAX;

    repeat(self, finish_a_phase);
    atomic_compare_exchange_strong(&shared.last_phase, &undecided, tally->phases + 1);
    while (tally->phases < atomic_load(&shared.last_phase))
        finish_a_phase(tally, NULL);
}

static bool one_was_chosen_in_each_phase(uint64_t writes)
{
    return writes == atomic_load(&shared.last_phase);
}

const struct workload_calls phases = {set_up, work, NULL, one_was_chosen_in_each_phase};
