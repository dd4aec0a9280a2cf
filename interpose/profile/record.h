/* Counts and times lock calls. Counts and waits are exact. The time in calls that did not wait, and
 * the time that locks are held, come from samples, since the clock costs more than such a call.
 *
 *     attempt_begin(&attempt, lock, site_of);
 *     return attempt_end(&attempt, purpose, the_call(lock)); */
#pragma once

#include <stdbool.h>

#include "interpose/profile/format.h"

struct attempt {
    const void *lock;
    struct profile_site *site;
    struct profile_stripe *stripe;
    unsigned weight; /* the calls that this one stands for; zero if it is not timed */
    uint64_t began;  /* if it is timed */
};

enum purpose {
    TO_READ,
    TO_LOCK,   /* exclusively; for these two, the hold is timed until release_begin() */
    TO_PASS,   /* a semaphore, barrier, spin lock or condvar, whose release is not seen */
    TO_SIGNAL, /* a condvar */
};

typedef unsigned site_finder(void *lock);

/* Call it before anything reads the lock, so that the time to fetch its cache line is seen. */
void attempt_begin(struct attempt *attempt, void *lock, site_finder *site_of);

/* Returns `error`, the call's result. It waited if the thread's `waited_since` has been set. */
int attempt_end(const struct attempt *attempt, enum purpose purpose, int error);

/* The same around an unlock. The second does not touch the lock. */
void release_begin(struct attempt *release, void *lock, site_finder *site_of);
int release_end(const struct attempt *release, int error);

/* For a call that is about to wait in glibc, which sleeps at once and does not say so. */
void note_sleep_in_glibc(void);

/* For a hold that ends with no unlock call. */
void hold_end(const void *lock);

/* Counts a lock that has just been bound. Finding its origin is no part of the call's time. */
void note_new_lock(unsigned site);
