#include "interpose/profile/sites.h"

#include "interpose/profile/file.h"
#include "interpose/profile/record.h"

#define OUTSIDER_BITS 14
#define OUTSIDER_PROBES 8

_Static_assert(PROFILE_SITE_BITS == TAG_LABEL_BITS, "a label is a site");

const struct labeller site_labeller = {profile_site, note_new_lock};

/* For a lock whose attributes need glibc. Other processes may see it, so it has no tag, and its
 * site is remembered by its address, in a small cache. */
static unsigned site_of_outsider(enum lock_kind kind, const void *lock, const char *reason)
{
    static _Atomic uint64_t outsiders[(1 << OUTSIDER_BITS) + OUTSIDER_PROBES];
    _Atomic uint64_t *const cells = &outsiders[hash_bits((uintptr_t)lock, OUTSIDER_BITS)];
    /* `reason` is a literal, and tells a lock from one of another sort that had its address. */
    const uint64_t key = ((uintptr_t)lock + kind + ((uintptr_t)reason << 32)) << PROFILE_SITE_BITS;
    unsigned probe = 0;
    uint64_t known;

    for (; probe < OUTSIDER_PROBES && (known = atomic_load(&cells[probe])) != 0; probe++)
        if ((known ^ key) < PROFILE_SITES)
            return known % PROFILE_SITES;

    struct origin origin;

    origin_find(&origin, lock, true);

    unsigned site = profile_site(kind, "glibc", reason, &origin);

    /* One that pushes another out may have been counted before. */
    if (atomic_exchange(&cells[probe % OUTSIDER_PROBES], key | site) == 0)
        note_new_lock(site);
    return site;
}

static const char *why_glibc(int kind)
{
    if (kind == KIND_DESTROYED)
        return "destroyed";
    if (kind & KIND_ROBUST)
        return "robust";
    if (kind & (KIND_INHERIT | KIND_PROTECT))
        return kind & KIND_INHERIT ? "priority-inheriting" : "priority-protected";
    return "process-shared";
}

unsigned site_of_mutex(void *mutex)
{
    if (mutex_needs_glibc(mutex))
        return site_of_outsider(LOCK_MUTEX, mutex, why_glibc(kind_of(mutex)));
    return tag_label(bind_mutex(mutex));
}

unsigned site_of_rwlock(void *lock)
{
    if (rwlock_needs_glibc(lock))
        return site_of_outsider(LOCK_RWLOCK, lock, "process-shared");
    return tag_label(bind_rwlock(lock));
}
