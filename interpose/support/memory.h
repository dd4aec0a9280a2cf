/* Reading the process's own memory at addresses that were computed, and so may be wrong. */
#pragma once

#include <errno.h>
#include <linux/futex.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/syscall.h>
#include <time.h>

#include "algorithms/system/kernel.h"

/* Bytes. Every larger page is made of these. */
#define SMALLEST_PAGE 4096

static inline void *pointer_to(uintptr_t address)
{
    return (void *)address; /* NOLINT(performance-no-int-to-ptr) */
}

/* Has the kernel read a word there, by a system call that glibc's locks make too. The wait is
 * for no time, and for a value that no lock uses, so it takes nobody's wake-up. */
static inline bool page_is_readable(uintptr_t address)
{
    const struct timespec no_time = {0};
    const long unlikely_value = 0x7E5A9C31;

    return address >= SMALLEST_PAGE &&
           kernel_call(SYS_futex, (long)(address & ~(uintptr_t)3), FUTEX_WAIT_PRIVATE,
                       unlikely_value, (long)&no_time, 0, 0) != -EFAULT;
}
