/* Threads take locks for a fixed time. It is plain pthread code, so the same program measures
 * glibc, any backend and any peer. Prints one line of JSON, or fails if a lock was broken. */
#include <dlfcn.h>
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/time.h>
#include <unistd.h>

#include "bench/lock_bench/surroundings.h"

/* Of the time that is measured. */
#define WARM_UP_SHARE 0.1

/* In nanoseconds. */
struct clocks {
    uint64_t wall;
    uint64_t cpu;
};

struct run run;

static const struct workload_calls *workload;
static struct worker workers[MOST_THREADS];
static pthread_barrier_t start;
static atomic_uint started;

static void *work(void *self)
{
    pthread_barrier_wait(&start);
    atomic_fetch_add(&started, 1);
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

static struct clocks read_clocks(void)
{
    return (struct clocks){.cpu = nanoseconds_on(CLOCK_PROCESS_CPUTIME_ID),
                           .wall = nanoseconds_now()};
}

static struct clocks begin_measuring(void)
{
    const struct clocks began = read_clocks();

    atomic_store(&run.stage, MEASURING);
    return began;
}

static void sleep_until(uint64_t time)
{
    clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME,
                    &(struct timespec){(time_t)(time / 1000000000), (long)(time % 1000000000)},
                    NULL);
}

static void let_them_warm_up(unsigned threads)
{
    while (atomic_load(&started) < threads)
        usleep(200);
    sleep_until(nanoseconds_now() + (uint64_t)(WARM_UP_SHARE * run.options.seconds * 1e9));
}

static void let_them_work(uint64_t began)
{
    const uint64_t writing = atomic_load(&run.write_threshold);
    const uint64_t end = began + (uint64_t)(run.options.seconds * 1e9);
    const uint64_t period = (uint64_t)(run.options.flip_seconds * 1e9);

    for (uint64_t until = began; until < end;) {
        until = period != 0 && until + period < end ? until + period : end;
        sleep_until(until);
        if (until < end)
            atomic_fetch_xor(&run.write_threshold, writing);
    }
}

/* These two return when the measuring began. */
static struct clocks run_workers(unsigned threads)
{
    pthread_barrier_init(&start, NULL, threads + 1);
    for (unsigned i = 0; i < threads; i++) {
        workers[i].tally = (struct tally){.thread = i, .dice = steps(i + 1, 2)};
        workers[i].thread = start_thread(work, &workers[i]);
    }
    pthread_barrier_wait(&start);
    surroundings_start(workers, threads);
    let_them_warm_up(threads);

    const struct clocks began = begin_measuring();

    let_them_work(began.wall);
    atomic_store(&run.stage, STOPPED);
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
    run.stage = STOPPED;
}

static struct clocks run_alone(void)
{
    long microseconds = (long)(run.options.seconds * 1e6);
    const struct clocks began = begin_measuring();

    signal(SIGALRM, on_alarm);
    setitimer(ITIMER_REAL,
              &(struct itimerval){.it_value = {microseconds / 1000000, microseconds % 1000000}},
              NULL);
    workload->work(&workers[0]);
    return began;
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
    uint64_t measured = 0;
    uint64_t fewest = UINT64_MAX;

    for (unsigned i = 0; i < threads; i++) {
        const struct tally *own = &workers[i].tally;
        const uint64_t own_measured = own->operations - own->warm_up_operations;

        measured += own_measured;
        sum.operations += own->operations;
        sum.writes += own->writes;
        sum.violations += own->violations;
        sum.overflows += own->overflows;
        cpu_time -= (double)own->idle_cpu_time;
        note_pause(&sum, own->longest_pause);
        fewest = own_measured < fewest ? own_measured : fewest;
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
           (double)measured / seconds, sum.operations, sum.writes,
           (double)fewest * threads / (double)measured, latencies_quantile(&latencies, 0.5),
           latencies_quantile(&latencies, 0.99), latencies_quantile(&latencies, 0.999));
    printf(", \"longest_pause_ns\": %" PRIu64 ", \"cpu_ns_per_operation\": %.2f", sum.longest_pause,
           cpu_time / (double)measured);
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

    const unsigned threads = run.options.threads;
    const struct clocks began = threads > 0 ? run_workers(threads) : run_alone();
    const struct clocks ended = read_clocks();

    return report(threads > 0 ? threads : 1, (double)(ended.wall - began.wall) / 1e9,
                  (double)(ended.cpu - began.cpu));
}
