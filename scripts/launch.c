/* lockswap-launch [--server] ENVIRONMENT OUTCOME PATH ARGV...
 *
 * Stands between `perf stat` and the program that it measures. The program gets the environment in
 * the file ENVIRONMENT, as NUL-terminated entries, and nothing of perf's. OUTCOME gets one line of
 * JSON, since perf hides a death by signal and its times include its own work.
 *
 * With --server, the program's stderr joins its stdout, apart from perf's. The launcher then adopts
 * the processes that the program leaves behind, and ends only when they all have.
 *
 * It is in C because perf counts it along with the program. */
#include <errno.h>
#include <spawn.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

static _Noreturn void fail(const char *what)
{
    fputs("lockswap-launch: ", stderr);
    perror(what);
    exit(125);
}

static char **read_environment(const char *path)
{
    FILE *file = fopen(path, "re");
    char **entries = NULL;

    if (file == NULL)
        fail(path);
    for (size_t count = 0;; count++) {
        char *entry = NULL;
        size_t size = 0;

        entries = reallocarray(entries, count + 1, sizeof *entries);
        if (entries == NULL)
            fail(path);
        entries[count] = getdelim(&entry, &size, '\0', file) > 0 ? entry : NULL;
        if (entries[count] == NULL) {
            free(entry);
            fclose(file);
            return entries;
        }
    }
}

static double now(void)
{
    struct timespec time;

    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

static double seconds(struct timeval time)
{
    return (double)time.tv_sec + (double)time.tv_usec / 1e6;
}

int main(int argc, char **argv)
{
    const bool is_server = argc > 1 && strcmp(argv[1], "--server") == 0;

    argc -= is_server;
    argv += is_server;
    if (argc < 5) {
        fputs("usage: lockswap-launch [--server] ENVIRONMENT OUTCOME PATH ARGV...\n", stderr);
        return 2;
    }
    closefrom(STDERR_FILENO + 1); /* perf leaves its output file open */
    if (is_server &&
        (prctl(PR_SET_CHILD_SUBREAPER, 1) != 0 || dup2(STDOUT_FILENO, STDERR_FILENO) < 0))
        fail("--server");
    environ = read_environment(argv[1]);

    FILE *outcome = fopen(argv[2], "we");
    struct rusage usage = {0};
    int status = 0;
    pid_t program;

    if (outcome == NULL)
        fail(argv[2]);

    double began = now();
    int error = posix_spawn(&program, argv[3], NULL, NULL, argv + 4, environ);

    for (pid_t ended = 0; error == 0 && ended != program;)
        if ((ended = wait4(-1, &status, 0, &usage)) < 0 && errno != EINTR)
            fail("wait4");
    fprintf(outcome,
            "{\"errno\": %d, \"status\": %d, \"wall_seconds\": %.9f, \"user_seconds\": %.6f, "
            "\"system_seconds\": %.6f, \"context_switches\": %ld}\n",
            error, status, now() - began, seconds(usage.ru_utime), seconds(usage.ru_stime),
            usage.ru_nvcsw + usage.ru_nivcsw);
    if (fclose(outcome) != 0)
        fail(argv[2]);
    while (wait(NULL) > 0 || errno == EINTR)
        continue;
    return 0;
}
