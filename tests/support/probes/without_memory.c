/* without_memory mutex|read|write: two threads contend after the kernel has begun to refuse all
 * memory. Prints how many calls gave EAGAIN, and aborts if exclusion is lost. */
#include <errno.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>

#include "tests/support/calls.h"
#include "tests/support/require.h"

#define ROUNDS 20000
#define READS_PER_WRITE 1000

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;
static pthread_barrier_t start;
static const char *mode;
static volatile long first;
static volatile long second;
static _Atomic long writes;
static _Atomic long refusals;

static void update(int (*lock)(void *), int (*unlock)(void *), void *object)
{
    require_ok(lock(object));
    first++;
    second++;
    require_ok(unlock(object));
    writes++;
}

static void inspect(void)
{
    int result = rdlock(&rwlock);

    if (result == EAGAIN) {
        refusals++;
        return;
    }
    require_ok(result);
    require_equal(first, second);
    require_ok(unlock_rwlock(&rwlock));
}

static void *contend(void *unused)
{
    pthread_barrier_wait(&start);
    for (int round = 1; round <= ROUNDS; round++) {
        if (strcmp(mode, "mutex") == 0)
            update(lock_mutex, unlock_mutex, &mutex);
        else if (strcmp(mode, "write") == 0 && round % READS_PER_WRITE == 0)
            update(wrlock, unlock_rwlock, &rwlock);
        else
            inspect();
    }
    return unused;
}

int main(int argc, char **argv)
{
    pthread_t other;

    require_equal(argc, 2);
    mode = argv[1];
    setvbuf(stdout, NULL, _IONBF, 0);
    pthread_barrier_init(&start, NULL, 2);
    require_ok(pthread_create(&other, NULL, contend, NULL));
    require_ok(setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0}));
    require_ok(setrlimit(RLIMIT_AS, &(struct rlimit){0, 0}));
    require(mmap(NULL, 1, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) == MAP_FAILED);
    contend(NULL);
    require_ok(pthread_join(other, NULL));
    require_equal(first, writes);
    printf("%ld\n", refusals);
    return 0;
}
