/* What the algorithms ask of the kernel and of libc, on a machine that is not real. The
 * build renames the calls that it makes to libc. */
#include <errno.h>
#include <linux/futex.h>
#include <linux/membarrier.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/syscall.h>

#include "algorithms/memory/thread.h"
#include "algorithms/system/topology.h"
#include "algorithms/waiting/wait.h"
#include "bench/model/machine/include/algorithms/system/kernel.h"
#include "bench/model/machine/machine.h"

#define MAPPED_BYTES (16 << 20)

int machine_clock_gettime(clockid_t clock, struct timespec *time);

static struct machine_shape shape;
static uint64_t latest_time;

static struct {
    _Alignas(CACHE_LINE) struct thread_state state;
} threads[MOST_MACHINE_THREADS];

void system_enter_thread(unsigned thread)
{
    machine_thread_state = &threads[thread].state;
}

static int no_kernel_id(void)
{
    return 0;
}

void system_start(struct machine_shape given, int policy, int fences)
{
    shape = given;
    system_enter_thread(0);
    wait_configure(policy);
    thread_configure(no_kernel_id);
    atomic_store(&fence_mode, fences);
}

int machine_clock_gettime(clockid_t clock, struct timespec *time)
{
    (void)clock;
    latest_time = machine_clock();
    *time = (struct timespec){(time_t)(latest_time / SECOND), (long)(latest_time % SECOND)};
    return 0;
}

/* A waiter reads the clock shortly before it gives an absolute time, which is always a caller's
 * deadline. */
static long futex(unsigned *word, long operation, unsigned value, const struct timespec *time)
{
    const bool is_deadline = operation == FUTEX_WAIT_BITSET;
    uint64_t limit = time != NULL ? (uint64_t)time->tv_sec * SECOND + time->tv_nsec : FOREVER;

    if (operation == FUTEX_WAKE)
        return machine_futex_wake(word, value);
    if (is_deadline)
        limit -= shorter(limit, latest_time);
    return machine_futex_wait(&(struct sleep_request){word, value, limit, is_deadline});
}

/* At fixed addresses, since the algorithms hash them. */
static long map(size_t size)
{
    static _Alignas(4096) char pages[MAPPED_BYTES];
    static size_t used;

    if (size > sizeof pages - used)
        return -1;
    used += size;
    return (long)&pages[used - size];
}

/* NOLINTBEGIN(performance-no-int-to-ptr): as in the kernel */
long kernel_call(long number, long a, long b, long c, long d, long e, long f)
{
    (void)e;
    (void)f;
    switch (number) {
    case SYS_futex:
        return futex((unsigned *)a, b & FUTEX_CMD_MASK, (unsigned)c, (const struct timespec *)d);
    case SYS_membarrier:
        /* While draining, light fences are real, and are all that a heavy one may rely on. */
        if (a == MEMBARRIER_CMD_PRIVATE_EXPEDITED && atomic_load(&fence_mode) == FENCE_ASYMMETRIC)
            machine_membarrier();
        return 0;
    case SYS_sched_yield:
        machine_yield();
        return 0;
    case SYS_sched_getscheduler:
        return SCHED_OTHER;
    case SYS_mmap:
        return map((size_t)b);
    default:
        fprintf(stderr, "the machine has no system call %ld\n", number);
        abort();
    }
}
/* NOLINTEND(performance-no-int-to-ptr) */

unsigned topology_cpus(void)
{
    return shape.cpus;
}

unsigned topology_usable_cpus(void)
{
    return shape.cpus;
}

unsigned topology_node_of(unsigned cpu)
{
    return cpu / shape.cpus_per_node % shape.most_nodes;
}

unsigned topology_nodes(void)
{
    return (unsigned)shorter((shape.cpus - 1) / shape.cpus_per_node + 1, shape.most_nodes);
}

unsigned topology_current_cpu(void)
{
    return machine_thread() % shape.cpus;
}

unsigned topology_current_node(void)
{
    return topology_node_of(topology_current_cpu());
}
