/* With rules or a profile, each lock is bound once: when it is initialised, or else at its first
 * use. The result is a tag, which is kept in bits of the lock that neither glibc nor a backend
 * uses. Threads that race each make one, and the first to store its own decides for all. */
#pragma once

#include "algorithms/registry.h"
#include "interpose/profile/format.h"
#include "interpose/rules.h"

/* A tag is the lock's site in the profile, above one more than its backend's place in the registry.
 * So it is never zero. */
#define TAG_BACKEND_BITS 5
#define TAG_BITS (TAG_BACKEND_BITS + PROFILE_SITE_BITS)

unsigned binding_make_tag(enum lock_kind kind, const void *lock);

/* For the thread whose tag was stored. */
void binding_took_effect(unsigned tag);

/* For a lock that is glibc's by its own attributes. Other processes may see it, so its site is
 * remembered by its address, in a small cache. */
unsigned binding_site_outside(enum lock_kind kind, const void *lock, const char *reason);

/* These three give something valid even for a lock that was never initialised. */

static inline const struct mutex_backend *tag_mutex_backend(unsigned tag)
{
    unsigned place = tag % (1U << TAG_BACKEND_BITS) - 1;

    return mutex_backends[likely(place < MUTEX_BACKEND_COUNT) ? place : 0];
}

static inline const struct rwlock_backend *tag_rwlock_backend(unsigned tag)
{
    unsigned place = tag % (1U << TAG_BACKEND_BITS) - 1;

    return rwlock_backends[likely(place < RWLOCK_BACKEND_COUNT) ? place : 0];
}

static inline unsigned tag_site(unsigned tag)
{
    return (tag >> TAG_BACKEND_BITS) % PROFILE_SITES;
}
