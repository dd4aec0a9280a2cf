/* Whether a thread may offer its processor to others. */
#pragma once

#include <stdbool.h>

/* For where a seccomp filter may kill the process for sched_getscheduler or sched_yield. Call it
 * before any thread waits. */
void scheduling_forbid_calls(void);

/* Whether a yield is allowed and safe: a real-time thread might not get its processor back, or not
 * until its next period. It may make a system call. */
bool scheduling_allows_yield(void);
