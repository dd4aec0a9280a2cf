/* Runs each registered test in a process of its own, and sums up in Criterion's words. */
#include <stdbool.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/support/standalone/criterion/criterion.h"

static struct test {
    const char *name;
    void (*body)(void);
    const struct suite_options *options;
} tests[128];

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

static bool is_among(const char *name, char **names)
{
    while (*names != NULL && strcmp(*names, name) != 0)
        names++;
    return *names != NULL;
}

/* Any argument that is a test's name leaves that test out. */
int main(int argc, char **argv)
{
    unsigned tested = 0;
    unsigned passed = 0;

    (void)argc;
    for (unsigned i = 0; i < count; i++) {
        if (is_among(tests[i].name, argv))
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
