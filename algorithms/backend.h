/* What a backend gives the library: its traits and a few operations on zero-initialised state.
 *
 * A backend sees no mutex types, no recursion and no invalid deadline. It must keep two rules:
 * state that is all zero is unlocked, and nothing touches the state after the store that lets
 * another thread in. */
#pragma once

#include <stdbool.h>

#include "algorithms/system/clock.h"

/* Bytes, aligned to 8, that the caller's lock object has room for. */
#define MUTEX_STATE_SIZE 16
#define RWLOCK_STATE_SIZE 24

enum outcome {
    ACQUIRED,
    BUSY,             /* the try failed, or the deadline passed */
    OUT_OF_RESOURCES, /* no memory, or no room to count another reader */
};

static inline enum outcome acquired_if(bool success)
{
    return success ? ACQUIRED : BUSY;
}

struct traits {
    const char *name;
    const char *summary;
    const char *choose_when;
    const char *source;
    const char *preference;
    const char *fairness;
    const char *memory;
    /* A timed call waits like a blocking one. If false, the blocking operations are never given a
     * deadline, and timed calls retry the try operation with back-off. */
    bool abandons_waits;
    bool first_come_first_served; /* blocking calls get the lock in the order they arrived */
    bool uses_topology;           /* it calls system/topology.h, which is set up only if asked */
};

struct mutex_backend {
    struct traits traits;

    enum outcome (*try_lock)(void *state);
    enum outcome (*lock)(void *state, const struct deadline *deadline);
    void (*unlock)(void *state); /* perhaps by another thread than the one that locked */
    /* Optional: gives side memory back. It is called when the lock is free. */
    void (*destroy)(void *state);
};

struct rwlock_backend {
    struct traits traits;

    /* What glibc does beyond POSIX. */
    bool new_reader_passes_writer; /* a waiting writer never keeps a new reader out */
    bool honours_writer_kind;      /* PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP has its effect */
    bool foreign_read_unlock;      /* any thread may release a read lock */

    /* A try fails only if another thread holds the lock or is sure to get it. */
    bool tries_never_fail_spuriously;

    /* Whatever a read lock stores in *token comes back to the same thread's read_unlock(). */
    enum outcome (*try_read)(void *state, void **token);
    enum outcome (*read_lock)(void *state, void **token, const struct deadline *deadline);
    void (*read_unlock)(void *state, void *token);
    enum outcome (*try_write)(void *state);
    enum outcome (*write_lock)(void *state, const struct deadline *deadline);
    void (*write_unlock)(void *state);
    /* Optional: turns the write lock into a read lock, with no writer in between. If it fails, for
     * lack of memory, the write lock is still held. */
    enum outcome (*downgrade)(void *state, void **token);
    /* Optional: gives side memory back. It is called when the lock is free. */
    void (*destroy)(void *state);
};

/* Keys for wait_more() and wake(), so that a rwlock wakes each side on its own. */
static inline const void *readers_key(const void *state)
{
    return state;
}

static inline const void *writers_key(const void *state)
{
    return (const char *)state + 1;
}
