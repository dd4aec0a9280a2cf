/* The try-lock pool of Correia and Ramalhete: as many rwlocks as threads, each over an array. A
 * thread tries them in order and uses the first that it gets. Running off the end is an overflow,
 * which takes a try that failed spuriously; the thread then starts again. */
#include "bench/lock_bench/worker.h"

/* The paper's sizes. */
#define ARRAY_LENGTH 64
#define ROUNDS_INSIDE 4
#define ROUNDS_OUTSIDE 32

static struct instance {
    APART pthread_rwlock_t rwlock;
    APART guarded_word writing;
    guarded_word writes;
    guarded_word array[ARRAY_LENGTH]; /* its sum is zero */
} pool[MOST_THREADS];

static _Thread_local guarded_word private_array[ARRAY_LENGTH];

static void set_up(void)
{
    for (unsigned i = 0; i < run.options.threads; i++)
        pthread_rwlock_init(&pool[i].rwlock, NULL);
}

ALWAYS_INLINE void move_amounts(struct tally *tally, guarded_word *array, int rounds)
{
    for (int i = 0; i < rounds; i++) {
        uint64_t random = roll(tally);

        array[random % ARRAY_LENGTH] += random;
        array[random / ARRAY_LENGTH % ARRAY_LENGTH] -= random;
    }
}

ALWAYS_INLINE void read_amounts(struct tally *tally, const guarded_word *array)
{
    for (int i = 0; i < ROUNDS_INSIDE; i++) {
        uint64_t random = roll(tally);

        tally->value += array[random % ARRAY_LENGTH] + array[random / ARRAY_LENGTH % ARRAY_LENGTH];
    }
}

ALWAYS_INLINE struct instance *take_any(struct tally *tally, bool writes)
{
    for (;; tally->overflows++)
        for (unsigned i = 0; i < run.options.threads; i++)
            if ((writes ? pthread_rwlock_trywrlock(&pool[i].rwlock)
                        : pthread_rwlock_tryrdlock(&pool[i].rwlock)) == 0)
                return &pool[i];
}

ALWAYS_INLINE void use_pool(struct tally *tally, uint64_t *entered)
{
    bool writes = rolls_a_write(tally);
    struct instance *taken = take_any(tally, writes);

    note_entry(entered);
    tally->violations += taken->writing;
    if (writes) {
        taken->writing = 1;
        move_amounts(tally, taken->array, ROUNDS_INSIDE);
        taken->writes++;
        taken->writing = 0;
        tally->writes++;
    } else {
        read_amounts(tally, taken->array);
    }
    pthread_rwlock_unlock(&taken->rwlock);
    move_amounts(tally, private_array, ROUNDS_OUTSIDE);
}

static void work(struct worker *self)
{
    repeat(self, use_pool);
}

static bool ended_well(uint64_t writes)
{
    uint64_t sum = 0;

    for (unsigned i = 0; i < run.options.threads; i++) {
        writes -= pool[i].writes;
        for (int j = 0; j < ARRAY_LENGTH; j++)
            sum += pool[i].array[j];
    }
    return writes == 0 && sum == 0;
}

const struct workload_calls try_pool = {set_up, work, NULL, ended_well};
