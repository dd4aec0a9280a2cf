/* Preloaded, it makes one thread other than the main one leave a barrier half a second late. */
#include <dlfcn.h>
#include <pthread.h>
#include <stdatomic.h>
#include <unistd.h>

int pthread_barrier_wait(pthread_barrier_t *barrier)
{
    static atomic_flag has_been_late = ATOMIC_FLAG_INIT;
    int (*wait)(pthread_barrier_t *) =
        (int (*)(pthread_barrier_t *))dlsym(RTLD_NEXT, "pthread_barrier_wait");
    const int result = wait(barrier);

    if (gettid() != getpid() && !atomic_flag_test_and_set(&has_been_late))
        usleep(500000);
    return result;
}
