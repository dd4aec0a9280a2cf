/* The runner chooses `cna` for these. */
#include <unistd.h>

#include "algorithms/published/parts/mcs.h"
#include "interpose/posix/mutex.h"
#include "tests/suites/orders/bypass.h"

SUITE(cna);

enum { BOUND_ON_BYPASSES = 65536, RUNNERS = 8 };

/* Both are guarded by the lock. */
static int acquisitions;
static bool outsider_has_entered;

static int enter_as_outsider(void *mutex)
{
    require_ok(lock_mutex(mutex));
    outsider_has_entered = true;
    return unlock_mutex(mutex);
}

/* So many hand-offs are too slow to direct one by one. These threads keep the run going themselves:
 * each looks inside the lock, and does not unlock until another has queued. */
static int keep_the_lock_on_this_node(void *mutex)
{
    const struct mcs_lock *queue = (void *)((struct mutex *)mutex)->state;

    for (;;) {
        require_ok(lock_mutex(mutex));
        if (outsider_has_entered || ++acquisitions > BOUND_ON_BYPASSES)
            return unlock_mutex(mutex);
        while (mcs_successor(queue->holder) == NULL)
            usleep(20);
        require_ok(unlock_mutex(mutex));
    }
}

/* A hand-off between sleepers is quickest on one processor. New threads inherit this. */
static void stay_on_this_processor(void)
{
    cpu_set_t only = {0};

    CPU_SET(sched_getcpu(), &only);
    check_ok(sched_setaffinity(0, sizeof only, &only));
}

Test(cna, a_waiter_on_another_node_is_passed_65536_times_and_no_more)
{
    struct actor *runners[RUNNERS];

    stay_on_this_processor();

    struct stage stage = mutex_stage();

    check_ok(actor_do(holding_insider(&stage), unlock_mutex, stage.lock));
    for (int i = 0; i < RUNNERS; i++) {
        actor_end(actor_on_next_node(&stage)); /* that is the outsider's node */
        runners[i] = actor_on_next_node(&stage);
    }
    check_ok(actor_do(holding_insider(&stage), lock_mutex, stage.lock));
    actor_block(stage.outsider, enter_as_outsider, stage.lock);
    for (int i = 0; i < RUNNERS; i++)
        actor_block(runners[i], keep_the_lock_on_this_node, stage.lock);
    check_ok(actor_do(holding_insider(&stage), unlock_mutex, stage.lock));
    for (int i = 0; i < RUNNERS; i++)
        check_ok(actor_result(runners[i]));
    check(acquisitions, BOUND_ON_BYPASSES);
}

Test(cna, a_waiter_that_was_set_aside_returns_when_nobody_on_the_node_waits)
{
    check_turn_ends_early(mutex_stage());
}
