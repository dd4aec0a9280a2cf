/* Threads take one lock in a loop for a fixed time. Plain pthread code, so the same program
 * measures glibc and any backend. Prints one line of JSON. */
#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#define CACHE_LINE 64
#define WRITE_SHARE_SCALE 1000000

static const char usage[] =
    "usage: lock_loop rwlock|mutex THREADS WRITE_PERCENT STEPS_INSIDE STEPS_OUTSIDE SECONDS\n";

struct worker {
    _Alignas(CACHE_LINE) pthread_t thread;
    uint64_t value; /* the seed, then the result, which keeps the steps from being optimised out */
    uint64_t operations;
    uint64_t writes;
};

static struct {
    _Alignas(CACHE_LINE) pthread_rwlock_t rwlock;
    _Alignas(CACHE_LINE) pthread_mutex_t mutex;
    _Alignas(CACHE_LINE) uint64_t guarded;
    _Alignas(CACHE_LINE) atomic_bool stop;
    bool use_mutex;
    uint64_t write_share; /* out of WRITE_SHARE_SCALE */
    unsigned steps_inside;
    unsigned steps_outside;
    _Alignas(CACHE_LINE) pthread_barrier_t start;
} shared = {.rwlock = PTHREAD_RWLOCK_INITIALIZER, .mutex = PTHREAD_MUTEX_INITIALIZER};

/* A step is one multiply-add that depends on the one before (Knuth's MMIX generator). */
static inline uint64_t steps(uint64_t value, unsigned count)
{
    for (unsigned i = 0; i < count; i++)
        value = value * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
    __asm__ volatile("" : "+r"(value) : : "memory"); /* keeps them on their side of the lock call */
    return value;
}

static void *work(void *argument)
{
    struct worker *self = argument;
    uint64_t dice = self->value;
    uint64_t value = self->value;
    uint64_t operations = 0;
    uint64_t writes = 0;

    pthread_barrier_wait(&shared.start);
    /* Relaxed: it orders nothing, and the results are read after the join. */
    for (; !atomic_load_explicit(&shared.stop, memory_order_relaxed); operations++) {
        dice = steps(dice, 1);
        if (shared.use_mutex) {
            pthread_mutex_lock(&shared.mutex);
            value = steps(value + shared.guarded++, shared.steps_inside);
            pthread_mutex_unlock(&shared.mutex);
            writes++;
        } else if ((dice >> 32) * WRITE_SHARE_SCALE >> 32 < shared.write_share) {
            pthread_rwlock_wrlock(&shared.rwlock);
            value = steps(value + shared.guarded++, shared.steps_inside);
            pthread_rwlock_unlock(&shared.rwlock);
            writes++;
        } else {
            pthread_rwlock_rdlock(&shared.rwlock);
            value = steps(value + shared.guarded, shared.steps_inside);
            pthread_rwlock_unlock(&shared.rwlock);
        }
        value = steps(value, shared.steps_outside);
    }
    self->value = value;
    self->operations = operations;
    self->writes = writes;
    return NULL;
}

static double number(const char *text, const char *name, double least, double most)
{
    char *end;
    double value = strtod(text, &end);

    if (end == text || *end != '\0' || !(value >= least && value <= most)) {
        fprintf(stderr, "lock_loop: %s must be from %g to %g, not '%s'\n", name, least, most, text);
        exit(2);
    }
    return value;
}

static double now(void)
{
    struct timespec time;

    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

static int run(struct worker *workers, unsigned threads, double seconds)
{
    struct timespec duration = {(time_t)seconds, (long)(seconds * 1e9) % 1000000000};
    uint64_t operations = 0;
    uint64_t writes = 0;
    uint64_t fewest = UINT64_MAX;

    pthread_barrier_init(&shared.start, NULL, threads + 1);
    for (unsigned i = 0; i < threads; i++) {
        workers[i].value = i + 1;
        if (pthread_create(&workers[i].thread, NULL, work, &workers[i]) != 0) {
            fprintf(stderr, "lock_loop: cannot start %u threads\n", threads);
            return 1;
        }
    }

    double began = now();

    pthread_barrier_wait(&shared.start);
    nanosleep(&duration, NULL);
    atomic_store(&shared.stop, true);
    for (unsigned i = 0; i < threads; i++) {
        pthread_join(workers[i].thread, NULL);
        operations += workers[i].operations;
        writes += workers[i].writes;
        fewest = workers[i].operations < fewest ? workers[i].operations : fewest;
    }
    if (shared.guarded != writes) {
        fprintf(stderr, "lock_loop: writes were lost, so the lock is broken\n");
        return 1;
    }
    printf("{\"operations_per_second\": %.0f, \"slowest_share\": %.3f}\n",
           (double)operations / (now() - began), (double)fewest * threads / (double)operations);
    return 0;
}

int main(int argc, char **argv)
{
    static struct worker workers[1024];

    if (argc != 7 || (strcmp(argv[1], "rwlock") != 0 && strcmp(argv[1], "mutex") != 0)) {
        fputs(usage, stderr);
        return 2;
    }
    shared.use_mutex = strcmp(argv[1], "mutex") == 0;
    shared.write_share =
        (uint64_t)(number(argv[3], "WRITE_PERCENT", 0, 100) * WRITE_SHARE_SCALE / 100);
    shared.steps_inside = (unsigned)number(argv[4], "STEPS_INSIDE", 0, 1e9);
    shared.steps_outside = (unsigned)number(argv[5], "STEPS_OUTSIDE", 0, 1e9);
    return run(workers, (unsigned)number(argv[2], "THREADS", 1, 1024),
               number(argv[6], "SECONDS", 0.001, 3600));
}
