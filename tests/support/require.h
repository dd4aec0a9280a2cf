/* Checks that work where Criterion's do not: in other threads, forked children and probes. */
#pragma once

#include <stdio.h>
#include <stdlib.h>

static inline void require_equal_at(long actual, long expected, const char *text, const char *file,
                                    int line)
{
    if (actual != expected) {
        fprintf(stderr, "%s:%d: %s is %ld, not %ld\n", file, line, text, actual, expected);
        abort();
    }
}

#define require_equal(actual, expected)                                                            \
    require_equal_at((long)(actual), (long)(expected), #actual, __FILE__, __LINE__)
#define require(condition) require_equal_at(!!(condition), 1, #condition, __FILE__, __LINE__)
#define require_ok(call) require_equal_at(call, 0, #call, __FILE__, __LINE__)
