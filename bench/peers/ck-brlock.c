/* Concurrency Kit's big-reader lock, which only spins. Each reader registers with each lock. */
#include <ck_brlock.h>
#include <stdlib.h>

#include "bench/peers/peer.h"

/* A try gives up at its first look. */
#define TRY_STEPS 1

/* Never freed: the lock's list holds it after its thread has gone. */
struct registration {
    _Alignas(128) ck_brlock_reader_t reader;
    ck_brlock_t *lock;
    struct registration *next;
};

static _Thread_local struct registration *registrations;

static inline ck_brlock_reader_t *reader_of(ck_brlock_t *lock)
{
    struct registration **link = &registrations;

    while (*link != NULL && (*link)->lock != lock)
        link = &(*link)->next;
    if (__builtin_expect(*link == NULL, 0)) {
        *link = aligned_alloc(_Alignof(struct registration), sizeof **link);
        if (*link == NULL)
            abort();
        **link = (struct registration){.lock = lock};
        ck_brlock_read_register(lock, &(*link)->reader);
    }
    return &(*link)->reader;
}

#define peer_read(lock) ck_brlock_read_lock(lock, reader_of(lock))
#define peer_try_read(lock) ck_brlock_read_trylock(lock, reader_of(lock), TRY_STEPS)
#define peer_end_read(lock) ck_brlock_read_unlock(reader_of(lock))
#define peer_write ck_brlock_write_lock
#define peer_try_write(lock) ck_brlock_write_trylock(lock, TRY_STEPS)
#define peer_end_write ck_brlock_write_unlock
PEER_RWLOCK(ck_brlock_t)
