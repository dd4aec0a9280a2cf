#include "interpose/binding.h"

#include "interpose/profile/file.h"
#include "interpose/profile/record.h"
#include "interpose/settings.h"

#define OUTSIDER_BITS 14
#define OUTSIDER_PROBES 8

_Static_assert(MUTEX_BACKEND_COUNT < 1 << TAG_BACKEND_BITS, "a tag can name every backend");
_Static_assert(RWLOCK_BACKEND_COUNT < 1 << TAG_BACKEND_BITS, "a tag can name every backend");

unsigned binding_make_tag(enum lock_kind kind, const void *lock)
{
    const enum option option = kind == LOCK_MUTEX ? OPTION_MUTEX : OPTION_RWLOCK;
    const bool profiling = settings_have(PROFILING);
    struct origin origin;
    unsigned site = 0;

    origin_find(&origin, lock, profiling || rules_want_names());

    int ruled = rules_choose(kind, &origin);
    int backend = ruled != UNKNOWN ? ruled : settings_in_force.values[option];

    if (profiling)
        site = profile_site(kind, option_value(option, backend),
                            ruled != UNKNOWN ? "rule" : "setting", &origin);
    return site << TAG_BACKEND_BITS | (unsigned)(backend + 1);
}

void binding_took_effect(unsigned tag)
{
    if (settings_have(PROFILING))
        note_new_lock(tag_site(tag));
}

unsigned binding_site_outside(enum lock_kind kind, const void *lock, const char *reason)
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
