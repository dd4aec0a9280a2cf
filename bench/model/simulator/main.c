/* The lock benchmark's loop on virtual cores. Prints one line of JSON; run.py calls it. */
#include <stdlib.h>

#include "bench/model/simulator/options.h"
#include "bench/model/simulator/simulator.h"

/* Operations that each thread does alone beforehand, so that it has its record and the lock its
 * mode. */
#define PRACTICE 4
#define PRACTICE_WITH_READS 2000
/* It ends sooner after these, since a write to some locks visits every thread's slot. */
#define MOST_PRACTICE_WRITES 40

/* The threads start at random times within this. */
#define START_SPREAD (2000 * NANOSECOND)

/* A run lasts until each thread has had its turns, there have been these writes unless there are to
 * be none, and it is so many times as long as the longest wait. Otherwise a thread's share would
 * depend on where the run was cut. A warm-up comes first, with a part of each figure. */
#define FEWEST_WRITES 100
#define LONGEST_WAITS 8
#define WARM_UP_PART 4

struct costs costs;
struct shape shape;
struct counts counts;

static struct options options;

/* The backend's state, and the rest of the pthread object. */
static _Alignas(CACHE_LINE) struct {
    uint64_t state[RWLOCK_STATE_SIZE / sizeof(uint64_t)];
    uint64_t header[(CACHE_LINE - RWLOCK_STATE_SIZE) / sizeof(uint64_t)];
} lock;
static _Alignas(CACHE_LINE) char data[MOST_DATA_LINES][CACHE_LINE];
static unsigned readers, writers;

static struct thread {
    uint64_t dice;
    uint64_t waiting_since; /* zero unless it is in a lock call */
} threads[MOST_MACHINE_THREADS];

/* Since the warm-up began, or since it ended. */
static struct tally {
    uint64_t began;
    struct counts before;
    uint64_t asleep_before;
    uint64_t operations[MOST_MACHINE_THREADS];
    uint64_t writes;
    uint64_t longest_wait;
} tally;

/* From 0 up to 1 (Knuth's MMIX generator). */
static double roll(void)
{
    uint64_t *dice = &threads[machine_thread()].dice;

    *dice = *dice * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
    return (double)(*dice >> 32) / 0x1p32;
}

/* Every pthread call, glibc's or ours, first reads the lock's kind or owner. An exclusive holder
 * also writes itself in as the owner, and out again. */
static void use_header(bool writes)
{
    if (!options.is_bare)
        machine_plain(lock.header, sizeof *lock.header, writes, NULL);
}

static void note_wait(const struct thread *thread, uint64_t now)
{
    const uint64_t since = later(thread->waiting_since, tally.began);

    if (thread->waiting_since != 0 && now > since)
        tally.longest_wait = later(tally.longest_wait, now - since);
}

static void take_lock(bool writes, void **token)
{
    const struct rwlock_backend *calls = &options.subject.calls;
    struct thread *self = &threads[machine_thread()];

    self->waiting_since = core_time();
    use_header(false);

    const enum outcome outcome =
        writes ? calls->write_lock(lock.state, NULL) : calls->read_lock(lock.state, token, NULL);

    if (outcome != ACQUIRED || writers != 0 || (writes && readers != 0))
        fail("the lock is broken: ", options.subject.name);
    note_wait(self, core_time());
    self->waiting_since = 0;
    ++*(writes ? &writers : &readers);
    if (writes)
        use_header(true);
}

static void release_lock(bool writes, void *token)
{
    use_header(false);
    if (writes)
        use_header(true);
    --*(writes ? &writers : &readers);
    if (writes)
        options.subject.calls.write_unlock(lock.state);
    else
        options.subject.calls.read_unlock(lock.state, token);
}

static void operate(void)
{
    const bool writes = roll() >= options.read_share || machine_thread() < options.writers;
    void *token = NULL;

    take_lock(writes, &token);
    machine_plain(data, options.lines * sizeof *data, writes, NULL);
    core_spend(writes ? options.write_inside : options.inside);
    core_note_activity();
    release_lock(writes, token);
    tally.operations[machine_thread()]++;
    tally.writes += writes;
    core_spend(options.has_named_route ? costs.named_call : 0);
    /* Even the call varies, or a waiter could fall in step with a holder, as no real one does. */
    core_spend((uint64_t)(2 * roll() * (double)(costs.call + options.outside)));
    core_note_activity();
}

static void work(void)
{
    core_spend((uint64_t)(roll() * START_SPREAD));
    for (;;)
        operate();
}

static void start_tally(uint64_t now)
{
    tally = (struct tally){.began = now, .before = counts, .asleep_before = cores_time_asleep()};
}

static uint64_t fewest_operations(void)
{
    uint64_t fewest = UINT64_MAX;

    for (unsigned core = 0; core < options.cores; core++)
        fewest = shorter(fewest, tally.operations[core]);
    return fewest;
}

static bool is_long_enough(uint64_t now, unsigned part)
{
    return part * fewest_operations() >= options.turns &&
           (part * tally.writes >= FEWEST_WRITES || options.read_share == 1) &&
           part * (now - tally.began) >= LONGEST_WAITS * tally.longest_wait;
}

static _Noreturn void report(uint64_t now)
{
    const double length = (double)(now - tally.began);
    double operations = 0;

    for (unsigned core = 0; core < options.cores; core++)
        operations += (double)tally.operations[core];
    if (operations == 0)
        fail("it makes next to no progress: ", options.subject.name);
    printf("{\"simulated\": true, \"operations\": %.0f, \"seconds\": %.12f, ", operations,
           length / 1e12);
    printf("\"least_share\": %.6f, \"longest_wait\": %.12f, \"busy_cores\": %.3f, ",
           (double)fewest_operations() * options.cores / operations,
           (double)tally.longest_wait / 1e12,
           options.cores - (double)(cores_time_asleep() - tally.asleep_before) / length);
#define PRINT_COUNT(name) printf("\"" #name "\": %.0f, ", (double)(counts.name - tally.before.name))
    PRINT_COUNT(transfers);
    PRINT_COUNT(sleeps);
    PRINT_COUNT(time_outs);
    PRINT_COUNT(fences);
    PRINT_COUNT(steps);
    printf("\"cut_short\": %s}\n", is_long_enough(now, 1) ? "false" : "true");
    exit(0);
}

static uint64_t at_step(void)
{
    static bool is_warm;

    const uint64_t now = later(cores_time(), tally.began);
    const unsigned part = is_warm ? 1 : WARM_UP_PART;
    const uint64_t steps = part * (counts.steps - tally.before.steps);

    for (unsigned core = 0; core < options.cores; core++)
        note_wait(&threads[core], now);
    if (steps >= options.most_steps ||
        (steps >= options.fewest_steps && is_long_enough(now, part))) {
        if (is_warm)
            report(now);
        is_warm = true;
        start_tally(now);
    }
    return counts.steps + options.fewest_steps / 32;
}

/* Each thread in turn, in a shuffled order. */
static void practise(void)
{
    const int operations = options.read_share > 0 ? PRACTICE_WITH_READS : PRACTICE;
    unsigned order[MOST_MACHINE_THREADS] = {0};

    for (unsigned core = 0; core < options.cores; core++) {
        cores_act_as(core);
        threads[core].dice = (options.seed * MOST_MACHINE_THREADS + core + UINT64_C(1)) *
                             UINT64_C(0x9E3779B97F4A7C15);

        const unsigned place = (unsigned)(roll() * (core + 1));

        order[core] = order[place];
        order[place] = core;
    }
    for (unsigned place = 0; place < options.cores; place++) {
        const uint64_t time = core_time();
        const uint64_t last_write = tally.writes + MOST_PRACTICE_WRITES;

        cores_act_as(order[place]);
        core_spend(time);
        for (int i = 0; i < operations && tally.writes < last_write; i++)
            operate();
    }
}

int main(int argc, char **argv)
{
    options = parse_options(argc, argv);
    cache_start();
    system_start((struct machine_shape){options.cores, shape.cores_per_socket, shape.sockets},
                 options.policy, FENCE_ASYMMETRIC);
    practise();
    start_tally(core_time());
    cores_run(options.cores, work, at_step);
}
