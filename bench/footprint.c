/* What locks cost when nothing is happening: the memory that a million of them take, and the
 * processor time of a thread that is blocked for a second. Prints one line of JSON. */
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#define LOCKS 1000000
/* Every hundredth rwlock is read often enough to change its mode. */
#define HOT_LOCK_INTERVAL 100
#define HOT_READS 4000

static pthread_mutex_t mutexes[LOCKS];
static pthread_rwlock_t rwlocks[LOCKS];

static long resident_kib(void)
{
    FILE *rollup = fopen("/proc/self/smaps_rollup", "r");
    char line[256];

    while (rollup != NULL && fgets(line, sizeof line, rollup) != NULL) {
        if (strncmp(line, "Rss:", 4) == 0) {
            fclose(rollup);
            return strtol(line + 4, NULL, 10);
        }
    }
    fputs("footprint: cannot read /proc/self/smaps_rollup\n", stderr);
    exit(1);
}

static void *use_every_lock(void *unused)
{
    for (int i = 0; i < LOCKS; i++) {
        pthread_mutex_lock(&mutexes[i]);
        pthread_mutex_unlock(&mutexes[i]);
        pthread_rwlock_wrlock(&rwlocks[i]);
        pthread_rwlock_unlock(&rwlocks[i]);
        for (int reads = i % HOT_LOCK_INTERVAL == 0 ? HOT_READS : 1; reads > 0; reads--) {
            pthread_rwlock_rdlock(&rwlocks[i]);
            pthread_rwlock_unlock(&rwlocks[i]);
        }
    }
    return unused;
}

enum call { MUTEX_LOCK, READ_LOCK, WRITE_LOCK, CALLS };

struct blocked {
    pthread_t thread;
    enum call call;
    double cpu_seconds;
};

static double cpu_seconds(void)
{
    struct timespec time;

    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

static void *block(void *argument)
{
    struct blocked *self = argument;
    double before = cpu_seconds();

    if (self->call == MUTEX_LOCK) {
        pthread_mutex_lock(&mutexes[0]);
        pthread_mutex_unlock(&mutexes[0]);
    } else {
        (self->call == READ_LOCK ? pthread_rwlock_rdlock : pthread_rwlock_wrlock)(&rwlocks[0]);
        pthread_rwlock_unlock(&rwlocks[0]);
    }
    self->cpu_seconds = cpu_seconds() - before;
    return NULL;
}

/* The most that any of six waiters, two for each call, spends in a second. */
static double blocked_cpu_seconds(void)
{
    struct blocked waiters[2 * CALLS];
    double most = 0;

    pthread_mutex_lock(&mutexes[0]);
    pthread_rwlock_wrlock(&rwlocks[0]);
    for (int i = 0; i < 2 * CALLS; i++) {
        waiters[i].call = i % CALLS;
        pthread_create(&waiters[i].thread, NULL, block, &waiters[i]);
    }
    sleep(1);
    pthread_mutex_unlock(&mutexes[0]);
    pthread_rwlock_unlock(&rwlocks[0]);
    for (int i = 0; i < 2 * CALLS; i++) {
        pthread_join(waiters[i].thread, NULL);
        most = waiters[i].cpu_seconds > most ? waiters[i].cpu_seconds : most;
    }
    return most;
}

int main(void)
{
    pthread_t other;

    pthread_create(&other, NULL, use_every_lock, NULL);
    use_every_lock(NULL);
    pthread_join(other, NULL);

    long resident = resident_kib();

    printf("{\"resident_kib\": %ld, \"blocked_cpu_percent\": %.4f}\n", resident,
           100 * blocked_cpu_seconds());
    return 0;
}
