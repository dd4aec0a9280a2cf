/* Threads pass tickets through a condvar, with the default mutex, in the steps of interpose/cond.c.
 *
 *     w      wait for a ticket, and take it
 *     t c    the same, but give up at a time-out, or be cancelled in the wait
 *     s S    add a ticket and signal, with the mutex or after it
 *     b B    add one for everybody and broadcast, with the mutex or after it
 *     d      the same as b, and destroy the condvar at once
 *     z      the same as w, and destroy the condvar at once
 *
 * A `t` that is signalled passes its ticket on to a `w`, and one that times out must not have used
 * up the signal. So a lost signal always leaves a `w` asleep. */
#include "algorithms/condvar.h"
#include "tests/verify/check.h"

static const struct check *check;
static struct scenario scenario;

static _Alignas(CACHE_LINE) uint64_t mutex[MUTEX_STATE_SIZE / sizeof(uint64_t)];
static _Alignas(CACHE_LINE) struct condvar condvar;
static _Alignas(CACHE_LINE) uint64_t tickets;

static uint64_t add_tickets(int count)
{
    machine_plain(&tickets, sizeof tickets, true, NULL);
    return tickets += count;
}

static void destroy(void)
{
    condvar_drain(&condvar);
    model_retire(&condvar, sizeof condvar);
}

/* Returns whether it was signalled. */
static bool wait_once(char step)
{
    struct condvar_waiter waiter;
    struct deadline deadline = soon();
    bool signalled = false;

    condvar_join(&condvar, &waiter);
    adaptive_mutex_backend.unlock(mutex);
    condvar_sleep(&waiter, step == 't' || step == 'c' ? &deadline : NULL);
    if (step == 'c')
        condvar_abandon(&condvar, &waiter);
    else
        signalled = condvar_leave(&condvar, &waiter);
    model_retire_stack();
    model_require(signalled || step == 'c' || deadline_remaining(&deadline) == 0,
                  "a wait timed out early");
    adaptive_mutex_backend.lock(mutex, NULL);
    return signalled;
}

static void take_step(char step)
{
    model_note("step", (char[]){step, '\0'});
    adaptive_mutex_backend.lock(mutex, NULL);
    if (step == 'w' || step == 'z') {
        while (add_tickets(0) == 0)
            wait_once(step);
        add_tickets(-1);
    } else if (step == 't' || step == 'c') {
        if (add_tickets(0) == 0 && wait_once(step) && strchr(check->script, 'd') == NULL)
            condvar_signal(&condvar);
    } else {
        add_tickets(step == 's' || step == 'S' ? 1 : MOST_THREADS);
    }

    if (step == 's')
        condvar_signal(&condvar);
    if (step == 'b' || step == 'd')
        condvar_broadcast(&condvar);
    if (step == 'd' || step == 'z')
        destroy();
    adaptive_mutex_backend.unlock(mutex);
    if (step == 'S')
        condvar_signal(&condvar);
    if (step == 'B')
        condvar_broadcast(&condvar);
}

static void follow_script(unsigned self)
{
    for (const char *step = steps_of(check->script, self); is_step(step); step++)
        take_step(*step);
}

static void nothing(void)
{
}

const struct scenario *prepare_condvar(const struct check *chosen)
{
    check = chosen;
    scenario = (struct scenario){threads_of(chosen->script), nothing, follow_script, nothing};
    model_name("mutex", mutex, sizeof mutex);
    model_name("condvar", &condvar, sizeof condvar);
    model_name("tickets", &tickets, sizeof tickets);

    /* A warm one has seen only broadcasts, so its waiters share a word. */
    for (int i = 0; chosen->start == WARM && i < 4; i++) {
        struct condvar_waiter waiter;

        condvar_join(&condvar, &waiter);
        condvar_broadcast(&condvar);
        condvar_leave(&condvar, &waiter);
    }
    return &scenario;
}
