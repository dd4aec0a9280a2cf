#include "bench/lock_bench/surroundings.h"

#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <unistd.h>

/* Microseconds. A handler sleeps this long, as one does while a collector has stopped the world. */
#define TIME_IN_HANDLER 200

static cpu_set_t all_cpus;
static struct worker *targets;
static unsigned target_count;
static pthread_t signaller;
static pthread_t widener;

struct gate {
    unsigned number;
    pthread_mutex_t mutex;
    pthread_rwlock_t rwlock;
    pthread_cond_t cond;
};

static void *block_for_good(void *argument)
{
    struct gate *gate = argument;

    if (gate->number % 3 == 0)
        pthread_rwlock_rdlock(&gate->rwlock);
    pthread_mutex_lock(&gate->mutex);
    for (;;)
        pthread_cond_wait(&gate->cond, &gate->mutex);
    return NULL;
}

/* In turn on a rwlock, a mutex and a condvar, each on its own. */
static void block_threads(unsigned count)
{
    static struct gate gates[MOST_THREADS];

    for (unsigned i = 0; i < count; i++) {
        gates[i].number = i;
        pthread_rwlock_wrlock(&gates[i].rwlock);
        if (i % 3 == 1)
            pthread_mutex_lock(&gates[i].mutex);
        start_thread(block_for_good, &gates[i]);
    }
}

static void start_rival(void)
{
    const pid_t parent = getpid();

    if (fork() != 0)
        return;
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    close(STDOUT_FILENO);
    close(STDERR_FILENO);
    while (getppid() == parent)
        steps(1, 100000);
    _exit(0);
}

static void keep_to_cpus(unsigned count)
{
    cpu_set_t chosen = {0};

    sched_getaffinity(0, sizeof all_cpus, &all_cpus);
    for (int cpu = 0; cpu < CPU_SETSIZE && CPU_COUNT(&chosen) < (int)count; cpu++)
        if (CPU_ISSET(cpu, &all_cpus))
            CPU_SET(cpu, &chosen);
    if (count > 0)
        sched_setaffinity(0, sizeof chosen, &chosen);
}

void surroundings_start_again_filtered(char **argv)
{
    struct sock_filter allow_all = BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW);

    if (prctl(PR_GET_SECCOMP) > 0)
        return;
    if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0 &&
        prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){1, &allow_all}) == 0)
        execv("/proc/self/exe", argv);
    perror("lock_bench: cannot start again under a seccomp filter");
    exit(1);
}

void surroundings_prepare(void)
{
    keep_to_cpus(run.options.cpus);
    for (unsigned i = 0; i < run.options.rivals; i++)
        start_rival();
    block_threads(run.options.blocked);
}

static void stay_in_handler(int number)
{
    (void)number;
    nanosleep(&(struct timespec){.tv_nsec = TIME_IN_HANDLER * 1000L}, NULL);
}

static void *send_signals(void *unused)
{
    struct tally tally = {.dice = 1};

    while (!stopped()) {
        pthread_kill(targets[roll(&tally) * target_count >> 32].thread, SIGUSR1);
        usleep((useconds_t)(1e6 / run.options.signals_per_second));
    }
    return unused;
}

static void *widen_later(void *unused)
{
    usleep((useconds_t)(run.options.widen_seconds * 1e6));
    for (unsigned i = 0; i < target_count && !stopped(); i++)
        pthread_setaffinity_np(targets[i].thread, sizeof all_cpus, &all_cpus);
    return unused;
}

void surroundings_start(struct worker *workers, unsigned count)
{
    targets = workers;
    target_count = count;
    if (run.options.signals_per_second > 0) {
        sigaction(SIGUSR1, &(struct sigaction){.sa_handler = stay_in_handler}, NULL);
        signaller = start_thread(send_signals, NULL);
    }
    if (run.options.widen_seconds > 0)
        widener = start_thread(widen_later, NULL);
}

void surroundings_stop(void)
{
    if (run.options.signals_per_second > 0)
        pthread_join(signaller, NULL);
    if (run.options.widen_seconds > 0)
        pthread_join(widener, NULL);
}
