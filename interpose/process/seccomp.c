#include "interpose/process/seccomp.h"

#include <linux/seccomp.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <unistd.h>

#include "algorithms/runtime/sandbox.h"
#include "algorithms/runtime/thread.h"
#include "interpose/process/filter.h"
#include "interpose/support/memory.h"

static __typeof__(&prctl) next_prctl;
static __typeof__(&syscall) next_syscall;

/* A filter outlives exec, and no call tells what it would do without running the risk. So we leave
 * a mark that is inherited in the same way: the soft limit on file locks, one below the hard one.
 * Linux has ignored that limit since 2.4.25, and glibc reads limits as every program starts. */

static struct rlimit limit_on_file_locks(void)
{
    struct rlimit limit = {0};

    kernel_call(SYS_prlimit64, 0, RLIMIT_LOCKS, 0, (long)&limit, 0, 0);
    return limit;
}

static bool is_marked(struct rlimit limit)
{
    return limit.rlim_cur + 1 == limit.rlim_max;
}

/* The last two are what we use when the next filter comes. */
static bool needs_mark(const struct sock_fprog *filter)
{
    const int calls[] = {SYS_membarrier, SYS_sched_yield, SYS_sched_getscheduler, SYS_futex,
                         SYS_prlimit64};

    for (size_t i = 0; i < sizeof calls / sizeof *calls; i++)
        if (!filter_spares(filter, &(struct seccomp_data){.nr = calls[i]}, 0))
            return true;
    return false;
}

void seccomp_configure(void)
{
    next_prctl = GLIBC(prctl);
    next_syscall = GLIBC(syscall);
    if (is_marked(limit_on_file_locks()))
        sandbox_enter();
}

void seccomp_pass_calls_to(any_function *prctl_function, any_function *syscall_function)
{
    next_prctl = (__typeof__(&prctl))prctl_function;
    next_syscall = (__typeof__(&syscall))syscall_function;
}

/* An earlier filter may be in force. But if there is no mark, it allows all that we do here. */
static void before_filter(unsigned long address)
{
    static atomic_bool mark_is_unreadable;
    const struct seccomp_data reading_it = {.nr = SYS_prlimit64, .args = {0, RLIMIT_LOCKS, 0}};
    const struct sock_fprog *filter = pointer_to(address);

    if (atomic_load(&mark_is_unreadable))
        return;

    struct rlimit limit = limit_on_file_locks();

    /* Programs ask whether the kernel has seccomp by a call that is bound to fail. */
    if (is_marked(limit) ? filter == NULL || filter->filter == NULL : !filter_is_readable(filter))
        return;
    sandbox_enter();
    if (!is_marked(limit) && needs_mark(filter)) {
        limit.rlim_cur = limit.rlim_max - 1;
        kernel_call(SYS_prlimit64, 0, RLIMIT_LOCKS, (long)&limit, 0, 0, 0);
    }
    atomic_store(&mark_is_unreadable, !filter_spares(filter, &reading_it, 3));
}

/* It forbids mmap too, so the thread gets now the only memory that the default locks ask for. */
static void before_strict_mode(void)
{
    thread_record();
    sandbox_enter();
}

static void before_prctl(int option, unsigned long mode, unsigned long filter)
{
    if (option == PR_SET_SECCOMP && mode == SECCOMP_MODE_FILTER)
        before_filter(filter);
    else if (option == PR_SET_SECCOMP && mode == SECCOMP_MODE_STRICT)
        before_strict_mode();
}

static void before_seccomp(unsigned operation, unsigned flags, unsigned long filter)
{
    if (operation == SECCOMP_SET_MODE_FILTER)
        before_filter(filter);
    else if (operation == SECCOMP_SET_MODE_STRICT && flags == 0)
        before_strict_mode();
}

static int watch_prctl(__typeof__(&prctl) next, int option, const unsigned long *rest)
{
    before_prctl(option, rest[0], rest[1]);
    return next(option, rest[0], rest[1], rest[2], rest[3]);
}

static long watch_syscall(__typeof__(&syscall) next, long number, const unsigned long *rest)
{
    if ((int)number == SYS_prctl)
        before_prctl((int)rest[0], rest[1], rest[2]);
    else if ((int)number == SYS_seccomp)
        before_seccomp((unsigned)rest[0], (unsigned)rest[1], rest[2]);
    return next(number, rest[0], rest[1], rest[2], rest[3], rest[4], rest[5]);
}

int seccomp_watch_prctl(int option, const unsigned long rest[PRCTL_ARGUMENTS])
{
    return watch_prctl(next_prctl, option, rest);
}

long seccomp_watch_syscall(long number, const unsigned long rest[SYSCALL_ARGUMENTS])
{
    return watch_syscall(next_syscall, number, rest);
}

int prctl_in_libc(int option, ...)
{
    unsigned long rest[PRCTL_ARGUMENTS];

    READ_ARGUMENTS(rest, option);
    return watch_prctl(GLIBC(prctl), option, rest);
}

long syscall_in_libc(long number, ...)
{
    unsigned long rest[SYSCALL_ARGUMENTS];

    READ_ARGUMENTS(rest, number);
    return watch_syscall(GLIBC(syscall), number, rest);
}
