/* Waits whose number is known exactly, for the tests of profiles. It says "ready" after each round
 * of them, and makes another for each line of its input. */
#include <errno.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <unistd.h>

#include "tests/support/require.h"

/* Each keeps a frame and a name of its own. */
#define APART static __attribute__((noinline))
#define STAY_IN_FRAME() __asm__ volatile("")

/* Microseconds: far longer than any spin. */
#define LONG_WAIT 30000
#define TURNS 2000

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t work_arrived = PTHREAD_COND_INITIALIZER;
static pthread_cond_t shared_event;
static sem_t tickets, ping, pong;
static pthread_barrier_t phase;
static pthread_spinlock_t counter_guard;
static atomic_int stage;
static bool has_work;

/* Returns once the other thread has had time to begin that stage's wait. */
static void let_it_wait(int wanted)
{
    while (atomic_load(&stage) != wanted)
        usleep(100);
    usleep(LONG_WAIT);
}

APART void queue_for_mutex(void)
{
    require_ok(pthread_mutex_lock(&mutex));
    STAY_IN_FRAME();
}

APART void await_work(void)
{
    while (!has_work)
        require_ok(pthread_cond_wait(&work_arrived, &mutex));
    has_work = false;
    require_ok(pthread_mutex_unlock(&mutex));
}

APART void *worker(void *unused)
{
    atomic_store(&stage, 1);
    queue_for_mutex();
    atomic_store(&stage, 2);
    await_work();
    atomic_store(&stage, 3);
    require_ok(sem_wait(&tickets));
    atomic_store(&stage, 4);
    require_ok(pthread_spin_lock(&counter_guard));
    require_ok(pthread_spin_unlock(&counter_guard));
    atomic_store(&stage, 5);
    pthread_barrier_wait(&phase);
    for (int turn = 0; turn < TURNS; turn++) {
        require_ok(sem_wait(&ping));
        require_ok(sem_post(&pong));
    }
    return unused;
}

APART void first_use(void)
{
    require_ok(pthread_mutex_lock(&mutex));
    require_ok(pthread_spin_lock(&counter_guard));
}

static void play_a_round(void)
{
    const struct timespec past = {0};
    pthread_t thread;

    first_use();
    require_ok(pthread_create(&thread, NULL, worker, NULL));
    let_it_wait(1);
    require_ok(pthread_mutex_unlock(&mutex));
    let_it_wait(2);
    require_ok(pthread_mutex_lock(&mutex));
    has_work = true;
    require_ok(pthread_cond_signal(&work_arrived));
    require_ok(pthread_mutex_unlock(&mutex));
    require_ok(pthread_cond_signal(&shared_event));
    let_it_wait(3);
    require(sem_timedwait(&tickets, &past) == -1 && errno == ETIMEDOUT);
    require_ok(sem_post(&tickets));
    let_it_wait(4);
    require_ok(pthread_spin_unlock(&counter_guard));
    let_it_wait(5);
    pthread_barrier_wait(&phase);
    for (int turn = 0; turn < TURNS; turn++) {
        require_ok(sem_post(&ping));
        require_ok(sem_wait(&pong));
    }
    require_ok(pthread_join(thread, NULL));
}

/* One address, and so one site unless the first condvar there is forgotten. */
static pthread_cond_t *reused;

APART void first_tenant(void)
{
    require_ok(pthread_cond_init(reused, NULL));
    require_ok(pthread_cond_signal(reused));
    require_ok(pthread_cond_destroy(reused));
}

APART void second_tenant(void)
{
    require_ok(pthread_cond_init(reused, NULL));
    require_ok(pthread_cond_broadcast(reused));
    require_ok(pthread_cond_destroy(reused));
}

int main(void)
{
    pthread_condattr_t shared;

    pthread_condattr_init(&shared);
    pthread_condattr_setpshared(&shared, PTHREAD_PROCESS_SHARED);
    require_ok(pthread_cond_init(&shared_event, &shared));
    require_ok(sem_init(&tickets, 0, 0) | sem_init(&ping, 0, 0) | sem_init(&pong, 0, 0));
    require_ok(pthread_barrier_init(&phase, NULL, 2));
    require_ok(pthread_spin_init(&counter_guard, PTHREAD_PROCESS_PRIVATE));
    require((reused = malloc(sizeof(pthread_cond_t))) != NULL);
    first_tenant();
    second_tenant();
    do {
        play_a_round();
        puts("ready");
        fflush(stdout);
    } while (getchar() != EOF);
    return 0;
}
