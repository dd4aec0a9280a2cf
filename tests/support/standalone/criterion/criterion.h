/* Stands in for the few Criterion macros that the suites use. Criterion's runner maps memory at
 * addresses that ThreadSanitizer has reserved, and starts itself again by /proc/self/exe, which
 * would escape an emulator or another loader. */
#pragma once

#include "tests/support/require.h"

struct suite_options {
    void (*init)(void);
    unsigned timeout;
};

void register_test(const char *name, void (*body)(void), const struct suite_options *options);

#define TestSuite(suite, ...) static const struct suite_options suite##_options = {__VA_ARGS__}

#define Test(suite, name)                                                                          \
    static void name(void);                                                                        \
    __attribute__((constructor)) static void register_##name(void)                                 \
    {                                                                                              \
        register_test(#suite "::" #name, name, &suite##_options);                                  \
    }                                                                                              \
    static void name(void)

#define cr_assert(condition, ...)                                                                  \
    ((condition) ? (void)0 : (fprintf(stderr, #condition " is false. " __VA_ARGS__), abort()))

/* There is no third outcome, so whoever runs the tests leaves such a one out. */
#define cr_skip_test(reason) (fputs(reason, stderr), abort())
