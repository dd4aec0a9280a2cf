/* Where the library reads the time. glibc's clock_gettime() uses the processor's time-stamp
 * counter, and a thread that has turned that off gets a signal for it. */
#pragma once

#include <stdint.h>
#include <time.h>

/* The time is never ahead of the kernel's, so no wait ends early, and it takes no system call. */
int clock_source_read(clockid_t clock, struct timespec *time);

/* Call it before a thread turns the counter off. It holds for every thread, and for good. */
void clock_source_avoid_counter(void);

/* Monotonic nanoseconds as of the kernel's last tick, which are much cheaper to read. */
uint64_t clock_source_coarse(void);
