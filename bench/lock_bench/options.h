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
    X("batch", batches) \
    X("mutex-polling", mutex_polling) \
    X("rwlock-polling", rwlock_polling) \
    X("occasional-user", occasional_user) \
    X("occasional-reader", occasional_reader) \
    X("expired-waits", expired_waits) \
    X("trickle", trickle) \
    X("try-read", try_read_loop) \
    X("own-normal", own_normal) \
    X("own-recursive", own_recursive) \
    X("own-error-checking", own_error_checking) \
    X("own-try", own_try) \
    X("own-timed", own_timed) \
    X("own-c11", own_c11) \
    X("own-write", own_write) \
    X("own-try-write", own_try_write) \
    X("nested", nested) \
    X("idle-signal", idle_signal) \
    X("semaphore-token", semaphore_ring) \
    X("semaphore-lock", semaphore_lock) \
    X("semaphore-queue", semaphore_queue) \
    X("phases", phases) \
    X("spinlock", spinlock_loop)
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
    unsigned capacity;  /* of the pollers' queue */
    unsigned period_microseconds;
    bool is_filtered;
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
