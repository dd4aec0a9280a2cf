/* Runs each registered test in a process of its own, and sums up in Criterion's words. */
#include <fnmatch.h>
#include <stdbool.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/support/standalone/criterion/criterion.h"

static struct test {
    const char *name;
    void (*body)(void);
    const struct suite_options *options;
} tests[512];

static unsigned count;

void register_test(const char *name, void (*body)(void), const struct suite_options *options)
{
    require(count < sizeof tests / sizeof tests[0]);
    tests[count++] = (struct test){name, body, options};
}

static int run(const struct test *test)
{
    pid_t child = fork();
    int status;

    if (child == 0) {
        alarm(test->options->timeout);
        test->options->init();
        test->body();
        exit(0);
    }
    require(child > 0);
    require_equal(waitpid(child, &status, 0), child);
    return status;
}

static bool matches_any(const char *name, char **patterns)
{
    while (*patterns != NULL && fnmatch(*patterns, name, 0) != 0)
        patterns++;
    return *patterns != NULL;
}

static int list_tests(void)
{
    for (unsigned i = 0; i < count; i++)
        puts(tests[i].name);
    return 0;
}

/* In this process, and with no time limit: both are left to the caller. */
static int run_only(const char *name)
{
    const struct test *test = tests;

    for (; strcmp(test->name, name) != 0; test++)
        require(test + 1 < tests + count);
    test->options->init();
    test->body();
    return 0;
}

/* The arguments are --list, or --only NAME, or else shell patterns, such as fork::*, for tests to
 * leave out. */
int main(int argc, char **argv)
{
    unsigned tested = 0;
    unsigned passed = 0;

    if (argc == 2 && strcmp(argv[1], "--list") == 0)
        return list_tests();
    if (argc == 3 && strcmp(argv[1], "--only") == 0)
        return run_only(argv[2]);
    for (unsigned i = 0; i < count; i++) {
        if (matches_any(tests[i].name, argv + 1))
            continue;

        int status = run(&tests[i]);

        tested++;
        if (status == 0)
            passed++;
        else
            fprintf(stderr, "[FAIL] %s: wait status %d\n", tests[i].name, status);
    }
    fprintf(stderr, "Tested: %u | Passing: %u\n", tested, passed);
    return passed == tested ? 0 : 1;
}
