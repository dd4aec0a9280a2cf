#include "algorithms/default/semaphore.h"

#include "algorithms/waiting/wait.h"

/* If others are asleep, a post would wake one of them only for it to find nothing. And with no
 * other thread or process, only a signal can end the wait, which a spin would not notice. */
static bool is_worth_a_spin(struct semaphore *semaphore)
{
    return atomic_load(&semaphore->state) < SEMAPHORE_ONE_WAITER &&
           (!single_threaded() || semaphore->is_shared);
}

bool semaphore_spin(struct semaphore *semaphore, const struct deadline *deadline)
{
    struct waiter waiter = waiter_on(semaphore, NULL);

    if (!is_worth_a_spin(semaphore))
        return false;
    while (deadline_remaining(deadline) > 0 && wait_briefly(&waiter))
        if (semaphore_take(semaphore))
            return true;
    return false;
}
