#include "interpose/process/seccomp.h"

#include <linux/seccomp.h>
#include <sys/resource.h>

#include "algorithms/memory/thread.h"
#include "algorithms/system/sandbox.h"
#include "interpose/process/filter.h"
#include "interpose/support/clock_source.h"
#include "interpose/support/memory.h"

READ_MOSTLY any_function *_Atomic next_prctl;
READ_MOSTLY any_function *_Atomic next_syscall;
READ_MOSTLY any_function *_Atomic glibcs_prctl;
READ_MOSTLY any_function *_Atomic glibcs_syscall;

/* A filter outlives exec, and no call tells what it would do without running the risk. So we leave
 * a mark that is inherited in the same way: the soft limit on file locks, one below the hard one.
 * Linux has ignored that limit since 2.4.25, and glibc reads limits as every program starts. */

static struct rlimit limit_on_file_locks(void)
{
    struct rlimit limit = {0};

    kernel_call(SYS_prlimit64, 0, RLIMIT_LOCKS, 0, (long)&limit, 0, 0);
    return limit;
}

/* A hard limit of zero leaves no room for the mark, so we must assume it. */
static bool is_marked(struct rlimit limit)
{
    return limit.rlim_cur + 1 == limit.rlim_max || limit.rlim_max == 0;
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
    next_prctl = glibcs_prctl = glibc_addresses[GLIBC_prctl];
    next_syscall = glibcs_syscall = glibc_addresses[GLIBC_syscall];
    if (is_marked(limit_on_file_locks()))
        sandbox_enter();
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

/* It forbids mmap too, so the thread gets now the only memory that the default locks ask for. And
 * it turns off the time-stamp counter. */
static void before_strict_mode(void)
{
    thread_record();
    clock_source_avoid_counter();
    sandbox_enter();
}

void seccomp_before_prctl(const unsigned long *arguments)
{
    const int option = (int)arguments[0];
    const unsigned long mode = arguments[1];

    if (option == PR_SET_SECCOMP && mode == SECCOMP_MODE_FILTER)
        before_filter(arguments[2]);
    else if (option == PR_SET_SECCOMP && mode == SECCOMP_MODE_STRICT)
        before_strict_mode();
    else if (option == PR_SET_TSC && (unsigned)mode == PR_TSC_SIGSEGV)
        clock_source_avoid_counter();
}

static void before_seccomp(unsigned operation, unsigned flags, unsigned long filter)
{
    if (operation == SECCOMP_SET_MODE_FILTER)
        before_filter(filter);
    else if (operation == SECCOMP_SET_MODE_STRICT && flags == 0)
        before_strict_mode();
}

void seccomp_before_syscall(const unsigned long *arguments)
{
    const int number = (int)arguments[0];

    if (number == SYS_prctl)
        seccomp_before_prctl(arguments + 1);
    else if (number == SYS_seccomp)
        before_seccomp((unsigned)arguments[1], (unsigned)arguments[2], arguments[3]);
}

gate_preparation prepare_prctl_in_libc, prepare_syscall_in_libc;

any_function *prepare_prctl_in_libc(const unsigned long arguments[6])
{
    seccomp_before_prctl(arguments);
    return glibcs_prctl;
}

any_function *prepare_syscall_in_libc(const unsigned long arguments[6])
{
    seccomp_before_syscall(arguments);
    return glibcs_syscall;
}

PRCTL_GATE(prctl_in_libc, glibcs_prctl, prepare_prctl_in_libc);
SYSCALL_GATE(syscall_in_libc, glibcs_syscall, prepare_syscall_in_libc);
__asm__(".hidden prctl_in_libc, syscall_in_libc");
