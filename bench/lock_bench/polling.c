/* Threads that take turns, and wait for theirs by taking a lock and looking, over and over. To the
 * lock that is like any other tight loop, but here a long run by one thread achieves nothing. */
#include "bench/lock_bench/worker.h"

static struct {
    APART pthread_mutex_t mutex;
    APART pthread_rwlock_t rwlock;
    APART guarded_word turns;
    guarded_word queued;
} shared = {.mutex = PTHREAD_MUTEX_INITIALIZER, .rwlock = PTHREAD_RWLOCK_INITIALIZER};

/* Even threads add items and odd ones take them. With room for one item, they alternate. */
ALWAYS_INLINE bool is_turn_of(const struct tally *tally)
{
    return shared.queued != (tally->thread % 2 == 0 ? run.options.capacity : 0);
}

/* Call it with the lock to itself. */
ALWAYS_INLINE bool use_turn_if_due(struct tally *tally)
{
    if (!is_turn_of(tally))
        return false;
    shared.turns++;
    shared.queued += tally->thread % 2 == 0 ? 1 : -1;
    tally->writes++;
    tally->value = steps(tally->value, run.options.steps_inside);
    return true;
}

static bool look_under_mutex(struct tally *tally)
{
    pthread_mutex_lock(&shared.mutex);

    const bool had_turn = use_turn_if_due(tally);

    pthread_mutex_unlock(&shared.mutex);
    return had_turn;
}

static bool look_under_rwlock(struct tally *tally)
{
    pthread_rwlock_rdlock(&shared.rwlock);

    bool has_turn = is_turn_of(tally);

    pthread_rwlock_unlock(&shared.rwlock);
    if (has_turn) {
        pthread_rwlock_wrlock(&shared.rwlock);
        has_turn = use_turn_if_due(tally);
        pthread_rwlock_unlock(&shared.rwlock);
    }
    return has_turn;
}

ALWAYS_INLINE void poll_by(bool (*look)(struct tally *), struct tally *tally, uint64_t *entered)
{
    while (!look(tally) && !stopped())
        continue;
    note_entry(entered);
    tally->value = steps(tally->value, run.options.steps_outside);
}

ALWAYS_INLINE void poll_the_mutex(struct tally *tally, uint64_t *entered)
{
    poll_by(look_under_mutex, tally, entered);
}

ALWAYS_INLINE void poll_the_rwlock(struct tally *tally, uint64_t *entered)
{
    poll_by(look_under_rwlock, tally, entered);
}

static void work_under_mutex(struct worker *self)
{
    repeat(self, poll_the_mutex);
}

static void work_under_rwlock(struct worker *self)
{
    repeat(self, poll_the_rwlock);
}

static bool no_turn_was_lost(uint64_t writes)
{
    return shared.turns == writes;
}

const struct workload_calls mutex_polling = {NULL, work_under_mutex, NULL, no_turn_was_lost};
const struct workload_calls rwlock_polling = {NULL, work_under_rwlock, NULL, no_turn_was_lost};
