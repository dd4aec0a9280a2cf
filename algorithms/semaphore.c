#include "algorithms/semaphore.h"

#include "algorithms/runtime/wait.h"

/* If others are asleep, a post would wake one of them only for it to find nothing. */
bool semaphore_spin(struct semaphore *semaphore, const struct deadline *deadline)
{
    struct waiter waiter = waiter_on(semaphore, NULL);

    if (atomic_load(&semaphore->state) >= SEMAPHORE_ONE_WAITER)
        return false;
    while (deadline_remaining(deadline) > 0 && wait_briefly(&waiter))
        if (semaphore_take(semaphore))
            return true;
    return false;
}
