#include "interpose/profile/sites.h"

#include "interpose/posix/barrier.h"
#include "interpose/profile/record.h"
#include "interpose/profile/tables.h"
#include "interpose/routing/routing.h"
#include "interpose/settings/settings.h"

#define OUTSIDER_BITS 14
#define OUTSIDER_PROBES 8

_Static_assert(PROFILE_SITE_BITS == TAG_LABEL_BITS, "a label is a site");

static unsigned site_for_tag(enum lock_kind kind, const char *backend, const char *reason,
                             const struct origin *origin)
{
    return profile_site((enum profile_kind)kind, backend, reason, origin);
}

const struct labeller site_labeller = {site_for_tag, note_new_lock};

/* An outsider has no tag, since it is in glibc's format or has no room for one. Its site is
 * remembered by its address, in a small cache. A cell has the address above the site, and between
 * them the object's sort, which tells it from another that had its address. */
enum { CELL_SITE_BITS = PROFILE_SITE_BITS + 1, CELL_SORT_BITS = 6 };

/* Why an outsider has its backend. */
enum reason { SETTING, SHARED, ROBUST, INHERITING, PROTECTED, DESTROYED, MISALIGNED, REASONS };

static const char reason_names[REASONS][20] = {
    "setting",   "process-shared", "robust", "priority-inheriting", "priority-protected",
    "destroyed", "misaligned"};

_Static_assert(PROFILE_KINDS *REASONS <= 1 << CELL_SORT_BITS, "a sort fits in a cell");

static _Atomic uint64_t *cells_for(const void *object)
{
    static _Atomic uint64_t outsiders[(1 << OUTSIDER_BITS) + OUTSIDER_PROBES];

    return &outsiders[hash_bits((uintptr_t)object, OUTSIDER_BITS)];
}

/* It keeps 47 bits of the address, of which the lowest two are zero. */
static uint64_t cell_for(const void *object, unsigned sort)
{
    return ((uintptr_t)object >> 2 << CELL_SORT_BITS | sort) << CELL_SITE_BITS;
}

static unsigned site_of_outsider(enum profile_kind kind, const void *object, bool is_swapped,
                                 enum reason reason)
{
    _Atomic uint64_t *const cells = cells_for(object);
    const uint64_t key = cell_for(object, kind * REASONS + reason);
    unsigned vacant = 0;

    for (unsigned probe = 0; probe < OUTSIDER_PROBES; probe++) {
        const uint64_t known = atomic_load(&cells[probe]);

        if ((known ^ key) >> CELL_SITE_BITS == 0)
            return known % (1U << CELL_SITE_BITS);
        if (known == 0 && atomic_load(&cells[vacant]) != 0)
            vacant = probe;
    }

    struct origin origin;

    origin_find(&origin, object, true);

    const unsigned site =
        profile_site(kind, is_swapped ? "adaptive" : "glibc", reason_names[reason], &origin);

    /* One that pushes another out may have been counted before. */
    if (atomic_exchange(&cells[vacant], key | site) == 0)
        note_new_lock(site);
    return site;
}

void site_forget(const void *object)
{
    _Atomic uint64_t *const cells = cells_for(object);

    for (unsigned probe = 0; probe < OUTSIDER_PROBES; probe++)
        if ((atomic_load(&cells[probe]) ^ cell_for(object, 0)) >>
                (CELL_SITE_BITS + CELL_SORT_BITS) ==
            0)
            atomic_store(&cells[probe], 0);
}

static enum reason why_glibc(int kind)
{
    if (kind == KIND_DESTROYED)
        return DESTROYED;
    if (kind & KIND_ROBUST)
        return ROBUST;
    if (kind & (KIND_INHERIT | KIND_PROTECT))
        return kind & KIND_INHERIT ? INHERITING : PROTECTED;
    return SHARED;
}

/* For a rwlock or a barrier. */
static enum reason why_not_ours(const void *object)
{
    return is_misaligned(object) ? MISALIGNED : SHARED;
}

unsigned site_of_mutex(void *mutex)
{
    if (mutex_needs_glibc(mutex))
        return site_of_outsider(PROFILE_MUTEX, mutex, false, why_glibc(kind_of(mutex)));
    return tag_label(bind_mutex(mutex));
}

unsigned site_of_rwlock(void *lock)
{
    if (rwlock_needs_glibc(lock))
        return site_of_outsider(PROFILE_RWLOCK, lock, false, why_not_ours(lock));
    return tag_label(bind_rwlock(lock));
}

/* glibc uses both of the places where it may have the mark, so an example shows which it is. */
static bool is_shared_in_glibcs_format(struct cond *cond)
{
    static atomic_int is_before_2_41 = -1;

    if (atomic_load(&is_before_2_41) < 0) {
        pthread_condattr_t shared = {0};
        pthread_cond_t example;

        GLIBC(pthread_condattr_setpshared)(&shared, PTHREAD_PROCESS_SHARED);
        GLIBC(pthread_cond_init)(&example, &shared);
        atomic_store(&is_before_2_41, ((struct cond *)&example)->glibc_flags_until_2_40 != 0);
    }
    return atomic_load(atomic_load(&is_before_2_41) ? &cond->glibc_flags_until_2_40
                                                    : &cond->glibc_flags_since_2_41) &
           1;
}

unsigned site_of_condvar(void *cond)
{
    if (condvars_are_glibcs() ? is_shared_in_glibcs_format(cond) : cond_needs_glibc(cond))
        return site_of_outsider(PROFILE_CONDVAR, cond, false, SHARED);
    return site_of_outsider(PROFILE_CONDVAR, cond, !condvars_are_glibcs(), SETTING);
}

unsigned site_of_semaphore(void *semaphore)
{
    return site_of_outsider(PROFILE_SEMAPHORE, semaphore, settings_switch_on(SWITCHED_SEMAPHORE),
                            SETTING);
}

unsigned site_of_barrier(void *barrier)
{
    if (barrier_needs_glibc(barrier))
        return site_of_outsider(PROFILE_BARRIER, barrier, false, why_not_ours(barrier));
    return site_of_outsider(PROFILE_BARRIER, barrier, settings_switch_on(SWITCHED_BARRIER),
                            SETTING);
}

unsigned site_of_spinlock(void *lock)
{
    return site_of_outsider(PROFILE_SPINLOCK, lock, settings_switch_on(SWITCHED_SPINLOCK), SETTING);
}
