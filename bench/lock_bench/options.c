#include "bench/lock_bench/options.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bench/lock_bench/worker.h"

/* clang-format off */
static const char help_on_options[] =
    "  threads=2 seconds=0.2   with threads=0, the main thread works in a process of one\n"
    "  write_percent=0, or read_percent, or reads_per_write\n"
    "  inside=0 outside=0      steps of work with the lock and without it; not for the pool\n"
    "  locks=1                 to pick from at random\n"
    "  try_percent=0           lock calls that try first\n"
    "  timed_percent=0         lock calls with a deadline, repeated if it passes\n"
    "  capacity=1              items in the queue of threads that poll\n"
    "  period_us=100           between an occasional user's calls, or two tasks\n"
    "  filtered=0              1 starts under a seccomp filter, as in a container\n"
    "  idle_readers=0          further threads, which read the first lock and then sleep\n"
    "  blocked=0               further threads, which wait for locks of their own\n"
    "  rivals=0                other processes, which only compute\n"
    "  cpus=0 widen_ms=0       keep to so many processors, and for how long; 0 is no limit\n"
    "  signal_hz=0             how often some thread is held up in a signal handler\n"
    "  flip_ms=0               how often the writes stop or start again\n"
    "  checked=1               0 ignores a broken invariant\n";
/* clang-format on */

static _Noreturn void exit_with_usage(void)
{
#define NAME(name, calls) name,
    static const char *const names[] = {WORKLOADS(NAME)};
    const size_t names_on_a_line = 4;

    fputs("usage: lock_bench WORKLOAD [NAME=NUMBER]...\n  workloads:", stderr);
    for (size_t i = 0; i < sizeof names / sizeof *names; i++)
        fprintf(stderr, "%s%s", i % names_on_a_line == 0 ? "\n    " : " ", names[i]);
    fprintf(stderr, "\n%s", help_on_options);
    exit(2);
}

/* Whether the argument sets this name. If so, *value is its number. */
static bool sets(const char *argument, const char *name, double least, double most, double *value)
{
    size_t length = strlen(name);

    if (strncmp(argument, name, length) != 0 || argument[length] != '=')
        return false;

    const char *text = argument + length + 1;
    char *end;

    *value = strtod(text, &end);
    if (end == text || *end != '\0' || !(*value >= least && *value <= most)) {
        fprintf(stderr, "lock_bench: %s must be from %g to %g, not '%s'\n", name, least, most,
                text);
        exit(2);
    }
    return true;
}

static bool parse_surroundings(const char *argument, struct options *options)
{
    double value;

    if (sets(argument, "blocked", 0, MOST_THREADS, &value))
        options->blocked = (unsigned)value;
    else if (sets(argument, "rivals", 0, MOST_THREADS, &value))
        options->rivals = (unsigned)value;
    else if (sets(argument, "cpus", 0, MOST_THREADS, &value))
        options->cpus = (unsigned)value;
    else if (sets(argument, "widen_ms", 0, 1e6, &value))
        options->widen_seconds = value / 1000;
    else if (sets(argument, "filtered", 0, 1, &value))
        options->is_filtered = value != 0;
    else if (sets(argument, "signal_hz", 0, 1e5, &value))
        options->signals_per_second = value;
    else
        return false;
    return true;
}

static void parse_option(const char *argument, struct options *options)
{
    double value;

    if (sets(argument, "threads", 0, MOST_THREADS, &value)) {
        options->threads = (unsigned)value;
    } else if (sets(argument, "locks", 1, MOST_LOCKS, &value)) {
        options->locks = (unsigned)value;
    } else if (sets(argument, "idle_readers", 0, 100000, &value)) {
        options->idle_readers = (unsigned)value;
    } else if (sets(argument, "capacity", 1, 1e6, &value)) {
        options->capacity = (unsigned)value;
    } else if (sets(argument, "period_us", 1, 1e6, &value)) {
        options->period_microseconds = (unsigned)value;
    } else if (sets(argument, "flip_ms", 0, 1e6, &value)) {
        options->flip_seconds = value / 1000;
    } else if (sets(argument, "seconds", 0.001, 3600, &value)) {
        options->seconds = value;
    } else if (sets(argument, "write_percent", 0, 100, &value)) {
        options->write_share = value / 100;
    } else if (sets(argument, "read_percent", 0, 100, &value)) {
        options->write_share = 1 - value / 100;
    } else if (sets(argument, "reads_per_write", 0, 1e9, &value)) {
        options->write_share = 1 / (value + 1);
    } else if (sets(argument, "try_percent", 0, 100, &value)) {
        options->try_share = value / 100;
    } else if (sets(argument, "timed_percent", 0, 100, &value)) {
        options->timed_share = value / 100;
    } else if (sets(argument, "inside", 0, 1e9, &value)) {
        options->steps_inside = (unsigned)value;
    } else if (sets(argument, "outside", 0, 1e9, &value)) {
        options->steps_outside = (unsigned)value;
    } else if (sets(argument, "checked", 0, 1, &value)) {
        options->checked = value != 0;
    } else if (!parse_surroundings(argument, options)) {
        fprintf(stderr, "lock_bench: unknown argument '%s'\n", argument);
        exit_with_usage();
    }
}

struct options parse_options(int argc, char **argv)
{
    struct options options = {.threads = 2,
                              .locks = 1,
                              .seconds = 0.2,
                              .capacity = 1,
                              .period_microseconds = 100,
                              .checked = true};

#define CHOOSE(name, calls)                                                                        \
    if (argc > 1 && strcmp(argv[1], name) == 0)                                                    \
        options.workload = &(calls);
    WORKLOADS(CHOOSE)
    if (options.workload == NULL)
        exit_with_usage();
    for (int i = 2; i < argc; i++)
        parse_option(argv[i], &options);
    if (options.threads == 0 && (options.workload->stop != NULL || options.workload == &try_pool ||
                                 options.flip_seconds > 0)) {
        fputs("lock_bench: that needs at least one thread besides the main one\n", stderr);
        exit(2);
    }
    return options;
}
