/* The file that LOCKSWAP_PROFILE names. Every process maps it and adds to it with atomic
 * operations, so it is always up to date, whatever becomes of them. Numbers are little-endian, and
 * times are in nanoseconds. Any change here needs a new version, and a reader that still opens the
 * old one.
 *
 * Version 1 ends before the site PROFILE_SITES. It has only mutexes and rwlocks, and zeros in the
 * three counters that follow a site's checksum. Version 2 ends before `longest_holds`, and has no
 * holders' stacks. */
#pragma once

#include <stdatomic.h>
#include <stddef.h>
#include <stdint.h>

#define PROFILE_MAGIC "lockswap-profile"
#define PROFILE_VERSION 3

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
/* A wait that sleeps, and yet ends within this many nanoseconds, could have been a spin. A
 * hold that lasts longer is a long one, whose waiters sleep on any backend. */
#define PROFILE_SHORT_SLEEP 50000

#define PROFILE_STACK_BITS 13
#define PROFILE_STACKS (1U << PROFILE_STACK_BITS)
#define PROFILE_STACK_DEPTH 52
#define PROFILE_FRAME_BITS 12
#define PROFILE_FRAMES (1U << PROFILE_FRAME_BITS)

/* In a stack's `site`: it is the stack of an unlock, and its time is what others waited for it. */
#define PROFILE_HOLDER (UINT64_C(1) << 32)

#define PROFILE_PENDING 8192
#define PROFILE_BEING_WRITTEN 1
#define PROFILE_EVENTS 16384
/* Nanoseconds. The timeline has the waits and holds that are this long or longer. */
#define PROFILE_SHORTEST_EVENT 1000000

enum profile_kind {
    PROFILE_MUTEX,
    PROFILE_RWLOCK,
    PROFILE_SEMAPHORE,
    PROFILE_BARRIER,
    PROFILE_SPINLOCK,
    PROFILE_CONDVAR,
    PROFILE_KINDS
};

struct profile_stripe {
    _Atomic uint64_t shared;    /* acquisitions, to read; or signals of a condvar */
    _Atomic uint64_t exclusive; /* the other acquisitions, and the waits that succeeded */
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
    _Atomic uint64_t checksum;  /* FNV-1a of all of `names`; zero until they are written */
    _Atomic uint64_t spin_time; /* of the waits that never slept */
    _Atomic uint64_t short_sleeps;
    _Atomic uint64_t short_sleep_time;
    _Atomic uint64_t long_hold_time; /* that threads waited during long holds */
    _Atomic uint64_t waits[PROFILE_WAIT_BUCKETS];
    /* Strings, each with its NUL: kind, backend, why that backend, symbol, the symbol's library,
     * and the caller's. Then for each frame: place, function, the library's path, its build id. */
    char names[1920];
};

/* The calls that led to waits at one site. */
struct profile_stack {
    _Atomic uint64_t wait_time; /* from samples, as above */
    uint64_t site;
    _Atomic uint64_t depth;               /* zero until the site and the frames are written */
    uint16_t frames[PROFILE_STACK_DEPTH]; /* innermost first; PROFILE_FRAMES if there was no room */
};

struct profile_frame {
    _Atomic uint64_t checksum; /* as a site's */
    char names[504];           /* the four strings of a frame; the last two may be empty */
};

/* A wait that has not ended. Moments are on CLOCK_MONOTONIC, and ids are as the process sees them.
 */
struct profile_pending {
    _Alignas(64) _Atomic uint64_t began; /* zero if the entry is free; or PROFILE_BEING_WRITTEN */
    _Atomic uint64_t until;              /* when the process called exit(), or zero */
    _Atomic uint32_t site;
    _Atomic uint32_t process;
    _Atomic uint32_t thread;
};

/* A long wait for a lock, or the part of a long hold in which some thread waited. */
struct profile_event {
    _Atomic uint64_t number; /* from 1; zero while it is being written */
    uint64_t began;
    uint64_t length;
    uint32_t site;
    uint32_t stack; /* PROFILE_STACKS if there was no room */
    uint32_t process;
    uint32_t thread;
    uint64_t is_hold;
    char thread_name[16];
};

struct profile_header {
    char magic[16];
    uint64_t version;
    _Atomic uint64_t processes;
    _Atomic uint64_t threads;
    _Atomic uint64_t elapsed;   /* while some process was there to see it pass */
    _Atomic uint64_t last_tick; /* CLOCK_MONOTONIC, up to which `elapsed` has been counted */
    _Atomic uint64_t cpu_time;  /* of all the processes, up to the last tick of each */
    _Atomic uint64_t events;    /* the latest of which are kept */
};

struct profile {
    struct profile_header header;
    char unused[4096 - sizeof(struct profile_header)];
    /* Hash tables: an entry is claimed by setting its key. The first two sites take the mutexes and
     * the rwlocks for which there was no room, and the last four do so for the other kinds. */
    _Atomic uint64_t keys[PROFILE_SITES];
    struct profile_site sites[PROFILE_SITES + PROFILE_KINDS - PROFILE_SEMAPHORE];
    _Atomic uint64_t stack_keys[PROFILE_STACKS];
    struct profile_stack stacks[PROFILE_STACKS];
    _Atomic uint64_t frame_keys[PROFILE_FRAMES];
    struct profile_frame frames[PROFILE_FRAMES];
    _Atomic uint64_t longest_holds[PROFILE_STACKS]; /* for each holder's stack */
    struct profile_pending pending[PROFILE_PENDING];
    struct profile_event events[PROFILE_EVENTS];
};

#define PROFILE_VERSION_1_SIZE 16814080
#define PROFILE_VERSION_2_SIZE 20074496

_Static_assert(sizeof(struct profile_site) == 4096, "every version");
_Static_assert(offsetof(struct profile, longest_holds) == PROFILE_VERSION_2_SIZE, "it only grows");
_Static_assert(sizeof(struct profile) == 21712896, "version 3");
