/* without_counter prctl|syscall [filtered]: a thread turns off its time-stamp counter in that way,
 * and may install a filter that allows only what glibc's locks and malloc need. It then waits for
 * every kind of object. The main thread holds the objects, and can still read the time. */
#include <pthread.h>
#include <semaphore.h>
#include <stddef.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <threads.h>
#include <unistd.h>

#include "tests/support/calls.h"
#include "tests/support/require.h"
#include "tests/support/sandbox.h"

#define ALLOW(name)                                                                                \
    BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_##name, 0, 1),                                         \
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW)

/* Microseconds: longer than any spin. */
enum { WAIT = 3000 };

enum call { MUTEX, READ, WRITE, CONDVAR, SEMAPHORE, MTX, CND, SPINLOCK, BARRIER };

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;
static pthread_spinlock_t spinlock;
static pthread_barrier_t barrier;
static mtx_t mtx;
static sem_t semaphore, requested, done;
static enum call call;
static clockid_t clock_in_use;
static struct timespec deadline;
static bool is_filtered;

static bool condvar_times_out(void)
{
    pthread_mutex_t own = PTHREAD_MUTEX_INITIALIZER;
    pthread_cond_t cond = PTHREAD_COND_INITIALIZER;

    require_ok(lock_mutex(&own));

    const int result = pthread_cond_clockwait(&cond, &own, clock_in_use, &deadline);

    require_ok(unlock_mutex(&own));
    return result == ETIMEDOUT;
}

static bool cnd_times_out(void)
{
    mtx_t own;
    cnd_t cnd;

    require_ok(mtx_init(&own, mtx_plain));
    require_ok(cnd_init(&cnd));
    require_ok(mtx_lock(&own));

    const int result = cnd_timedwait(&cnd, &own, &deadline);

    require_ok(mtx_unlock(&own));
    return result == thrd_timedout;
}

static bool ends_as_it_should(void)
{
    switch (call) {
    case MUTEX:
        return pthread_mutex_clocklock(&mutex, clock_in_use, &deadline) == ETIMEDOUT;
    case READ:
        return pthread_rwlock_clockrdlock(&rwlock, clock_in_use, &deadline) == ETIMEDOUT;
    case WRITE:
        return pthread_rwlock_clockwrlock(&rwlock, clock_in_use, &deadline) == ETIMEDOUT;
    case CONDVAR:
        return condvar_times_out();
    case SEMAPHORE:
        return sem_clockwait(&semaphore, clock_in_use, &deadline) == -1 && errno == ETIMEDOUT;
    case MTX:
        return mtx_timedlock(&mtx, &deadline) == thrd_timedout;
    case CND:
        return cnd_times_out();
    case SPINLOCK:
        return pthread_spin_lock(&spinlock) == 0 && pass_through_mutex(&mutex) == 0 &&
               pass_through_read(&rwlock) == 0 && sem_wait(&semaphore) == 0;
    default:
        return pthread_barrier_wait(&barrier) <= 0;
    }
}

static void *wait_on_request(void *way)
{
    struct sock_filter rules[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        ALLOW(futex),
        ALLOW(mmap),
        ALLOW(munmap),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_KILL_PROCESS),
    };

    require_ok(strcmp(way, "prctl") == 0 ? prctl(PR_SET_TSC, PR_TSC_SIGSEGV)
                                         : syscall(SYS_prctl, PR_SET_TSC, PR_TSC_SIGSEGV));
    require_ok(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0));
    if (is_filtered)
        require_ok(
            prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){LENGTH(rules), rules}));
    while (sem_wait(&requested) == 0) {
        require(ends_as_it_should());
        sem_post(&done);
    }
    return NULL;
}

static void request(enum call next)
{
    call = next;
    sem_post(&requested);
}

static void time_out_on(clockid_t clock, enum call last)
{
    clock_in_use = clock;
    for (enum call next = MUTEX; next <= last; next++) {
        deadline = time_in(clock, WAIT);
        request(next);
        require_ok(sem_wait(&done));
        require(has_passed(clock, deadline));
    }
}

static void release_one_by_one(void)
{
    request(SPINLOCK);
    usleep(WAIT);
    require_ok(pthread_spin_unlock(&spinlock));
    usleep(WAIT);
    require_ok(unlock_mutex(&mutex));
    usleep(WAIT);
    require_ok(unlock_rwlock(&rwlock));
    usleep(WAIT);
    sem_post(&semaphore);
    require_ok(sem_wait(&done));
    request(BARRIER);
    usleep(WAIT);
    pthread_barrier_wait(&barrier);
    require_ok(sem_wait(&done));
}

int main(int argc, char **argv)
{
    pthread_t thread;

    require(argc >= 2);
    is_filtered = argc > 2;
    sem_init(&semaphore, 0, 0);
    sem_init(&requested, 0, 0);
    sem_init(&done, 0, 0);
    pthread_spin_init(&spinlock, PTHREAD_PROCESS_PRIVATE);
    require_ok(pthread_barrier_init(&barrier, NULL, 2));
    require_ok(mtx_init(&mtx, mtx_timed));
    require_ok(mtx_lock(&mtx));
    require_ok(lock_mutex(&mutex));
    require_ok(wrlock(&rwlock));
    require_ok(pthread_spin_lock(&spinlock));
    require_ok(pthread_create(&thread, NULL, wait_on_request, argv[1]));
    time_out_on(CLOCK_REALTIME, CND);
    time_out_on(CLOCK_MONOTONIC, SEMAPHORE);
    release_one_by_one();
    _exit(0);
}
