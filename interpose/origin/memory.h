/* Reading the process's own memory at addresses that were computed, and so may be wrong. */
#pragma once

#include <errno.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/syscall.h>

#include "algorithms/runtime/kernel.h"

/* Bytes. Every larger page is made of these. */
#define SMALLEST_PAGE 4096

static inline void *pointer_to(uintptr_t address)
{
    return (void *)address; /* NOLINT(performance-no-int-to-ptr) */
}

/* The kernel copies the signal set before it finds that there is no such operation. */
static inline bool page_is_readable(uintptr_t address)
{
    return kernel_call(SYS_rt_sigprocmask, -1, (long)(address & ~(uintptr_t)7), 0, 8, 0, 0) ==
               -EINVAL &&
           address >= SMALLEST_PAGE;
}
