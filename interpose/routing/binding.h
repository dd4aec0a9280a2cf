/* With rules or a profile, each lock is bound to a backend once: when it is initialised, or else at
 * its first use. The result is a tag, which is kept in bits of the lock that neither glibc nor a
 * backend uses. Threads that race each make one, and the first to store its own decides for all. */
#pragma once

#include "interpose/posix/mutex.h"
#include "interpose/posix/rwlock.h"
#include "interpose/settings/rules.h"

/* A tag is a label, above one more than the backend's place in the registry. So it is never zero.
 */
#define TAG_BACKEND_BITS 5
#define TAG_BACKENDS (1U << TAG_BACKEND_BITS)
#define TAG_LABEL_BITS 12
#define TAG_BITS (TAG_BACKEND_BITS + TAG_LABEL_BITS)

/* Chooses the labels. Without one they are all zero. */
struct labeller {
    /* `reason` says why the lock has that backend. */
    unsigned (*label)(enum lock_kind kind, const char *backend, const char *reason,
                      const struct origin *origin);
    /* For the thread whose tag was stored. */
    void (*took_effect)(unsigned label);
};

/* Call it before any lock is used. */
void binding_configure(const struct labeller *labeller);

/* Whether locks of that kind are bound. */
INTERNAL bool binding_is_on[LOCK_KINDS];

/* These two give zero for a lock that is not yet bound. */

ALWAYS_INLINE unsigned mutex_tag(struct mutex *mutex)
{
    return (unsigned)kind_of(mutex) >> KIND_TAG_SHIFT;
}

ALWAYS_INLINE unsigned rwlock_tag(struct rwlock *lock)
{
    return atomic_load(&lock->serial) % (1U << TAG_BITS);
}

/* These two bind the lock if it is not yet bound, and return its tag. */
unsigned bind_mutex(struct mutex *mutex);
unsigned bind_rwlock(struct rwlock *lock);

/* It is valid even for a lock that was never initialised. */
static inline unsigned tag_label(unsigned tag)
{
    return (tag >> TAG_BACKEND_BITS) % (1U << TAG_LABEL_BITS);
}
