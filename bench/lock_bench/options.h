/* The benchmark's command line. */
#pragma once

#include <stdbool.h>

#define MOST_THREADS 1024
#define MOST_LOCKS 20000

/* clang-format off */
#define WORKLOADS(X) \
    X("rwlock", rwlock_loop) \
    X("mutex", mutex_loop) \
    X("pool", try_pool) \
    X("lone-writer", lone_writer) \
    X("lock-churn", lock_churn) \
    X("thread-churn", thread_churn) \
    X("ping-pong", ping_pong) \
    X("queue", queue) \
    X("broadcast", broadcast) \
    X("token", token_ring) \
    X("batch", batches)
/* clang-format on */

struct options {
    const struct workload_calls *workload;
    unsigned threads; /* zero is the main thread alone */
    unsigned locks;
    unsigned idle_readers;
    double flip_seconds;
    double seconds;
    double write_share; /* from 0 to 1 */
    double try_share;   /* of the lock calls, which block if the try fails */
    double timed_share; /* of the lock calls, which are repeated if they time out */
    unsigned blocked;
    unsigned rivals;
    unsigned cpus; /* zero is all */
    double widen_seconds;
    double signals_per_second;
    unsigned steps_inside;
    unsigned steps_outside;
    bool checked; /* false for lock calls that are known to do nothing */
};

/* Exits with a message if anything is wrong. */
struct options parse_options(int argc, char **argv);
