/* Abseil's Mutex, as both kinds of lock. */
#include <absl/synchronization/mutex.h>

#include "bench/peers/peer.h"

/* Debian builds it with deadlock detection on, which no production build has. */
__attribute__((constructor)) static void stop_detecting_deadlocks()
{
    absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
}

#define peer_read(mutex) (mutex)->ReaderLock()
#define peer_try_read(mutex) (mutex)->ReaderTryLock()
#define peer_end_read(mutex) (mutex)->ReaderUnlock()
#define peer_write(mutex) (mutex)->Lock()
#define peer_try_write(mutex) (mutex)->TryLock()
#define peer_end_write(mutex) (mutex)->Unlock()
PEER_RWLOCK(absl::Mutex)

#define peer_lock peer_write
#define peer_unlock peer_end_write
PEER_MUTEX(absl::Mutex)
