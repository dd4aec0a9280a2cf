/* Locks inside malloc, before libc or the library has been initialised, in fork handlers that run
 * before the library's, and at exit. */
#include <errno.h>
#include <unistd.h>

#include "tests/support/actor.h"
#include "tests/support/backend.h"
#include "tests/support/calls.h"
#include "tests/support/require.h"

/* NOLINTBEGIN(bugprone-reserved-identifier): glibc's allocator under its other names */
void *__libc_malloc(size_t size);
void *__libc_calloc(size_t count, size_t size);
void __libc_free(void *block);
/* NOLINTEND(bugprone-reserved-identifier) */

static pthread_mutex_t heap_mutex = PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP;
static pthread_rwlock_t heap_rwlock = PTHREAD_RWLOCK_INITIALIZER;
static pthread_mutex_t fork_mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t held_from_the_start = PTHREAD_MUTEX_INITIALIZER;
static _Thread_local bool allocating;
static int handlers_run;

static void enter_heap(void)
{
    if (allocating)
        _exit(3); /* a lock call has allocated */
    allocating = true;
    require_ok(lock_mutex(&heap_mutex));
    require_ok(rdlock(&heap_rwlock));
}

static void *leave_heap(void *block)
{
    require_ok(unlock_rwlock(&heap_rwlock));
    require_ok(unlock_mutex(&heap_mutex));
    allocating = false;
    return block;
}

void *malloc(size_t size)
{
    enter_heap();
    return leave_heap(__libc_malloc(size));
}

void *calloc(size_t count, size_t size)
{
    enter_heap();
    return leave_heap(__libc_calloc(count, size));
}

void free(void *block)
{
    enter_heap();
    __libc_free(block);
    leave_heap(NULL);
}

static void reuse_in_child(void)
{
    require_ok(unlock_mutex(&fork_mutex));
    require_ok(pass_through_mutex(&fork_mutex));
    require_ok(probe_mutex(&fork_mutex));
    handlers_run++;
}

static void before_everything(void)
{
    require(environ == NULL);
    require_ok(pthread_atfork(NULL, NULL, reuse_in_child));
    enter_heap();
    leave_heap(NULL);
    require_ok(lock_mutex(&held_from_the_start));
}

__attribute__((section(".preinit_array"),
               used)) static void (*const early)(void) = before_everything;

__attribute__((constructor)) static void construct(void)
{
    require_equal(trylock_mutex(&held_from_the_start), EBUSY);
}

static void at_exit(void)
{
    require_ok(unlock_mutex(&held_from_the_start));
    require_ok(elsewhere(probe_mutex, &held_from_the_start));
    require_ok(probe_write(&heap_rwlock));
    _exit(0);
}

static int allocate_often(void *unused)
{
    (void)unused;
    for (int i = 0; i < 3000; i++) {
        void *volatile block = malloc(1);

        free(block);
    }
    return 0;
}

static int handler_ran(void *unused)
{
    (void)unused;
    return handlers_run == 1 ? probe_mutex(&fork_mutex) : 1;
}

int main(void)
{
    require_expected_backends(); /* though they were chosen before there was an `environ` */

    struct actor *other = actor_new();

    require_ok(actor_do(other, allocate_often, NULL));
    require_ok(lock_mutex(&fork_mutex));
    actor_block(other, pass_through_mutex, &fork_mutex);
    require_ok(in_child(handler_ran, NULL));
    require_ok(unlock_mutex(&fork_mutex));
    require_ok(actor_result(other));
    require_ok(atexit(at_exit));
    return 1;
}
