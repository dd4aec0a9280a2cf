/* Concurrency Kit's MCS lock, which only spins. */
#include <ck_spinlock.h>

#include "bench/peers/peer.h"

/* One is enough for a thread that holds one lock at a time. */
static _Thread_local _Alignas(128) ck_spinlock_mcs_context_t node;

#define peer_lock(lock) ck_spinlock_mcs_lock(lock, &node)
#define peer_unlock(lock) ck_spinlock_mcs_unlock(lock, &node)
PEER_MUTEX(ck_spinlock_mcs_t)
