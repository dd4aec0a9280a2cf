#include "interpose/process/seccomp.h"

#include <linux/seccomp.h>
#include <stdarg.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <unistd.h>

#include "algorithms/runtime/sandbox.h"
#include "interpose/export.h"
#include "interpose/memory.h"
#include "interpose/process/filter.h"
#include "interpose/settings.h"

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

static void warn_later_programs_of(const struct sock_fprog *filter)
{
    static atomic_bool limits_are_forbidden;

    if (!atomic_load(&limits_are_forbidden) &&
        !(filter_spares(filter, SYS_membarrier) && filter_spares(filter, SYS_sched_getaffinity) &&
          filter_spares(filter, SYS_sched_yield))) {
        struct rlimit limit = limit_on_file_locks();

        limit.rlim_cur = limit.rlim_max - 1;
        kernel_call(SYS_prlimit64, 0, RLIMIT_LOCKS, (long)&limit, 0, 0, 0);
    }
    if (!filter_spares(filter, SYS_prlimit64))
        atomic_store(&limits_are_forbidden, true);
}

void seccomp_configure(void)
{
    struct rlimit limit = limit_on_file_locks();

    next_prctl = GLIBC(prctl);
    next_syscall = GLIBC(syscall);
    if (limit.rlim_cur + 1 == limit.rlim_max)
        sandbox_enter();
}

void seccomp_pass_calls_to(any_function *prctl_function, any_function *syscall_function)
{
    next_prctl = (__typeof__(&prctl))prctl_function;
    next_syscall = (__typeof__(&syscall))syscall_function;
}

/* Programs ask whether the kernel has seccomp with a call that is bound to fail. That costs them
 * nothing. */
static void before_filter(unsigned long address)
{
    const struct sock_fprog *filter = pointer_to(address);

    if (!stepped_aside() && filter_is_readable(filter)) {
        sandbox_enter();
        warn_later_programs_of(filter);
    }
}

static void before_prctl(int option, unsigned long mode, unsigned long filter)
{
    if (option == PR_SET_SECCOMP && mode == SECCOMP_MODE_FILTER)
        before_filter(filter);
    else if (option == PR_SET_SECCOMP && mode == SECCOMP_MODE_STRICT)
        sandbox_enter();
}

static void before_seccomp(unsigned operation, unsigned flags, unsigned long filter)
{
    if (operation == SECCOMP_SET_MODE_FILTER)
        before_filter(filter);
    else if (operation == SECCOMP_SET_MODE_STRICT && flags == 0)
        sandbox_enter();
}

/* Like glibc's, these two pass on as many arguments as any call has, whatever was given. */

static int watch_prctl(__typeof__(&prctl) next, int option, va_list list)
{
    unsigned long arguments[4];

    for (int i = 0; i < 4; i++)
        arguments[i] = va_arg(list, unsigned long);
    before_prctl(option, arguments[0], arguments[1]);
    return next(option, arguments[0], arguments[1], arguments[2], arguments[3]);
}

static long watch_syscall(__typeof__(&syscall) next, long number, va_list list)
{
    unsigned long arguments[6];

    for (int i = 0; i < 6; i++)
        arguments[i] = va_arg(list, unsigned long);
    if ((int)number == SYS_prctl)
        before_prctl((int)arguments[0], arguments[1], arguments[2]);
    else if ((int)number == SYS_seccomp)
        before_seccomp((unsigned)arguments[0], (unsigned)arguments[1], arguments[2]);
    return next(number, arguments[0], arguments[1], arguments[2], arguments[3], arguments[4],
                arguments[5]);
}

/* `next` is read only once the settings have been. */
#define WATCHER(type, name, first_type, watch, next)                                               \
    type name(first_type first, ...)                                                               \
    {                                                                                              \
        va_list list;                                                                              \
                                                                                                   \
        settings();                                                                                \
        va_start(list, first);                                                                     \
                                                                                                   \
        type result = watch(next, first, list);                                                    \
                                                                                                   \
        va_end(list);                                                                              \
        return result;                                                                             \
    }

EXPORT WATCHER(int, prctl, int, watch_prctl, next_prctl)
EXPORT WATCHER(long, syscall, long, watch_syscall, next_syscall)
    WATCHER(int, prctl_in_libc, int, watch_prctl, GLIBC(prctl))
        WATCHER(long, syscall_in_libc, long, watch_syscall, GLIBC(syscall))
