/* Locks whose traffic is known exactly, for the tests of profiles and rules. The argument names a
 * scene. */
#include <errno.h>
#include <link.h>
#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <signal.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/support/require.h"

/* Each keeps a frame and a name of its own. */
#define APART static __attribute__((noinline))
#define STAY_IN_FRAME() __asm__ volatile("")

#define BUCKETS 100
#define RACED_LOCKS 20000

static pthread_mutex_t hot_mutex;
static pthread_mutex_t cold_mutex;
static pthread_mutex_t robust_mutex;
static pthread_rwlock_t shared_rwlock;
static pthread_rwlock_t read_only;
static pthread_rwlock_t read_mostly;
static pthread_rwlock_t write_heavy;
static pthread_mutex_t *buckets[BUCKETS];
static sem_t tried;

APART void use_mutex(pthread_mutex_t *mutex, int times)
{
    while (times-- > 0) {
        require_ok(pthread_mutex_lock(mutex));
        require_ok(pthread_mutex_unlock(mutex));
    }
}

APART void use_rwlock(pthread_rwlock_t *rwlock, int reads, int writes)
{
    for (int i = 0; i < reads + writes; i++) {
        require_ok(i < reads ? pthread_rwlock_rdlock(rwlock) : pthread_rwlock_wrlock(rwlock));
        require_ok(pthread_rwlock_unlock(rwlock));
    }
}

APART pthread_mutex_t *new_mutex(void)
{
    pthread_mutex_t *mutex = malloc(sizeof(pthread_mutex_t));

    require(mutex != NULL);
    require_ok(pthread_mutex_init(mutex, NULL));
    return mutex;
}

APART void make_buckets(void)
{
    for (int i = 0; i < BUCKETS; i++)
        buckets[i] = new_mutex();
}

APART void use_a_queue(void)
{
    pthread_mutex_t *queue = new_mutex();

    use_mutex(queue, 7);
    free(queue);
}

static void in_two_threads(void *(*first)(void *), void *(*second)(void *), void (*meanwhile)(void))
{
    pthread_t threads[2];

    require_ok(pthread_create(&threads[0], NULL, first, NULL));
    require_ok(pthread_create(&threads[1], NULL, second, NULL));
    if (meanwhile != NULL)
        meanwhile();
    require_ok(pthread_join(threads[0], NULL));
    require_ok(pthread_join(threads[1], NULL));
}

static void *work(void *unused)
{
    require_equal(pthread_mutex_trylock(&hot_mutex), EBUSY);
    sem_post(&tried);
    use_mutex(&hot_mutex, 1000);
    use_rwlock(&read_only, 200000, 0);
    use_rwlock(&read_mostly, 990, 10);
    use_rwlock(&write_heavy, 100, 900);
    for (int i = 0; i < BUCKETS; i++)
        use_mutex(buckets[i], 2);
    return unused;
}

static void keep_them_waiting(void)
{
    sem_wait(&tried);
    sem_wait(&tried);
    usleep(300000);
    require_ok(pthread_mutex_unlock(&hot_mutex));
}

static void mix(void)
{
    pthread_mutexattr_t robust;
    pthread_rwlockattr_t shared;

    pthread_mutexattr_init(&robust);
    pthread_mutexattr_setrobust(&robust, PTHREAD_MUTEX_ROBUST);
    require_ok(pthread_mutex_init(&robust_mutex, &robust));
    pthread_rwlockattr_init(&shared);
    pthread_rwlockattr_setpshared(&shared, PTHREAD_PROCESS_SHARED);
    require_ok(pthread_rwlock_init(&shared_rwlock, &shared));
    make_buckets();
    use_a_queue();
    use_mutex(&cold_mutex, 3);
    use_mutex(&robust_mutex, 4);
    use_rwlock(&shared_rwlock, 5, 0);
    sem_init(&tried, 0, 0);
    require_ok(pthread_mutex_lock(&hot_mutex));
    in_two_threads(work, work, keep_them_waiting);
}

/* Says when it has locked, and goes on when its input ends. */
static void serve(void)
{
    use_mutex(&hot_mutex, 1000);
    puts("ready");
    fflush(stdout);
    getchar();
    use_mutex(&hot_mutex, 1);
}

static void family(void)
{
    pid_t child;

    use_mutex(&hot_mutex, 100);
    require((child = fork()) >= 0);
    use_mutex(&hot_mutex, 100000);
    if (child == 0)
        execl("/proc/self/exe", "known_locks", "crash", (char *)NULL);
    require_equal(waitpid(child, NULL, 0), child);
}

static void crash(void)
{
    use_mutex(&hot_mutex, 5);
    raise(SIGKILL);
}

/* Prints the most memory that it used, in KiB. */
static void million(void)
{
    const size_t count = 2000000;
    pthread_mutex_t *mutexes = calloc(count, sizeof(pthread_mutex_t));
    struct rusage usage;

    for (size_t i = 0; i < count; i++)
        use_mutex(&mutexes[i], 1);
    getrusage(RUSAGE_SELF, &usage);
    printf("%ld\n", usage.ru_maxrss);
    free(mutexes);
}

/* Ten calls on each of four levels make 10,000 different stacks. */
#define TEN_TIMES(call) call, call, call, call, call, call, call, call, call, call

APART void descend(int levels) /* NOLINT(misc-no-recursion) */
{
    pthread_mutex_t fresh;

    if (levels > 0)
        TEN_TIMES(descend(levels - 1));
    else
        TEN_TIMES((pthread_mutex_init(&fresh, NULL), use_mutex(&fresh, 1)));
    STAY_IN_FRAME();
}

static void sites(void)
{
    descend(3);
}

static struct raced {
    pthread_mutex_t mutex;
    pthread_rwlock_t rwlock;
    atomic_int arrived;
    volatile int under_mutex;
    volatile int under_rwlock;
} * raced;

static void slowly_count(volatile int *count)
{
    int before = *count;

    for (int i = 0; i < 200; i++)
        require_equal(*count, before);
    *count = before + 1;
}

APART void race_to_each_lock(void)
{
    for (struct raced *next = raced; next < raced + RACED_LOCKS; next++) {
        atomic_fetch_add(&next->arrived, 1);
        for (int looks = 0; atomic_load(&next->arrived) < 2; looks++)
            if (looks > 1000)
                sched_yield();
        require_ok(pthread_mutex_lock(&next->mutex));
        slowly_count(&next->under_mutex);
        require_ok(pthread_mutex_unlock(&next->mutex));
        require_ok(pthread_rwlock_wrlock(&next->rwlock));
        slowly_count(&next->under_rwlock);
        require_ok(pthread_rwlock_unlock(&next->rwlock));
    }
}

static void *from_the_left(void *unused)
{
    race_to_each_lock();
    return unused;
}

static void *from_the_right(void *unused)
{
    race_to_each_lock();
    STAY_IN_FRAME();
    return unused;
}

static void race(void)
{
    raced = calloc(RACED_LOCKS, sizeof *raced);
    in_two_threads(from_the_left, from_the_right, NULL);
    for (int i = 0; i < RACED_LOCKS; i++)
        require(raced[i].under_mutex == 2 && raced[i].under_rwlock == 2);
}

static void *use_a_new_lock(void *unused)
{
    use_a_queue();
    use_mutex(&cold_mutex, 1);
    return unused;
}

static int wait_for_first_uses(struct dl_phdr_info *module, size_t size, void *unused)
{
    (void)module, (void)size, (void)unused;
    in_two_threads(use_a_new_lock, use_a_new_lock, NULL);
    return 1;
}

/* The loader's lock is held throughout. */
static void loader(void)
{
    dl_iterate_phdr(wait_for_first_uses, NULL);
}

int main(int argc, char **argv)
{
    static const struct {
        const char *name;
        void (*play)(void);
    } scenes[] = {{"mix", mix},         {"serve", serve}, {"family", family}, {"crash", crash},
                  {"million", million}, {"sites", sites}, {"race", race},     {"loader", loader}};

    for (size_t i = 0; argc == 2 && i < sizeof scenes / sizeof *scenes; i++) {
        if (strcmp(argv[1], scenes[i].name) == 0) {
            scenes[i].play();
            return 0;
        }
    }
    return 2;
}
