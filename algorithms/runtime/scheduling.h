/* How the kernel schedules this thread, and whether we may ask. */
#pragma once

#include <sched.h>
#include <stdbool.h>

/* A seccomp filter may kill the process for sched_getscheduler and sched_yield. */
enum scheduling {
    SCHEDULING_ASKED,  /* both may be called */
    SCHEDULING_FAIR,   /* neither may, and the process cannot have a real-time thread */
    SCHEDULING_UNKNOWN /* neither may, and it can */
};

/* Call it before any thread waits. The default is the first. */
void scheduling_configure(enum scheduling chosen);

bool scheduling_is_known(void);

static inline bool is_fair_policy(long policy)
{
    return policy == SCHED_OTHER || policy == SCHED_BATCH || policy == SCHED_IDLE;
}

/* False for a thread that is, or may be, a real-time one. It may make a system call. */
bool is_scheduled_fairly(void);

/* Whether a yield is allowed and safe: a real-time thread might not get its processor back, or not
 * until its next period. It may make a system call. */
bool scheduling_allows_yield(void);
