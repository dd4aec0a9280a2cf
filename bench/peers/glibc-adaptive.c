/* glibc's own mutex, of the type that spins before it sleeps. */
#include <pthread.h>

int pthread_mutex_init(pthread_mutex_t *mutex, const pthread_mutexattr_t *attributes)
{
    (void)attributes;
    /* NOLINTNEXTLINE(cert-fio38-c,misc-non-copyable-objects): it is not yet a mutex */
    *mutex = (pthread_mutex_t)PTHREAD_ADAPTIVE_MUTEX_INITIALIZER_NP;
    return 0;
}
