/* Threads meet at a barrier. Before each round a thread writes a cell of its own, and after it
 * reads every thread's.
 *
 *     b      wait at the barrier
 *     d      the same, and then destroy it at once
 *     z      the same as b, but it may be stopped for good while it waits
 *     p      wait for just one other thread, though there are more; no data is passed */
#include "algorithms/default/barrier.h"
#include "bench/model/checker/check.h"

#define MOST_ROUNDS 3

static const struct check *check;
static struct scenario scenario;

static _Alignas(CACHE_LINE) struct barrier barrier;
static _Alignas(CACHE_LINE) uint64_t cells[MOST_ROUNDS][MOST_THREADS];
static unsigned waits, chosen_threads;

static void pass_round(char step, unsigned self, uint64_t *row)
{
    model_note("step", (char[]){step, '\0'});
    machine_plain(&row[self], sizeof *row, true, NULL);
    row[self] = 1;

    model_let_thread_stop(step == 'z');

    const bool is_chosen = barrier_wait(&barrier);

    model_let_thread_stop(false);
    chosen_threads += is_chosen;
    waits++;
    if (step == 'd') {
        barrier_drain(&barrier);
        model_retire(&barrier, sizeof barrier);
    }
    for (unsigned thread = 0; step != 'p' && thread < scenario.threads; thread++) {
        machine_plain(&row[thread], sizeof *row, false, NULL);
        model_require(row[thread] == 1, "a thread left before all had arrived");
    }
}

static void follow_script(unsigned self)
{
    const char *steps = steps_of(check->script, self);

    for (unsigned round = 0; is_step(&steps[round]); round++)
        pass_round(steps[round], self, cells[round]);
}

static unsigned threads_in_a_round(void)
{
    return check->script[0] == 'p' ? 2 : scenario.threads;
}

static void begin(void)
{
    waits = chosen_threads = 0;
}

static void end(void)
{
    model_require(chosen_threads * threads_in_a_round() == waits,
                  "a round did not choose just one thread");
}

const struct scenario *prepare_barrier(const struct check *chosen)
{
    check = chosen;
    scenario = (struct scenario){threads_of(chosen->script), begin, follow_script, end};
    barrier.count = threads_in_a_round();
    model_name("barrier", &barrier, sizeof barrier);
    model_name("cells", cells, sizeof cells);
    return &scenario;
}
