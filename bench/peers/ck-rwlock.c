/* Concurrency Kit's centralised rwlock, which only spins. */
#include <ck_rwlock.h>

#include "bench/peers/peer.h"

#define peer_read ck_rwlock_read_lock
#define peer_try_read ck_rwlock_read_trylock
#define peer_end_read ck_rwlock_read_unlock
#define peer_write ck_rwlock_write_lock
#define peer_try_write ck_rwlock_write_trylock
#define peer_end_write ck_rwlock_write_unlock
PEER_RWLOCK(ck_rwlock_t)
