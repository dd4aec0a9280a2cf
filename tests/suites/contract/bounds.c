/* How little of the program's memory glibc's calls use, and how little they ask of its alignment.
 */
#include <sys/mman.h>
#include <threads.h>
#include <unistd.h>

#include "tests/support/suite.h"

SUITE(bounds);

/* Bytes. */
#define PLAIN_MUTEX_IN_USE 32
#define BARRIER_IN_USE 20
#define CACHE_LINE_SIZE 64

static char *end_of_mapped_page(void)
{
    const size_t page = (size_t)getpagesize();
    char *pages = map_pages(2 * page);

    check_ok(mprotect(pages + page, page, PROT_NONE));
    return pages + page;
}

static struct {
    pthread_mutex_t *mutex;
    pthread_cond_t *cond;
    bool is_ready;
} meeting;

static int wait_until_ready(void *timed)
{
    const struct timespec never = time_in(CLOCK_REALTIME, NEVER_REACHED);

    require_ok(timedlock_mutex(meeting.mutex));
    while (!meeting.is_ready)
        require_ok(timed != NULL
                       ? cnd_timedwait((cnd_t *)meeting.cond, (mtx_t *)meeting.mutex, &never)
                       : pthread_cond_wait(meeting.cond, meeting.mutex));
    return unlock_mutex(meeting.mutex);
}

/* One waiter finds the mutex held. Both are then woken while it is held again. */
static void meet(pthread_mutex_t *mutex, pthread_cond_t *cond)
{
    struct actor *waiters[] = {actor_new(), actor_new()};

    meeting.mutex = mutex;
    meeting.cond = cond;
    meeting.is_ready = false;
    actor_block(waiters[0], wait_until_ready, NULL);
    check_ok(lock_mutex(mutex));
    actor_block(waiters[1], wait_until_ready, &meeting);
    check_ok(unlock_mutex(mutex));
    actor_await_stuck(waiters[1]);
    check_ok(lock_mutex(mutex));
    meeting.is_ready = true;
    check_ok(pthread_cond_signal(cond));
    check_ok(cnd_broadcast((cnd_t *)cond));
    check_ok(unlock_mutex(mutex));
    for (size_t i = 0; i < LENGTH(waiters); i++) {
        check_ok(actor_result(waiters[i]));
        actor_end(waiters[i]);
    }
    check_ok(pthread_cond_destroy(cond));
    check_ok(pthread_mutex_destroy(mutex));
}

static int pass_barrier(void *barrier)
{
    /* NOLINTNEXTLINE(bugprone-posix-return): this one does return a negative number */
    return pthread_barrier_wait(barrier) == PTHREAD_BARRIER_SERIAL_THREAD;
}

static void use_barrier(pthread_barrier_t *barrier)
{
    struct actor *other = actor_new();

    check_ok(pthread_barrier_init(barrier, NULL, 2));
    for (int round = 0; round < 2; round++) {
        actor_block(other, pass_barrier, barrier);

        const int chosen = pass_barrier(barrier);

        check(chosen + actor_result(other), 1);
    }
    check_ok(pthread_barrier_destroy(barrier));
    actor_end(other);
}

static bool is_default_or_glibc(const char *backend)
{
    return strcmp(backend, "adaptive") == 0 || strcmp(backend, "glibc") == 0;
}

Test(bounds, a_mutex_of_each_type_needs_only_its_first_32_bytes)
{
    const int types[] = {PTHREAD_MUTEX_NORMAL, PTHREAD_MUTEX_RECURSIVE, PTHREAD_MUTEX_ERRORCHECK,
                         PTHREAD_MUTEX_ADAPTIVE_NP};
    const size_t size =
        is_default_or_glibc(mutex_backend()) ? PLAIN_MUTEX_IN_USE : sizeof(pthread_mutex_t);

    for (size_t i = 0; i < LENGTH(types); i++) {
        pthread_mutex_t *mutex = (pthread_mutex_t *)(end_of_mapped_page() - size);
        pthread_cond_t cond = PTHREAD_COND_INITIALIZER;

        mutex->__data.__kind = types[i];
        meet(mutex, &cond);
    }
}

Test(bounds, a_barrier_leaves_all_but_its_first_20_bytes_alone)
{
    pthread_barrier_t barrier;

    memset(&barrier, 0xA5, sizeof barrier);
    use_barrier(&barrier);
    for (size_t i = BARRIER_IN_USE; i < sizeof barrier; i++)
        check((unsigned char)barrier.__size[i], 0xA5);
}

/* Where glibc's code has it, a read hold counts 8 in the first word. */
Test(bounds, a_rwlock_in_a_packed_structure_is_in_glibcs_format)
{
    pthread_rwlock_t *rwlock = (void *)((char *)map_pages(256) + CACHE_LINE_SIZE - 4);
    struct actor *writer = actor_new();

    check_ok(pthread_rwlock_init(rwlock, NULL));
    heat_up(rwlock, HOT);
    check_ok(rdlock(rwlock));
    check(rwlock->__data.__readers, 8);
    actor_block(writer, pass_through_write, rwlock);
    check_ok(unlock_rwlock(rwlock));
    check_ok(actor_result(writer));
    check_ok(pthread_rwlock_destroy(rwlock));
}

/* On aarch64, an atomic operation on 8 bytes faults there, as those of glibc's condvar do. */
Test(bounds, a_barrier_and_a_condvar_work_in_a_packed_structure)
{
    char *memory = (char *)map_pages(256) + CACHE_LINE_SIZE - 4;

    use_barrier((pthread_barrier_t *)memory);
#if !defined(__x86_64__)
    if (strcmp(mutex_backend(), "glibc") == 0)
        return;
#endif

    pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
    pthread_cond_t *cond = (pthread_cond_t *)(memory - 16);

    check_ok(pthread_cond_init(cond, NULL));
    meet(&mutex, cond);
}
