/* Takes locks while the process has one thread, then starts a second that must wait for them. */
#include <errno.h>
#include <sys/single_threaded.h>

#include "tests/support/actor.h"
#include "tests/support/backend.h"
#include "tests/support/calls.h"
#include "tests/support/require.h"

int main(void)
{
    pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
    pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;

    require_expected_backends();
    heat_up(&rwlock, HOT);
    require_ok(lock_mutex(&mutex));
    require_equal(trylock_mutex(&mutex), EBUSY);
    require_ok(rdlock(&rwlock));
    require(__libc_single_threaded);

    struct actor *second = actor_new();

    actor_block(second, pass_through_mutex, &mutex);
    require_ok(unlock_mutex(&mutex));
    require_ok(actor_result(second));
    actor_block(second, pass_through_write, &rwlock);
    require_ok(unlock_rwlock(&rwlock));
    return actor_result(second);
}
