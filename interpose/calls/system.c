/* prctl() and syscall(), through which a program restricts what its threads may do. */
#include "interpose/process/seccomp.h"
#include "interpose/process/start.h"
#include "interpose/support/memory.h"

/* Another library's IFUNC resolver may call us before the loader has relocated us. Then no pointer
 * of ours is good, not even to errno. */
static bool is_relocated(void)
{
    static const void *const volatile own_address = (const void *)&own_address;

    return own_address == (const void *)&own_address;
}

static long unrelocated_syscall(long number, long a, long b, long c, long d, long e, long f)
{
    const long result = kernel_call(number, a, b, c, d, e, f);

    return result < 0 && result > -SMALLEST_PAGE ? -1 : result;
}

static int unrelocated_prctl(int option, long a, long b, long c, long d)
{
    return (int)unrelocated_syscall(SYS_prctl, option, a, b, c, d, 0);
}

gate_preparation prepare_prctl, prepare_syscall;

any_function *prepare_prctl(const unsigned long arguments[6])
{
    if (!is_relocated())
        return (any_function *)unrelocated_prctl;
    library_start();
    seccomp_before_prctl(arguments);
    return next_prctl;
}

any_function *prepare_syscall(const unsigned long arguments[6])
{
    if (!is_relocated())
        return (any_function *)unrelocated_syscall;
    library_start();
    seccomp_before_syscall(arguments);
    return next_syscall;
}

PRCTL_GATE(prctl, next_prctl, prepare_prctl);
SYSCALL_GATE(syscall, next_syscall, prepare_syscall);
