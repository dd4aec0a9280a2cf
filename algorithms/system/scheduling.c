#include "algorithms/system/scheduling.h"

#include <sched.h>
#include <sys/syscall.h>

#include "algorithms/system/cpu.h"
#include "algorithms/system/kernel.h"

READ_MOSTLY static bool calls_are_forbidden;

void scheduling_forbid_calls(void)
{
    calls_are_forbidden = true;
}

bool scheduling_allows_yield(void)
{
    if (calls_are_forbidden)
        return false;

    const long policy =
        optional_kernel_call(SYS_sched_getscheduler, 0, 0, 0, 0, 0, 0) & ~(long)SCHED_RESET_ON_FORK;

    return policy == SCHED_OTHER || policy == SCHED_BATCH || policy == SCHED_IDLE;
}
