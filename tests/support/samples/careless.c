/* careless MISTAKE: makes a mistake that glibc forgives, in a process that has done nothing else.
 */
#include <string.h>
#include <sys/mman.h>
#include <sys/single_threaded.h>
#include <unistd.h>

#include "tests/suites/preemption/stepper.h"
#include "tests/support/calls.h"
#include "tests/support/require.h"

static void *read_a_busy_lock(void *value)
{
    static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;
    const pthread_key_t never_made = 0;

    if (value != NULL)
        require_ok(pthread_setspecific(never_made, value));
    heat_up(&rwlock, HOT);
    become_a_regular_reader();
    require(pthread_getspecific(never_made) == value);
    return NULL;
}

static void use_a_key_that_was_never_made(void)
{
    pthread_key_t key;
    pthread_t thread;

    read_a_busy_lock(NULL);
    require(pthread_key_delete(0) != 0);
    for (pthread_key_t expected = 0; expected < 16; expected++) {
        require_ok(pthread_key_create(&key, NULL));
        require(key == expected);
    }
    require_ok(pthread_create(&thread, NULL, read_a_busy_lock, &key));
    require_ok(pthread_join(thread, NULL));
}

/* Referring to the flag gives this program a copy of its own. Some versions of glibc leave that set
 * after the cancellation, and this does so for the others. Two tries then race, with one stopped
 * after each instruction in turn. */
static void cancel_before_the_first_thread(void)
{
    static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;

    require_ok(pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, NULL));
    require_ok(pthread_cancel(pthread_self()));
    require_ok(pass_through_mutex(&mutex));

    struct actor *other = actor_new();

    __libc_single_threaded = true;
    for (unsigned instructions = 1; actor_stop_after(other, instructions, trylock_mutex, &mutex);
         instructions++) {
        const bool is_mine = trylock_mutex(&mutex) == 0;

        actor_resume();
        require(is_mine != (actor_result(other) == 0));
        require_ok(unlock_mutex(&mutex));
    }
}

static void destroy_rwlocks_that_have_gone(void)
{
    pthread_rwlock_t *volatile gone = NULL;

    /* NOLINTNEXTLINE(clang-analyzer-core.NonNullParamChecker): glibc allows it */
    require_ok(pthread_rwlock_destroy(gone));
    gone = map_pages(sizeof *gone);
    require_ok(pthread_rwlock_init(gone, NULL));
    heat_up(gone, HOT);
    require_ok(munmap(gone, sizeof *gone));
    require_ok(pthread_rwlock_destroy(gone));
}

int main(int argc, char **argv)
{
    require(argc == 2);
    if (strcmp(argv[1], "key") == 0)
        use_a_key_that_was_never_made();
    else if (strcmp(argv[1], "cancel") == 0)
        cancel_before_the_first_thread();
    else if (strcmp(argv[1], "destroy") == 0)
        destroy_rwlocks_that_have_gone();
    else
        return 2;
    return 0;
}
