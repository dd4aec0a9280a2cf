/* The two halves of Peterson's lock, from Scherer's lectures on mutual exclusion. Each excludes and
 * each can deadlock, which the checker must find. Both are for two threads. */
#include "bench/model/checker/check.h"

struct lecture_lock {
    atomic_bool flag[2];
    atomic_uint victim;
};

/* Lock1 deadlocks if both raise their flags before either looks. */
static enum outcome lock1_acquire(void *state, const struct deadline *deadline)
{
    struct lecture_lock *lock = state;
    struct waiter waiter = waiter_on(lock, deadline);

    atomic_store(&lock->flag[machine_thread()], true);
    while (atomic_load(&lock->flag[1 - machine_thread()]))
        wait_more(&waiter);
    return ACQUIRED;
}

static void lock1_release(void *state)
{
    struct lecture_lock *lock = state;

    atomic_store(&lock->flag[machine_thread()], false);
    wake(lock);
}

/* Lock2 deadlocks once the other thread stops coming back. */
static enum outcome lock2_acquire(void *state, const struct deadline *deadline)
{
    struct lecture_lock *lock = state;
    struct waiter waiter = waiter_on(lock, deadline);

    atomic_store(&lock->victim, machine_thread());
    wake(lock);
    while (atomic_load(&lock->victim) == machine_thread())
        wait_more(&waiter);
    return ACQUIRED;
}

static void lock2_release(void *state)
{
    (void)state;
}

const struct mutex_backend lock1_backend = {
    .traits.name = "Lock1", .lock = lock1_acquire, .unlock = lock1_release};
const struct mutex_backend lock2_backend = {
    .traits.name = "Lock2", .lock = lock2_acquire, .unlock = lock2_release};
