/* oneTBB's rw_mutex and mutex, which spin and then sleep. */
#include <oneapi/tbb/mutex.h>
#include <oneapi/tbb/rw_mutex.h>

#include "bench/peers/peer.h"

#define peer_read(rwlock) (rwlock)->lock_shared()
#define peer_try_read(rwlock) (rwlock)->try_lock_shared()
#define peer_end_read(rwlock) (rwlock)->unlock_shared()
#define peer_write(rwlock) (rwlock)->lock()
#define peer_try_write(rwlock) (rwlock)->try_lock()
#define peer_end_write(rwlock) (rwlock)->unlock()
PEER_RWLOCK(tbb::rw_mutex)

#define peer_lock peer_write
#define peer_unlock peer_end_write
PEER_MUTEX(tbb::mutex)
