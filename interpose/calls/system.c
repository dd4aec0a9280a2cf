/* prctl() and syscall(), through which a program installs a seccomp filter. */
#include <sys/prctl.h>
#include <unistd.h>

#include "interpose/process/seccomp.h"
#include "interpose/process/start.h"
#include "interpose/support/export.h"
#include "interpose/support/memory.h"

/* Another library's IFUNC resolver may call us before the loader has relocated us. Then no pointer
 * of ours is good, not even to errno. */
static bool is_relocated(void)
{
    static const void *const volatile own_address = (const void *)&own_address;

    return own_address == (const void *)&own_address;
}

static long call_unrelocated(long number, const unsigned long arguments[6])
{
    long result = kernel_call(number, (long)arguments[0], (long)arguments[1], (long)arguments[2],
                              (long)arguments[3], (long)arguments[4], (long)arguments[5]);

    return result < 0 && result > -SMALLEST_PAGE ? -1 : result;
}

EXPORT int prctl(int option, ...)
{
    unsigned long rest[PRCTL_ARGUMENTS];

    READ_ARGUMENTS(rest, option);
    if (!is_relocated())
        return (int)call_unrelocated(SYS_prctl, (unsigned long[]){(unsigned long)option, rest[0],
                                                                  rest[1], rest[2], rest[3], 0});
    library_start();
    return seccomp_watch_prctl(option, rest);
}

EXPORT long syscall(long number, ...)
{
    unsigned long rest[SYSCALL_ARGUMENTS];

    READ_ARGUMENTS(rest, number);
    if (!is_relocated())
        return call_unrelocated(number, rest);
    library_start();
    return seccomp_watch_syscall(number, rest);
}
