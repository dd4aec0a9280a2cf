#include "bench/lock_bench/options.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char usage[] =
    "usage: lock_bench rwlock|mutex|pool [NAME=NUMBER]...\n"
    "  threads=2 seconds=0.2\n"
    "  write_percent=0, or read_percent, or reads_per_write\n"
    "  inside=0 outside=0   steps of work with the lock and without it; not for the pool\n"
    "  checked=1            0 ignores a broken invariant\n";

static const char *const workloads[WORKLOADS] = {"rwlock", "mutex", "pool"};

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

static void parse_option(const char *argument, struct options *options)
{
    double value;

    if (sets(argument, "threads", 1, MOST_THREADS, &value)) {
        options->threads = (unsigned)value;
    } else if (sets(argument, "seconds", 0.001, 3600, &value)) {
        options->seconds = value;
    } else if (sets(argument, "write_percent", 0, 100, &value)) {
        options->write_share = value / 100;
    } else if (sets(argument, "read_percent", 0, 100, &value)) {
        options->write_share = 1 - value / 100;
    } else if (sets(argument, "reads_per_write", 0, 1e9, &value)) {
        options->write_share = 1 / (value + 1);
    } else if (sets(argument, "inside", 0, 1e9, &value)) {
        options->steps_inside = (unsigned)value;
    } else if (sets(argument, "outside", 0, 1e9, &value)) {
        options->steps_outside = (unsigned)value;
    } else if (sets(argument, "checked", 0, 1, &value)) {
        options->checked = value != 0;
    } else {
        fprintf(stderr, "lock_bench: unknown argument '%s'\n%s", argument, usage);
        exit(2);
    }
}

struct options parse_options(int argc, char **argv)
{
    struct options options = {.threads = 2, .seconds = 0.2, .checked = true};

    while (argc > 1 && options.workload < WORKLOADS &&
           strcmp(argv[1], workloads[options.workload]) != 0)
        options.workload++;
    if (argc < 2 || options.workload == WORKLOADS) {
        fputs(usage, stderr);
        exit(2);
    }
    for (int i = 2; i < argc; i++)
        parse_option(argv[i], &options);
    return options;
}
