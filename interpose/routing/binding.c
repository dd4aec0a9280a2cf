#include "interpose/routing/binding.h"

#include "algorithms/registry.h"
#include "interpose/settings/settings.h"

_Static_assert(MUTEX_BACKEND_COUNT + 1 < TAG_BACKENDS, "a tag can name these and an outside one");
_Static_assert(RWLOCK_BACKEND_COUNT + 1 < TAG_BACKENDS, "a tag can name these and an outside one");
_Static_assert(KIND_TAG_SHIFT + TAG_BITS < 32, "a tag fits in a mutex's kind");
_Static_assert(TAG_BITS == SERIAL_TAG_BITS, "a tag fits under a rwlock's serial number");

READ_MOSTLY bool binding_is_on[LOCK_KINDS];
READ_MOSTLY static const struct labeller *labeller_in_use;

void binding_configure(const struct labeller *labeller)
{
    labeller_in_use = labeller;
    for (enum lock_kind kind = 0; kind < LOCK_KINDS; kind++)
        binding_is_on[kind] = labeller != NULL || rules_exist_for(kind);
}

static unsigned make_tag(enum lock_kind kind, const void *lock)
{
    struct origin origin;
    unsigned label = 0;

    origin_find(&origin, lock, labeller_in_use != NULL || rules_want_names());

    const int ruled = rules_choose(kind, &origin);
    const int backend = ruled != UNKNOWN ? ruled : settings_backend(kind);

    if (labeller_in_use != NULL)
        label = labeller_in_use->label(kind, backend_names(kind)(backend),
                                       ruled != UNKNOWN ? "rule" : "setting", &origin);
    return label << TAG_BACKEND_BITS | (unsigned)(backend + 1);
}

static void took_effect(unsigned tag)
{
    if (labeller_in_use != NULL)
        labeller_in_use->took_effect(tag_label(tag));
}

static NEVER_INLINE void give_tag_to_mutex(struct mutex *mutex)
{
    const unsigned tag = make_tag(LOCK_MUTEX, mutex);

    for (int kind = kind_of(mutex); kind >> KIND_TAG_SHIFT == 0;) {
        if (atomic_compare_exchange_weak(&mutex->kind, &kind,
                                         kind | (int)(tag << KIND_TAG_SHIFT))) {
            took_effect(tag);
            return;
        }
    }
}

static NEVER_INLINE void give_tag_to_rwlock(struct rwlock *lock)
{
    const unsigned tag = make_tag(LOCK_RWLOCK, lock);

    if (rwlock_number(lock, tag))
        took_effect(tag);
}

unsigned bind_mutex(struct mutex *mutex)
{
    if (unlikely(mutex_tag(mutex) == 0))
        give_tag_to_mutex(mutex);
    return mutex_tag(mutex);
}

unsigned bind_rwlock(struct rwlock *lock)
{
    if (unlikely(atomic_load(&lock->serial) == 0))
        give_tag_to_rwlock(lock);
    return rwlock_tag(lock);
}
