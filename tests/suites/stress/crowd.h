/* Runs a step over and over in many threads at once, for a fixed time. */
#pragma once

#include <stdint.h>
#include <time.h>

struct member {
    unsigned number;
    uint64_t seed;
    long tally; /* for the step's own use */
};

/* `stage` goes from 0 to `stages` - 1 as the time passes. Returns the sum of the tallies. */
long run_crowd(unsigned threads, unsigned stages,
               void (*step)(struct member *self, unsigned stage));

/* A deadline that is sometimes past, and often passes during the wait. */
struct timespec hasty_deadline(struct member *self);
