/* free_locks [coroutine]: a program of one thread takes a free lock of every kind.
 * free_locks forbid PRELOAD PROGRAM...: runs a program under a filter that kills for futex. */
#include <pthread.h>
#include <semaphore.h>
#include <string.h>
#include <sys/syscall.h>
#include <threads.h>
#include <ucontext.h>
#include <unistd.h>

#include "tests/support/calls.h"
#include "tests/support/require.h"
#include "tests/support/sandbox.h"

static void use_mutexes(const struct timespec *never)
{
    pthread_mutex_t mutex;
    pthread_cond_t cond = PTHREAD_COND_INITIALIZER;

    for (int type = PTHREAD_MUTEX_NORMAL; type <= PTHREAD_MUTEX_ADAPTIVE_NP; type++) {
        make_mutex(&mutex, type);
        require_ok(pass_through_mutex(&mutex));
        require_ok(probe_mutex(&mutex));
        require_ok(pthread_mutex_timedlock(&mutex, never));
        require_ok(pthread_cond_signal(&cond));
        require_ok(pthread_cond_broadcast(&cond));
        require_ok(pthread_mutex_unlock(&mutex));
        require_ok(pthread_mutex_destroy(&mutex));
    }
    require_ok(pthread_cond_destroy(&cond));
}

static void use_a_rwlock(const struct timespec *never)
{
    pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;

    heat_up(&rwlock, HOT);
    require_ok(pass_through_write(&rwlock));
    require_ok(probe_read(&rwlock));
    require_ok(probe_write(&rwlock));
    require_ok(pthread_rwlock_timedwrlock(&rwlock, never));
    require_ok(pthread_rwlock_unlock(&rwlock));
    require_ok(pthread_rwlock_destroy(&rwlock));
}

/* glibc's own barrier calls futex even for one thread, so nothing waits at this one. */
static void use_the_other_kinds(const struct timespec *never)
{
    pthread_spinlock_t spinlock;
    pthread_barrier_t barrier;
    sem_t semaphore;
    mtx_t mtx;
    cnd_t cnd;

    require_ok(pthread_spin_init(&spinlock, PTHREAD_PROCESS_PRIVATE));
    require_ok(pthread_spin_lock(&spinlock));
    require_ok(pthread_barrier_init(&barrier, NULL, 1));
    require_ok(pthread_barrier_destroy(&barrier));
    require_ok(sem_init(&semaphore, 0, 2));
    require_ok(sem_wait(&semaphore));
    require_ok(sem_timedwait(&semaphore, never));
    require_ok(mtx_init(&mtx, mtx_timed));
    require_ok(cnd_init(&cnd));
    require_ok(mtx_lock(&mtx));
    require_ok(cnd_signal(&cnd));
    require_ok(mtx_unlock(&mtx));
    cnd_destroy(&cnd);
    mtx_destroy(&mtx);
}

/* The frame is large, so that a stack trace has to cross pages. */
static void use_every_kind(void)
{
    struct timespec never[1024] = {time_in(CLOCK_REALTIME, NEVER_REACHED)};

    use_mutexes(never);
    use_a_rwlock(never);
    use_the_other_kinds(never);
}

static void run_on_another_stack(void (*function)(void))
{
    static char stack[1 << 18];
    ucontext_t caller;
    ucontext_t coroutine;

    require_ok(getcontext(&coroutine));
    coroutine.uc_stack = (stack_t){.ss_sp = stack, .ss_size = sizeof stack};
    coroutine.uc_link = &caller;
    makecontext(&coroutine, function, 0);
    require_ok(swapcontext(&caller, &coroutine));
}

int main(int argc, char **argv)
{
    if (argc == 1) {
        use_every_kind();
    } else if (strcmp(argv[1], "coroutine") == 0) {
        run_on_another_stack(use_every_kind);
    } else {
        install_filter(filter_for(SYS_futex, SECCOMP_RET_KILL_PROCESS));
        require_ok(setenv("LD_PRELOAD", argv[2], true));
        require_ok(execv(argv[3], &argv[3]));
    }
    return 0;
}
