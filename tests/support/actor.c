#include "tests/support/actor.h"

#include <signal.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/support/calls.h"
#include "tests/support/require.h"

/* Nanoseconds of processor time. A lock call that is not waiting takes a thousandth of this. */
#define SPINNING_TIME 3000000
#define COARSE_SPINNING_TIME 1000000000
/* Not zero, which a new thread's clock may still show in a virtual machine: the kernel first takes
 * off the time that the host has stolen. */
#define BETWEEN_CALLS (-1)

static long long cpu_time(pthread_t thread)
{
    struct timespec time;
    clockid_t clock;

    require_ok(pthread_getcpuclockid(thread, &clock));
    require_ok(clock_gettime(clock, &time));
    return time.tv_sec * 1000000000LL + time.tv_nsec;
}

bool actor_is_asleep(struct actor *actor)
{
    char text[256];

    snprintf(text, sizeof text, "/proc/self/task/%d/stat", actor->id);

    FILE *file = fopen(text, "r");

    require(file != NULL && fgets(text, sizeof text, file) != NULL);
    fclose(file);
    return strstr(text, ") S ") != NULL;
}

static void await(sem_t *semaphore)
{
    while (sem_wait(semaphore) != 0)
        continue;
}

static void *serve(void *argument)
{
    struct actor *self = argument;

    self->id = gettid();
    become_a_regular_reader();
    for (;;) {
        await(&self->requested);
        if (self->call == NULL)
            return NULL;
        atomic_store(&self->began, cpu_time(pthread_self()));
        self->result = self->call(self->object);
        atomic_store(&self->began, BETWEEN_CALLS);
        sem_post(&self->done);
    }
}

struct actor *actor_new(void)
{
    struct actor *actor = calloc(1, sizeof *actor);

    require(actor != NULL);
    actor->began = BETWEEN_CALLS;
    sem_init(&actor->requested, 0, 0);
    sem_init(&actor->done, 0, 0);
    require_ok(pthread_create(&actor->thread, NULL, serve, actor));
    return actor;
}

void actor_end(struct actor *actor)
{
    actor_begin(actor, NULL, NULL);
    require_ok(pthread_join(actor->thread, NULL));
    free(actor);
}

void actor_begin(struct actor *actor, action *call, void *object)
{
    actor->call = call;
    actor->object = object;
    sem_post(&actor->requested);
}

bool actor_is_done(struct actor *actor)
{
    int done;

    sem_getvalue(&actor->done, &done);
    return done > 0;
}

/* An emulated processor's time goes on while the host runs something else, and gVisor counts in
 * ticks of 10 ms. There, a call can seem to have spun before it has even reached the lock. */
static long long spinning_time(void)
{
    return getenv("COARSE_PROCESSOR_TIME") != NULL ? COARSE_SPINNING_TIME : SPINNING_TIME;
}

void actor_settle(struct actor *actor)
{
    while (!actor_is_done(actor)) {
        long long began = atomic_load(&actor->began);

        /* `began` is read again in case the call has returned and the thread sleeps between two. */
        if (began != BETWEEN_CALLS &&
            (actor_is_asleep(actor) || cpu_time(actor->thread) - began > spinning_time()) &&
            atomic_load(&actor->began) != BETWEEN_CALLS)
            return;
        usleep(20);
    }
}

void actor_await_stuck(struct actor *actor)
{
    actor_settle(actor);
    require(!actor_is_done(actor));
}

/* An emulator's own locks put a thread to sleep too, but not for the whole of our sleep. */
void actor_await_sleep(struct actor *actor)
{
    long long used;

    do {
        require(!actor_is_done(actor));
        used = cpu_time(actor->thread);
        usleep(100);
    } while (!actor_is_asleep(actor) || cpu_time(actor->thread) != used);
}

void actor_block(struct actor *actor, action *call, void *object)
{
    actor_begin(actor, call, object);
    actor_await_stuck(actor);
}

int actor_result(struct actor *actor)
{
    await(&actor->done);
    return actor->result;
}

int actor_do(struct actor *actor, action *call, void *object)
{
    actor_begin(actor, call, object);
    return actor_result(actor);
}

static sem_t stopped;

static void stop_for_good(int signal_number)
{
    (void)signal_number;
    sem_post(&stopped);
    for (;;)
        pause();
}

void actor_stop_for_good(struct actor *actor)
{
    sem_init(&stopped, 0, 0);
    sigaction(SIGUSR1, &(struct sigaction){.sa_handler = stop_for_good}, NULL);
    require_ok(pthread_kill(actor->thread, SIGUSR1));
    require_ok(sem_wait(&stopped));
}

int elsewhere(action *call, void *object)
{
    struct actor *actor = actor_new();
    int result = actor_do(actor, call, object);

    actor_end(actor);
    return result;
}

int in_child(action *call, void *object)
{
    pid_t child = fork();
    int status;

    require(child >= 0);
    if (child == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL); /* a child that hangs ends with its test */
        _exit(call(object));
    }
    require_equal(waitpid(child, &status, 0), child);
    return status;
}
