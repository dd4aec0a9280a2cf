/* Counts and times lock calls. Counts and waits are exact. The time in calls that did not wait, and
 * the time that locks are held, come from samples, since the clock costs more than such a call.
 *
 *     attempt_begin(&attempt, lock, site_of, purpose);
 *     return attempt_end(&attempt, the_call(lock)); */
#pragma once

#include <stdbool.h>

#include "interpose/profile/blame.h"
#include "interpose/profile/format.h"

enum purpose {
    TO_READ,
    TO_LOCK,   /* exclusively; for these two, the hold is timed until release_begin() */
    TO_RELOCK, /* a recursive mutex that the thread holds; or no hold ends at an unlock */
    TO_SPIN,   /* for a spin lock, whose release is not seen */
    TO_IDLE,   /* at a semaphore, barrier or condvar */
    TO_SIGNAL, /* a condvar */
};

struct attempt {
    const void *lock;
    struct profile_site *site;
    struct profile_stripe *stripe;
    enum purpose purpose;
    unsigned weight; /* the calls that this one stands for; zero if it is not timed */
    uint64_t began;  /* if it is timed */
};

typedef unsigned site_finder(void *lock);

/* Call it before anything reads the lock, so that the time to fetch its cache line is seen. */
void attempt_begin(struct attempt *attempt, void *lock, site_finder *site_of, enum purpose purpose);

/* Returns `error`, the call's result. It waited if the thread's `waited_since` has been set. */
int attempt_end(const struct attempt *attempt, int error);

/* A clean-up handler, for a call that is a cancellation point. */
void attempt_cancel(void *unused);

struct release {
    struct attempt call;
    unsigned site; /* if there is a charge */
    struct charge charge;
};

/* How to learn about a lock that the thread holds. Neither is asked unless it matters. */
struct holding {
    site_finder *site_of;
    enum purpose (*purpose_of)(void *lock); /* of the hold that the next unlock ends */
};

/* The same around an unlock. The second does not touch the lock. */
void release_begin(struct release *release, void *lock, const struct holding *holding);
int release_end(const struct release *release, int error);

/* For a call that is about to wait in glibc, which sleeps at once and does not say so. */
void note_sleep_in_glibc(void);

/* For a mutex that a condvar wait is about to unlock, and has then locked again. */
void hold_pause(void *lock, const struct holding *holding);
void hold_resume(const void *lock);

/* Counts a lock that has just been bound. Finding its origin is no part of the call's time. */
void note_new_lock(unsigned site);

/* For pthread_atfork(). */
void record_resume_child(void);
