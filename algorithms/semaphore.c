#include "algorithms/semaphore.h"

#include "algorithms/runtime/spin.h"
#include "algorithms/runtime/wait.h"

/* A thread that sleeps for a lock wakes to a short section. One that sleeps for a post usually
 * wakes to a whole task, which it runs with cold caches. This is about what that adds to the sleep.
 */
#define COLD_START (5 * MICROSECOND)

/* If others are asleep, a post would wake one of them only for it to find nothing. And with no
 * other thread or process, only a signal can end the wait, which a spin would not notice. */
static bool is_worth_a_spin(struct semaphore *semaphore)
{
    return atomic_load(&semaphore->state) < SEMAPHORE_ONE_WAITER &&
           (!single_threaded() || semaphore->is_shared);
}

/* It does not give way, since a signal that came meanwhile would not end the wait. */
bool semaphore_spin(struct semaphore *semaphore, const struct deadline *deadline)
{
    struct waiter waiter = waiter_on(semaphore, NULL);

    if (!is_worth_a_spin(semaphore))
        return false;
    while (deadline_remaining(deadline) > 0 && wait_briefly(&waiter)) {
        if (semaphore_take(semaphore)) {
            spin_credit(semaphore, COLD_START);
            return true;
        }
    }
    return false;
}
