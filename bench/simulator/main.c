/* simulator BACKEND POLICY CORES READ_PERCENT HOLD_NS STEPS COST=NANOSECONDS...
 *
 * The lock benchmark's loop on virtual cores. Prints one line of JSON; run.py calls it. */
#include <stdlib.h>

#include "algorithms/runtime/wait.h"
#include "bench/simulator/simulator.h"
#include "tests/support/machine/subject.h"

/* Operations that each thread does alone beforehand, so that it has its record and the lock its
 * mode. */
#define PRACTICE 4
#define PRACTICE_WITH_READS 2000

/* A run lasts until it has made both its steps and these. Its first third is not counted. */
#define FEWEST_OPERATIONS 900
#define FEWEST_WRITES 60 /* unless there are to be none */
/* Times the steps that were asked for. */
#define STUCK 1000

struct costs costs;
struct counts counts;

static struct subject subject;
static uint64_t write_threshold;
static uint64_t hold;
static uint64_t steps;
static uint64_t fewest_operations = FEWEST_OPERATIONS;

static _Alignas(CACHE_LINE) uint64_t lock[CACHE_LINE / sizeof(uint64_t)];
static _Alignas(CACHE_LINE) uint64_t data[CACHE_LINE / sizeof(uint64_t)];

static uint64_t dice[MOST_MACHINE_THREADS];
static uint64_t operations;
static unsigned readers, writers;

static _Noreturn void fail(const char *message, const char *detail)
{
    fprintf(stderr, "simulator: %s%s\n", message, detail);
    exit(1);
}

static void operate(void)
{
    uint64_t *own = &dice[machine_thread()];

    *own = *own * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);

    bool writes = *own >> 32 < write_threshold;
    void *token = NULL;
    enum outcome outcome =
        writes ? subject.calls.write_lock(lock, NULL) : subject.calls.read_lock(lock, &token, NULL);

    if (outcome != ACQUIRED || writers != 0 || (writes && readers != 0))
        fail("the lock is broken: ", subject.name);
    ++*(writes ? &writers : &readers);
    machine_plain(data, sizeof *data, writes, NULL);
    core_spend(hold);
    --*(writes ? &writers : &readers);
    if (writes)
        subject.calls.write_unlock(lock);
    else
        subject.calls.read_unlock(lock, token);
    core_spend(costs.call);
    operations++;
}

static void work(void)
{
    for (;;)
        operate();
}

static uint64_t at_step(void)
{
    static struct counts before;
    static uint64_t began;

    uint64_t thirds = began == 0 ? 1 : 2;

    if (counts.steps > STUCK * steps)
        fail("it makes next to no progress: ", subject.name);
    if (counts.steps - before.steps < thirds * steps / 3 ||
        operations < thirds * fewest_operations / 3)
        return counts.steps + steps / 30;
    if (began == 0) {
        before = counts;
        began = core_time();
        operations = 0;
        return counts.steps;
    }
    printf("{\"simulated\": true, \"operations\": %.0f, \"seconds\": %.12f, \"transfers\": %.0f, "
           "\"sleeps\": %.0f, \"fences\": %.0f}\n",
           (double)operations, (double)(core_time() - began) / 1e12,
           (double)(counts.transfers - before.transfers), (double)(counts.sleeps - before.sleeps),
           (double)(counts.fences - before.fences));
    exit(0);
}

static double number(const char *text, double least, double most)
{
    char *end;
    double value = strtod(text, &end);

    if (end == text || *end != '\0' || !(value >= least && value <= most))
        fail("not a number in range: ", text);
    return value;
}

static double setting(char **arguments, const char *name, double least, double most)
{
    for (size_t length = strlen(name); *arguments != NULL; arguments++)
        if (strncmp(*arguments, name, length) == 0 && (*arguments)[length] == '=')
            return number(*arguments + length + 1, least, most);
    fail("a cost is missing: ", name);
}

int main(int argc, char **argv)
{
    if (argc < 7 || !find_subject(argv[1], &subject))
        fail("usage: rwlock=NAME|mutex=NAME park|spin CORES READ_PERCENT HOLD_NS STEPS COST=NS...",
             "");

    unsigned cores = (unsigned)number(argv[3], 1, MOST_MACHINE_THREADS);
    double reads = number(argv[4], 0, subject.calls.read_lock != NULL ? 100 : 0);

    write_threshold = (uint64_t)((1 - reads / 100) * 0x1p32);
    if (reads < 100 && FEWEST_WRITES / (1 - reads / 100) > FEWEST_OPERATIONS)
        fewest_operations = (uint64_t)(FEWEST_WRITES / (1 - reads / 100));
    hold = (uint64_t)(number(argv[5], 0, 1e6) * NANOSECOND);
    steps = (uint64_t)number(argv[6], 1000, 1e12);
#define READ_COST(name) costs.name = (uint64_t)(setting(argv + 7, #name, 0.01, 1e6) * NANOSECOND);
    COSTS(READ_COST)
    costs.cores_per_socket =
        (unsigned)setting(argv + 7, "cores_per_socket", 1, MOST_MACHINE_THREADS);

    system_start((struct machine_shape){cores, costs.cores_per_socket},
                 strcmp(argv[2], "spin") == 0 ? WAIT_SPIN : WAIT_PARK, FENCE_ASYMMETRIC);
    for (unsigned core = 0; core < cores; core++) {
        uint64_t time = core_time();

        cores_act_as(core);
        core_spend(time);
        dice[core] = (core + 1) * UINT64_C(0x9E3779B97F4A7C15);
        for (int i = 0; i < (reads > 0 ? PRACTICE_WITH_READS : PRACTICE); i++)
            operate();
    }
    operations = 0;
    cores_run(cores, work, at_step);
}
