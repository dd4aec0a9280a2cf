/* What a rwlock needs whatever its route. */
#include "interpose/posix/rwlock.h"

#include <string.h>

#include "interpose/posix/read_holds.h"
#include "interpose/support/glibc.h"

_Static_assert(sizeof(struct rwlock) <= sizeof(pthread_rwlock_t), "fits in the caller's object");
_Static_assert(offsetof(struct rwlock, shared) == offsetof(pthread_rwlock_t, __data.__shared),
               "shared");
_Static_assert(offsetof(struct rwlock, kind) == offsetof(pthread_rwlock_t, __data.__flags), "kind");

bool rwlock_number(struct rwlock *lock, unsigned tag)
{
    static _Atomic uint64_t last;
    const uint64_t fresh = (atomic_fetch_add(&last, 1) + 1) << SERIAL_TAG_BITS | tag;
    uint64_t none = 0;

    return atomic_compare_exchange_strong(&lock->serial, &none, fresh);
}

int rwlock_init(struct rwlock *lock, const pthread_rwlockattr_t *attributes)
{
    read_hold_forget(lock);
    if (attributes != NULL) /* glibc zeroes all but `shared` and `kind`, which suits us too */
        return GLIBC(pthread_rwlock_init)((pthread_rwlock_t *)lock, attributes);
    memset(lock, 0, sizeof(pthread_rwlock_t));
    return 0;
}
