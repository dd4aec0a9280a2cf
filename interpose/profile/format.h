/* The file that LOCKSWAP_PROFILE names. Every process maps it and adds to it with atomic
 * operations, so it is always up to date, whatever becomes of them. Numbers are little-endian, and
 * times are in nanoseconds. Any change here needs a new version, and a reader that still opens the
 * old one. */
#pragma once

#include <stdatomic.h>
#include <stdint.h>

#define PROFILE_MAGIC "lockswap-profile"
#define PROFILE_VERSION 1

#define PROFILE_SITE_BITS 12
#define PROFILE_SITES (1U << PROFILE_SITE_BITS)
/* So that counting does not itself bounce a cache line. The first threads each have a stripe to
 * themselves, and the later ones are dealt to the rest in turn. */
#define PROFILE_STRIPES 16
#define PROFILE_OWN_STRIPES 8
/* Threads whose numbers differ by this much count as one. */
#define PROFILE_THREADS 512
/* Four to each power of two, from 16 ns up. */
#define PROFILE_WAIT_BUCKETS 128

struct profile_stripe {
    _Atomic uint64_t shared;    /* acquisitions, to read */
    _Atomic uint64_t exclusive; /* the others */
    _Atomic uint64_t failed;    /* tries, and calls that timed out */
    _Atomic uint64_t contended; /* acquisitions that had to wait */
    _Atomic uint64_t wait_time;
    /* These are from samples, each times the number of calls that it stands for. */
    _Atomic int64_t call_time; /* in locking and unlocking, less the waits */
    _Atomic uint64_t hold_time;
    _Atomic uint64_t holds_timed;
};

/* The locks of one origin, kind and backend. */
struct profile_site {
    struct profile_stripe stripes[PROFILE_STRIPES];
    _Atomic uint64_t threads[PROFILE_THREADS / 64]; /* a bit for each */
    _Atomic uint64_t locks;
    _Atomic uint64_t longest_wait;
    _Atomic uint64_t longest_hold;
    _Atomic uint64_t checksum; /* FNV-1a of all of `names`; zero until they are written */
    uint64_t unused[4];
    _Atomic uint64_t waits[PROFILE_WAIT_BUCKETS];
    /* Strings, each with its NUL: kind, backend, why that backend, symbol, the symbol's library,
     * and the caller's. Then for each frame: place, function, the library's path, its build id. */
    char names[1920];
};

struct profile_header {
    char magic[16];
    uint64_t version;
    _Atomic uint64_t processes;
    _Atomic uint64_t threads;
    _Atomic uint64_t elapsed;   /* while some process was there to see it pass */
    _Atomic uint64_t last_tick; /* CLOCK_MONOTONIC, up to which `elapsed` has been counted */
    _Atomic uint64_t cpu_time;  /* of all the processes, up to the last tick of each */
};

struct profile {
    struct profile_header header;
    char unused[4096 - sizeof(struct profile_header)];
    /* A hash table: a site is claimed by setting its key. The first two take the mutexes and the
     * rwlocks for which there was no room. */
    _Atomic uint64_t keys[PROFILE_SITES];
    struct profile_site sites[PROFILE_SITES];
};

_Static_assert(sizeof(struct profile_site) == 4096, "version 1");
_Static_assert(sizeof(struct profile) == 16814080, "version 1");
