/* Runs each registered test in a process of its own, and sums up in Criterion's words. */
#include <fnmatch.h>
#include <stdbool.h>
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

/* Each argument is a shell pattern, such as fork::*, for tests to leave out. */
int main(int argc, char **argv)
{
    unsigned tested = 0;
    unsigned passed = 0;

    (void)argc;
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
