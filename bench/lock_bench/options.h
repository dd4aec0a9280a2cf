/* The benchmark's command line. */
#pragma once

#include <stdbool.h>

#define MOST_THREADS 1024

enum workload { WORKLOAD_RWLOCK, WORKLOAD_MUTEX, WORKLOAD_POOL, WORKLOADS };

struct options {
    enum workload workload;
    unsigned threads;
    double seconds;
    double write_share; /* from 0 to 1 */
    unsigned steps_inside;
    unsigned steps_outside;
    bool checked; /* false for lock calls that are known to do nothing */
};

/* Exits with a message if anything is wrong. */
struct options parse_options(int argc, char **argv);
