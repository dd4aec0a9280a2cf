#include "algorithms/runtime/scheduling.h"

#include <sys/syscall.h>

#include "algorithms/runtime/cpu.h"
#include "algorithms/runtime/kernel.h"

READ_MOSTLY static enum scheduling scheduling = SCHEDULING_ASKED;

void scheduling_configure(enum scheduling chosen)
{
    scheduling = chosen;
}

bool scheduling_is_known(void)
{
    return scheduling != SCHEDULING_UNKNOWN;
}

bool is_scheduled_fairly(void)
{
    if (scheduling != SCHEDULING_ASKED)
        return scheduling == SCHEDULING_FAIR;
    return is_fair_policy(optional_kernel_call(SYS_sched_getscheduler, 0, 0, 0, 0, 0, 0) &
                          ~(long)SCHED_RESET_ON_FORK);
}

bool scheduling_allows_yield(void)
{
    return scheduling == SCHEDULING_ASKED && is_scheduled_fairly();
}
