/* The simulator's command line. It also sets `costs` and `shape`. */
#pragma once

#include "algorithms/waiting/wait.h"
#include "bench/model/machine/subject.h"

#define MOST_DATA_LINES 64

struct options {
    struct subject subject;
    enum wait_policy policy;
    unsigned cores;
    unsigned writers; /* threads that only write, whatever the share of reads */
    double read_share;
    uint64_t inside;       /* the time for which the lock is held, besides that for the data */
    uint64_t write_inside; /* that for a write, if it differs */
    uint64_t outside;      /* the average time between an unlock and the next lock call */
    unsigned lines;        /* of data that the lock guards; every operation uses them all */
    bool is_bare; /* the algorithm alone, without what a pthread call does to the lock's line */
    bool has_named_route; /* its pthread calls are not inlined, and keep records for fork */
    unsigned seed;
    unsigned turns; /* the fewest operations that each thread is to make */
    uint64_t fewest_steps;
    uint64_t most_steps;
};

/* Exits with a message if they are wrong. */
struct options parse_options(int argc, char **argv);

_Noreturn void fail(const char *message, const char *detail);
