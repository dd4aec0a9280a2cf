/* Seeded random calls from three threads, one call at a time, on a lock of ours and on a twin that
 * glibc keeps. The two must give the same return codes. */
#include "tests/support/libc.h"
#include "tests/support/suite.h"

SUITE(sequences);

enum { THREADS = 3, SEEDS = 24, STEPS = 250 };

enum call { LOCK, TRY, TIMED, WRITE_LOCK, WRITE_TRY, WRITE_TIMED, UNLOCK, DESTROY, CALLS };

struct step {
    enum call call;
    clockid_t clock;
    struct timespec time;
    bool in_glibc;
    void *lock;
};

#define CALL(name) (step->in_glibc ? LIBC(name) : (name))

static int mutex_step(void *argument)
{
    const struct step *step = argument;

    switch (step->call) {
    case LOCK:
        return CALL(pthread_mutex_lock)(step->lock);
    case TRY:
        return CALL(pthread_mutex_trylock)(step->lock);
    case TIMED:
        return CALL(pthread_mutex_clocklock)(step->lock, step->clock, &step->time);
    case DESTROY:
        return CALL(pthread_mutex_destroy)(step->lock);
    default:
        return CALL(pthread_mutex_unlock)(step->lock);
    }
}

static int rwlock_step(void *argument)
{
    const struct step *step = argument;

    switch (step->call) {
    case LOCK:
        return CALL(pthread_rwlock_rdlock)(step->lock);
    case TRY:
        return CALL(pthread_rwlock_tryrdlock)(step->lock);
    case TIMED:
        return CALL(pthread_rwlock_clockrdlock)(step->lock, step->clock, &step->time);
    case WRITE_LOCK:
        return CALL(pthread_rwlock_wrlock)(step->lock);
    case WRITE_TRY:
        return CALL(pthread_rwlock_trywrlock)(step->lock);
    case WRITE_TIMED:
        return CALL(pthread_rwlock_clockwrlock)(step->lock, step->clock, &step->time);
    default:
        return CALL(pthread_rwlock_unlock)(step->lock);
    }
}

/* Every deadline is past or invalid, so no timed call waits. */
static struct step random_step(uint64_t *seed)
{
    static const clockid_t clocks[] = {CLOCK_REALTIME, CLOCK_MONOTONIC, CLOCK_MONOTONIC,
                                       CLOCK_BOOTTIME};
    static const struct timespec times[] = {{0, 0}, {1, 5}, {-1, 0}, {-1, -1}, {1, 1000000000}};
    struct step step = {.call = random_below(seed, CALLS)};

    step.clock = clocks[random_below(seed, LENGTH(clocks))];
    step.time = times[random_below(seed, LENGTH(times))];
    return step;
}

static struct actor *actors[THREADS];

static int compare(unsigned thread, action *call, struct step step, void *ours, void *twin, int run)
{
    step.lock = ours;

    int result = actor_do(actors[thread], call, &step);

    step.lock = twin;
    step.in_glibc = true;

    int expected = actor_do(actors[thread], call, &step);

    cr_assert(result == expected, "seed %d: call %d by thread %u gave %d, and glibc %d", run,
              step.call, thread, result, expected);
    return result;
}

static void run_mutex_sequence(int run)
{
    uint64_t seed = (uint64_t)run;
    int type = run % 4;
    bool has_owner = type == PTHREAD_MUTEX_RECURSIVE || type == PTHREAD_MUTEX_ERRORCHECK;
    pthread_mutex_t ours;
    pthread_mutex_t twin;
    unsigned owner = 0;
    int depth = 0;

    make_mutex(&ours, type);
    memcpy(&twin, &ours, sizeof twin);
    for (int i = 0; i < STEPS; i++) {
        struct step step = random_step(&seed);
        unsigned thread = random_below(&seed, THREADS);

        if (step.call == LOCK && depth > 0 && !(has_owner && owner == thread))
            continue; /* it would wait for ever */
        if (step.call == DESTROY && depth == 0 && i < STEPS - 20)
            continue; /* it would leave nothing but EINVAL to compare */
        if (step.call > TIMED && step.call < DESTROY && depth == 0 && !has_owner)
            continue; /* glibc miscounts its users, and destroy then never succeeds */
        if (compare(thread, mutex_step, step, &ours, &twin, run) != 0 || step.call == DESTROY)
            continue;
        depth += step.call <= TIMED ? 1 : -1;
        owner = step.call <= TIMED ? thread : owner;
    }
}

struct holds {
    int by_thread[THREADS];
    int total;
    bool writing;
};

/* Whose hold an unlock by this thread releases, or -1 if there is none that it may release. */
static int holder_for(const struct holds *holds, unsigned thread, bool foreign_read_unlock)
{
    if (holds->by_thread[thread] > 0)
        return (int)thread;
    for (int other = 0; other < THREADS && foreign_read_unlock && !holds->writing; other++)
        if (holds->by_thread[other] > 0)
            return other;
    return -1;
}

static void run_rwlock_sequence(int run)
{
    const bool foreign_read_unlock = rwlock_has("foreign_read_unlock") && run % 2 == 1;
    uint64_t seed = (uint64_t)run;
    struct holds holds = {0};
    pthread_rwlock_t ours;
    pthread_rwlock_t twin;

    make_rwlock(&ours, run / HEATS % 3);
    memcpy(&twin, &ours, sizeof twin);
    heat_up(&ours, run % HEATS);
    for (int i = 0; i < STEPS; i++) {
        struct step step = random_step(&seed);
        unsigned thread = random_below(&seed, THREADS);
        bool is_writer = holds.writing && holds.by_thread[thread] > 0;
        int holder = holder_for(&holds, thread, foreign_read_unlock);

        if (holds.total > 2)
            step.call = UNLOCK;
        if ((step.call == LOCK && holds.writing && !is_writer) ||
            (step.call == WRITE_LOCK && holds.total > 0 && !is_writer) ||
            (step.call >= UNLOCK && holder < 0))
            continue;
        if (compare(thread, rwlock_step, step, &ours, &twin, run) != 0)
            continue;
        holds.by_thread[step.call >= UNLOCK ? holder : (int)thread] += step.call >= UNLOCK ? -1 : 1;
        holds.total += step.call >= UNLOCK ? -1 : 1;
        holds.writing = step.call >= WRITE_LOCK && step.call < UNLOCK;
    }
}

static void run_all(void (*sequence)(int run))
{
    for (int thread = 0; thread < THREADS; thread++)
        actors[thread] = actor_new();
    for (int run = 0; run < SEEDS; run++)
        sequence(run);
}

Test(sequences, a_mutex_of_each_type_gives_the_return_codes_that_glibc_does)
{
    run_all(run_mutex_sequence);
}

Test(sequences, a_rwlock_of_each_kind_gives_the_return_codes_that_glibc_does)
{
    run_all(run_rwlock_sequence);
}
