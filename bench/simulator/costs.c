/* Measures on this machine the costs that the simulator charges, and prints them as the lines of
 * config/simulator.ini. Each is the median of several tries, on the first two processors. */
#include <linux/futex.h>
#include <linux/membarrier.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "bench/lock_bench/latency.h"

#define TRIES 15
#define QUICK_ROUNDS 1000000
#define ROUNDS 20000
#define SLOW_ROUNDS 300
#define ROWS 128

/* Nanoseconds: long enough for the other thread to be asleep, as a parked waiter is. */
#define FALLING_ASLEEP 50000
/* Nanoseconds: a gap between two readings of the clock that only an interrupt makes. */
#define GAP 300

static _Alignas(128) atomic_uint word;
static _Alignas(128) _Atomic uint64_t partners_result;
static cpu_set_t processors[2];

static double each(uint64_t began, int rounds)
{
    return (double)(nanoseconds_now() - began) / rounds;
}

#define TIMED(name, rounds, statement)                                                             \
    static double name(void)                                                                       \
    {                                                                                              \
        uint64_t began = nanoseconds_now();                                                        \
                                                                                                   \
        for (int i = 0; i < (rounds); i++)                                                         \
            (void)(statement);                                                                     \
        return each(began, rounds);                                                                \
    }

TIMED(hit, QUICK_ROUNDS, atomic_load(&word))
TIMED(locked, QUICK_ROUNDS, atomic_fetch_add(&word, 1))
TIMED(read_clock, ROUNDS, nanoseconds_now())
TIMED(system_call, ROUNDS, syscall(SYS_futex, &word, FUTEX_WAKE_PRIVATE, 1))

static pthread_t start_partner(void *(*body)(void *))
{
    pthread_attr_t attributes;
    pthread_t partner;

    atomic_store(&word, 0);
    atomic_store(&partners_result, 0);
    pthread_attr_init(&attributes);
    pthread_attr_setaffinity_np(&attributes, sizeof *processors, &processors[1]);
    if (pthread_create(&partner, &attributes, body, NULL) != 0) {
        fputs("costs: cannot start a thread on a second processor\n", stderr);
        exit(1);
    }
    pthread_attr_destroy(&attributes);
    return partner;
}

/* Waits with compare-and-swaps, so that a turn moves the line once and never shares it. */
static void take_turns(unsigned first)
{
    for (unsigned turn = first; turn < ROUNDS; turn += 2)
        while (!atomic_compare_exchange_strong(&word, &(unsigned){turn}, turn + 1))
            ;
}

static void *take_odd_turns(void *unused)
{
    take_turns(1);
    return unused;
}

static double transfer(void)
{
    pthread_t partner = start_partner(take_odd_turns);
    uint64_t began = nanoseconds_now();

    take_turns(0);
    pthread_join(partner, NULL);
    return each(began, ROUNDS);
}

/* As a writer finds its readers' slots: in a list of rows, each with a word that another core has
 * written. They are far apart, so that the processor fetches none of them unasked. */
static struct row {
    _Alignas(2048) struct row *next;
    _Alignas(1024) atomic_uint slot;
} rows[ROWS];

static void *fill_slots(void *unused)
{
    for (unsigned turn = 0; turn < 2 * SLOW_ROUNDS; turn += 2) {
        while (atomic_load(&word) != turn)
            ;
        for (struct row *row = rows; row != NULL; row = row->next)
            atomic_store(&row->slot, 1);
        atomic_store(&word, turn + 1);
    }
    return unused;
}

static double time_for_a_row(void)
{
    uint64_t total = 0;

    for (unsigned i = 0, place = 0; i + 1 < ROWS; i++, place = (5 * place + 1) % ROWS)
        rows[place].next = &rows[(5 * place + 1) % ROWS]; /* visits every row, with no stride */

    pthread_t partner = start_partner(fill_slots);

    for (unsigned turn = 1; turn < 2 * SLOW_ROUNDS; turn += 2) {
        while (atomic_load(&word) != turn)
            ;

        const uint64_t began = nanoseconds_now();

        for (struct row *row = rows; row != NULL && atomic_load(&row->slot) != 0; row = row->next)
            ;
        total += nanoseconds_now() - began;
        atomic_store(&word, turn + 1);
    }
    pthread_join(partner, NULL);
    return (double)total / SLOW_ROUNDS / ROWS;
}

static double overlapping_misses(void)
{
    const unsigned count = (unsigned)(transfer() / time_for_a_row() + 0.5);

    return count > 0 ? count : 1;
}

static void *sleep_often(void *unused)
{
    for (unsigned round = 0; round < SLOW_ROUNDS; round++) {
        while (atomic_load(&word) == round)
            syscall(SYS_futex, &word, FUTEX_WAIT_PRIVATE, round, NULL);
        atomic_store(&partners_result, nanoseconds_now());
    }
    return unused;
}

static double wake_often(bool until_it_runs)
{
    pthread_t partner = start_partner(sleep_often);
    uint64_t total = 0;

    for (unsigned round = 0; round < SLOW_ROUNDS; round++) {
        uint64_t began = nanoseconds_now() + FALLING_ASLEEP;

        while (nanoseconds_now() < began)
            ;
        atomic_store(&word, round + 1);
        syscall(SYS_futex, &word, FUTEX_WAKE_PRIVATE, 1);

        uint64_t returned = nanoseconds_now();

        while (atomic_load(&partners_result) < began)
            ;
        total += (until_it_runs ? atomic_load(&partners_result) : returned) - began;
    }
    pthread_join(partner, NULL);
    return (double)total / SLOW_ROUNDS;
}

static double until_awake(void)
{
    return wake_often(true);
}

static double wake(void)
{
    return wake_often(false);
}

static void *add_up_gaps(void *unused)
{
    uint64_t total = 0;

    atomic_store(&word, 1);
    for (uint64_t last = nanoseconds_now(), now; atomic_load(&word) == 1; last = now)
        total += (now = nanoseconds_now()) - last > GAP ? now - last : 0;
    atomic_store(&partners_result, total);
    return unused;
}

static double fence(void)
{
    pthread_t partner = start_partner(add_up_gaps);

    while (atomic_load(&word) == 0)
        ;

    uint64_t began = nanoseconds_now();

    for (int i = 0; i < SLOW_ROUNDS; i++)
        syscall(SYS_membarrier, MEMBARRIER_CMD_PRIVATE_EXPEDITED, 0, 0);

    double cost = each(began, SLOW_ROUNDS);

    atomic_store(&word, 2);
    pthread_join(partner, NULL);
    return cost;
}

static double interrupt(void)
{
    fence();
    return (double)atomic_load(&partners_result) / SLOW_ROUNDS;
}

static int compare(const void *one, const void *other)
{
    return (*(const double *)one > *(const double *)other) -
           (*(const double *)one < *(const double *)other);
}

static void print(const char *name, double (*measure)(void))
{
    double results[TRIES];

    for (int i = 0; i < TRIES; i++)
        results[i] = measure();
    qsort(results, TRIES, sizeof *results, compare);
    printf("%s = %.2f  # from %.2f to %.2f\n", name, results[TRIES / 2], results[0],
           results[TRIES - 1]);
}

int main(void)
{
    cpu_set_t allowed;
    int found = 0;

    sched_getaffinity(0, sizeof allowed, &allowed);
    for (int cpu = 0; cpu < CPU_SETSIZE && found < 2; cpu++)
        if (CPU_ISSET(cpu, &allowed))
            CPU_SET(cpu, &processors[found++]);
    if (found < 2 || syscall(SYS_membarrier, MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED, 0, 0)) {
        fputs("costs: this needs two processors and membarrier\n", stderr);
        return 1;
    }
    sched_setaffinity(0, sizeof *processors, &processors[0]);
    print("hit", hit);
    print("atomic", locked);
    print("transfer", transfer);
    print("overlapping_misses", overlapping_misses);
    print("clock", read_clock);
    print("system_call", system_call);
    print("sleep", until_awake);
    print("wake", wake);
    print("fence", fence);
    print("interrupt", interrupt);
    return 0;
}
