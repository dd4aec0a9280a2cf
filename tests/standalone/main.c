/* Runs each registered test in a process of its own, and sums up in Criterion's words. */
#include <sys/wait.h>
#include <unistd.h>

#include "tests/standalone/criterion/criterion.h"

static struct test {
    const char *name;
    void (*body)(void);
    const struct suite_options *options;
} tests[64];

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

int main(void)
{
    unsigned passed = 0;

    for (unsigned i = 0; i < count; i++) {
        int status = run(&tests[i]);

        if (status == 0)
            passed++;
        else
            fprintf(stderr, "[FAIL] %s: wait status %d\n", tests[i].name, status);
    }
    fprintf(stderr, "Tested: %u | Passing: %u\n", count, passed);
    return passed == count ? 0 : 1;
}
