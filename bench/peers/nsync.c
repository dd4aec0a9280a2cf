/* nsync's nsync_mu, as both kinds of lock. */
#include <nsync.h>

#include "bench/peers/peer.h"

#define peer_read nsync_mu_rlock
#define peer_try_read nsync_mu_rtrylock
#define peer_end_read nsync_mu_runlock
#define peer_write nsync_mu_lock
#define peer_try_write nsync_mu_trylock
#define peer_end_write nsync_mu_unlock
PEER_RWLOCK(nsync_mu)

#define peer_lock nsync_mu_lock
#define peer_unlock nsync_mu_unlock
PEER_MUTEX(nsync_mu)
