/* Found before the header of this name in algorithms/system/. The function is in system.c. */
#pragma once

long kernel_call(long number, long a, long b, long c, long d, long e, long f);

/* The machine has no sandbox. */
static inline long optional_kernel_call(long number, long a, long b, long c, long d, long e, long f)
{
    return kernel_call(number, a, b, c, d, e, f);
}
