/* What every Criterion test file includes. */
#pragma once

#include <criterion/criterion.h>
#include <errno.h>
#include <string.h>

#include "tests/support/actor.h"
#include "tests/support/backend.h"
#include "tests/support/calls.h"
#include "tests/support/require.h"

/* Each test has a process of its own, a time-out in seconds, and proof of which locks it has. */
#define SUITE(name) TestSuite(name, .init = require_expected_backends, .timeout = 60)

static inline void check_at(long actual, long expected, const char *text, int line)
{
    cr_assert(actual == expected, "line %d: %s is %ld, not %ld", line, text, actual, expected);
}

#define check(actual, expected) check_at((long)(actual), (long)(expected), #actual, __LINE__)
#define check_ok(call) check_at(call, 0, #call, __LINE__)
