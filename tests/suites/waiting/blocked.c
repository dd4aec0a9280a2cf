#include "tests/suites/waiting/blocked.h"

#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "tests/support/calls.h"
#include "tests/support/require.h"

static void read_task_file(struct actor *actor, const char *name, char *text, size_t size)
{
    snprintf(text, size, "/proc/self/task/%d/%s", actor->id, name);

    FILE *file = fopen(text, "r");

    require(file != NULL);
    text[fread(text, 1, size - 1, file)] = '\0';
    fclose(file);
}

/* The file has the number of the system call that the thread is in, and then its arguments. */
static bool sleeps_with_no_limit(struct actor *actor)
{
    char text[256];
    char *rest;
    unsigned long time_limit = 0;

    read_task_file(actor, "syscall", text, sizeof text);

    long number = strtol(text, &rest, 10);

    for (int argument = 0; argument < 4; argument++)
        time_limit = strtoul(rest, &rest, 16);
    return number == SYS_futex && time_limit == 0;
}

void await_sleep_with_no_limit(struct actor *actor)
{
    actor_await_stuck(actor);
    while (!sleeps_with_no_limit(actor))
        usleep(100);
}

long sleeps_of(struct actor *actor)
{
    const char *label = "\nvoluntary_ctxt_switches:";
    char text[4096];

    read_task_file(actor, "status", text, sizeof text);
    return strtol(strstr(text, label) + strlen(label), NULL, 10);
}

struct actor *block_on(struct objects *objects, enum block block)
{
    struct actor *actor = block == ON_CONDVAR ? new_waiter(&objects->gathering) : actor_new();

    if (block == ON_MUTEX) {
        require_ok(lock_mutex(&objects->mutex));
        actor_begin(actor, pass_through_mutex, &objects->mutex);
    } else if (block != ON_CONDVAR) {
        heat_up(&objects->rwlock, block == FOR_SLOT_READER ? HOT : COLD);
        require_ok((block == FOR_SLOT_READER ? rdlock : wrlock)(&objects->rwlock));
        actor_begin(actor, block == TO_READ ? pass_through_read : pass_through_write,
                    &objects->rwlock);
    }
    await_sleep_with_no_limit(actor);
    return actor;
}

void unblock(struct objects *objects, enum block block, struct actor *actor)
{
    if (block == ON_CONDVAR)
        require_ok(give_ticket(&objects->gathering));
    else if (block == ON_MUTEX)
        require_ok(unlock_mutex(&objects->mutex));
    else
        require_ok(unlock_rwlock(&objects->rwlock));
    require_ok(actor_result(actor));
}
