/* Threads take locks for a fixed time. It is plain pthread code, so the same program measures
 * glibc, any backend and any peer. Prints one line of JSON, or fails if a lock was broken. */
#include <dlfcn.h>
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/time.h>

#include "bench/lock_bench/surroundings.h"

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

pthread_t start_thread(void *(*body)(void *), void *argument)
{
    pthread_t thread;
    int error = pthread_create(&thread, NULL, body, argument);

    if (error != 0) {
        fprintf(stderr, "lock_bench: cannot start a thread: %s\n", strerror(error));
        exit(1);
    }
    return thread;
}

static void let_them_work(uint64_t began)
{
    const uint64_t writing = atomic_load(&run.write_threshold);
    const uint64_t end = began + (uint64_t)(run.options.seconds * 1e9);
    const uint64_t period = (uint64_t)(run.options.flip_seconds * 1e9);

    for (uint64_t until = began; until < end;) {
        until = period != 0 && until + period < end ? until + period : end;
        clock_nanosleep(
            CLOCK_MONOTONIC, TIMER_ABSTIME,
            &(struct timespec){(time_t)(until / 1000000000), (long)(until % 1000000000)}, NULL);
        if (until < end)
            atomic_fetch_xor(&run.write_threshold, writing);
    }
}

/* These two return when the work began. */
static uint64_t run_workers(unsigned threads)
{
    pthread_barrier_init(&start, NULL, threads + 1);
    for (unsigned i = 0; i < threads; i++) {
        workers[i].tally = (struct tally){.thread = i, .dice = steps(i + 1, 2)};
        workers[i].thread = start_thread(work, &workers[i]);
    }

    uint64_t began = nanoseconds_now();

    pthread_barrier_wait(&start);
    surroundings_start(workers, threads);
    let_them_work(began);
    atomic_store(&run.stop, true);
    if (workload->stop != NULL)
        workload->stop();
    surroundings_stop();
    for (unsigned i = 0; i < threads; i++)
        pthread_join(workers[i].thread, NULL);
    return began;
}

static void on_alarm(int number)
{
    (void)number;
    run.stop = true;
}

static uint64_t run_alone(void)
{
    long microseconds = (long)(run.options.seconds * 1e6);
    uint64_t began = nanoseconds_now();

    signal(SIGALRM, on_alarm);
    setitimer(ITIMER_REAL,
              &(struct itimerval){.it_value = {microseconds / 1000000, microseconds % 1000000}},
              NULL);
    workload->work(&workers[0]);
    return began;
}

static double cpu_nanoseconds(void)
{
    return (double)nanoseconds_on(CLOCK_PROCESS_CPUTIME_ID);
}

static void report_backstops(void)
{
    unsigned long long (*count)(void) =
        (unsigned long long (*)(void))dlsym(RTLD_DEFAULT, "lockswap_backstop_count");

    if (count != NULL)
        printf(", \"backstops\": %llu", count());
}

static int report(unsigned threads, double seconds, double cpu_time)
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
        cpu_time -= (double)own->idle_cpu_time;
        note_pause(&sum, own->longest_pause);
        fewest = own->operations < fewest ? own->operations : fewest;
        latencies_merge(&latencies, &workers[i].latencies);
    }
    if (run.options.checked && (sum.violations != 0 || (workload->ended_well != NULL &&
                                                        !workload->ended_well(sum.writes)))) {
        fputs("lock_bench: the lock is broken: a writer did not have it alone\n", stderr);
        return 1;
    }
    printf("{\"throughput\": %.1f, \"operations\": %" PRIu64 ", \"writes\": %" PRIu64
           ", \"slowest_share\": %.4f, \"latency_p50_ns\": %" PRIu64
           ", \"latency_p99_ns\": %" PRIu64 ", \"latency_p999_ns\": %" PRIu64,
           (double)sum.operations / seconds, sum.operations, sum.writes,
           (double)fewest * threads / (double)sum.operations, latencies_quantile(&latencies, 0.5),
           latencies_quantile(&latencies, 0.99), latencies_quantile(&latencies, 0.999));
    printf(", \"longest_pause_ns\": %" PRIu64 ", \"cpu_ns_per_operation\": %.2f", sum.longest_pause,
           cpu_time / (double)sum.operations);
    printf(", \"latency_mean_ns\": %.1f", latencies_mean(&latencies));
    report_backstops();
    if (workload == &try_pool)
        printf(", \"overflows\": %" PRIu64, sum.overflows);
    puts("}");
    return 0;
}

int main(int argc, char **argv)
{
    run.options = parse_options(argc, argv);
    if (run.options.is_filtered)
        surroundings_start_again_filtered(argv);
    run.write_threshold = (uint64_t)(run.options.write_share * 0x1p32 + 0.5);
    workload = run.options.workload;
    if (workload->set_up != NULL)
        workload->set_up();
    surroundings_prepare();

    double cpu_before = cpu_nanoseconds();
    unsigned threads = run.options.threads;
    uint64_t began = threads > 0 ? run_workers(threads) : run_alone();

    return report(threads > 0 ? threads : 1, (double)(nanoseconds_now() - began) / 1e9,
                  cpu_nanoseconds() - cpu_before);
}
