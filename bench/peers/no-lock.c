/* Calls that do nothing. The threads still share the guarded data, so with writes this is no bound
 * on a lock, which can keep that data on one core for a while. */
#include <pthread.h>

#define NOTHING(function, pointer)                                                                 \
    int function(pointer lock)                                                                     \
    {                                                                                              \
        (void)lock;                                                                                \
        return 0;                                                                                  \
    }

NOTHING(pthread_rwlock_rdlock, pthread_rwlock_t *)
NOTHING(pthread_rwlock_tryrdlock, pthread_rwlock_t *)
NOTHING(pthread_rwlock_wrlock, pthread_rwlock_t *)
NOTHING(pthread_rwlock_trywrlock, pthread_rwlock_t *)
NOTHING(pthread_rwlock_unlock, pthread_rwlock_t *)
NOTHING(pthread_mutex_lock, pthread_mutex_t *)
NOTHING(pthread_mutex_unlock, pthread_mutex_t *)
