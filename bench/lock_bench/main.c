/* Threads take locks for a fixed time. It is plain pthread code, so the same program measures
 * glibc, any backend and any peer. Prints one line of JSON, or fails if a lock was broken. */
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "bench/lock_bench/worker.h"

struct run run;

static const struct workload_calls *workload;
static struct worker workers[MOST_THREADS];
static pthread_barrier_t start;

static void *work(void *self)
{
    pthread_barrier_wait(&start);
    workload->work(self);
    return NULL;
}

/* Returns the seconds that the threads ran, or zero if they could not be started. */
static double run_workers(unsigned threads, double seconds)
{
    struct timespec duration = {(time_t)seconds, (long)(seconds * 1e9) % 1000000000};

    pthread_barrier_init(&start, NULL, threads + 1);
    for (unsigned i = 0; i < threads; i++) {
        workers[i].tally.dice = steps(i + 1, 2);

        int error = pthread_create(&workers[i].thread, NULL, work, &workers[i]);

        if (error != 0) {
            fprintf(stderr, "lock_bench: cannot start %u threads: %s\n", threads, strerror(error));
            return 0;
        }
    }

    uint64_t began = nanoseconds_now();

    pthread_barrier_wait(&start);
    nanosleep(&duration, NULL);
    atomic_store(&run.stop, true);
    for (unsigned i = 0; i < threads; i++)
        pthread_join(workers[i].thread, NULL);
    return (double)(nanoseconds_now() - began) / 1e9;
}

static int report(unsigned threads, double seconds)
{
    static struct latencies latencies;
    struct tally sum = {0};
    uint64_t fewest = UINT64_MAX;

    for (unsigned i = 0; i < threads; i++) {
        const struct tally *own = &workers[i].tally;

        sum.operations += own->operations;
        sum.writes += own->writes;
        sum.violations += own->violations;
        sum.overflows += own->overflows;
        fewest = own->operations < fewest ? own->operations : fewest;
        latencies_merge(&latencies, &workers[i].latencies);
    }
    if (run.options.checked && (sum.violations != 0 || !workload->ended_well(sum.writes))) {
        fputs("lock_bench: the lock is broken: a writer did not have it alone\n", stderr);
        return 1;
    }
    printf("{\"throughput\": %.1f, \"operations\": %" PRIu64 ", \"writes\": %" PRIu64
           ", \"slowest_share\": %.4f, \"latency_p50_ns\": %" PRIu64
           ", \"latency_p99_ns\": %" PRIu64 ", \"latency_p999_ns\": %" PRIu64,
           (double)sum.operations / seconds, sum.operations, sum.writes,
           (double)fewest * threads / (double)sum.operations, latencies_quantile(&latencies, 0.5),
           latencies_quantile(&latencies, 0.99), latencies_quantile(&latencies, 0.999));
    if (workload == &try_pool)
        printf(", \"overflows\": %" PRIu64, sum.overflows);
    puts("}");
    return 0;
}

int main(int argc, char **argv)
{
    static const struct workload_calls *const workloads[WORKLOADS] = {
        [WORKLOAD_RWLOCK] = &rwlock_loop,
        [WORKLOAD_MUTEX] = &mutex_loop,
        [WORKLOAD_POOL] = &try_pool,
    };

    run.options = parse_options(argc, argv);
    run.write_threshold = (uint64_t)(run.options.write_share * 0x1p32 + 0.5);
    workload = workloads[run.options.workload];
    workload->set_up();

    double seconds = run_workers(run.options.threads, run.options.seconds);

    return seconds > 0 ? report(run.options.threads, seconds) : 1;
}
