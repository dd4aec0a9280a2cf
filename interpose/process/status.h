/* What `lockswap status` reads from outside, through /proc/PID/mem. The process does nothing for it
 * after it has started.
 *
 * The reader finds the record by its first 16 bytes, in the library's writable data. It may be of
 * another release, so a field may be added at the end, but none may change its meaning. */
#pragma once

#include <stdatomic.h>

#include "algorithms/system/cpu.h"

struct status {
    char magic[16];
    char version[16];
    atomic_uint state; /* an enum library_state */
    /* These are null until the library has started in full. */
    const char *facts;          /* NAME=value strings, each with its NUL, up to an empty one */
    const void *witnessed;      /* a byte for each event of witness.h */
    const void *fence_mode;     /* 32 bits: see fence.h */
    const void *sandbox;        /* see sandbox.h */
    const void *rationed_until; /* see rationing.h */
    /* In a forked child, the first thread's thread_id(), which names its parent. Otherwise zero. */
    uint64_t first_thread;
};

INTERNAL struct status status;

/* Adds the settings in force to the facts. `aside` says why the library has stepped aside, if it
 * has. */
void status_publish(const char *aside);
