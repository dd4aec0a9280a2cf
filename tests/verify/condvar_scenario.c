/* Threads pass tickets through a condvar, with the default mutex, as interpose/posix/cond.c does.
 *
 *     w      wait for a ticket, and take it
 *     t c    the same, but give up at a time-out, or be cancelled in the wait
 *     s S    add a ticket and signal, with the mutex or after it
 *     x      the same as s, twice before it unlocks
 *     u      the same as s, but another thread has unlocked the mutex for it by then
 *     b B    add one for everybody and broadcast, with the mutex or after it
 *     d      the same as b, and destroy the condvar at once
 *     z      the same as w, and destroy the condvar at once
 *     p      the same as t, but it may be stopped for good while it waits
 *
 * A `t` that is signalled passes its ticket on to a `w`, and one that times out must not have used
 * up the signal. So a lost signal always leaves a `w` asleep.
 *
 * These are for a signal that a latecomer must not take:
 *
 *     e      wait once, unless a signal has been
 *     l      if a signal has been, wait once, with a time limit
 *     L      the same, but pass a signal on: while an `S` is under way, it may rightly get that
 *
 * These are for a thread that waits again as soon as it is woken, as an idle worker does:
 *
 *     k      wait, again and again, until the pool is closed
 *     q      close the pool, and broadcast
 *     n      signal, with no mutex and no ticket */
#include <pthread.h>
#include <setjmp.h>

#include "algorithms/condvar.h"
#include "tests/verify/check.h"

static const struct check *check;
static struct scenario scenario;

static _Alignas(CACHE_LINE) struct adaptive_mutex mutex;
static _Alignas(CACHE_LINE) struct condvar condvar;
static _Alignas(CACHE_LINE) uint64_t tickets;
static bool is_closed;

static struct {
    bool is_pending;
    jmp_buf handler;
} cancellations[MOST_THREADS];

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

/* The algorithms call these two in place of glibc's. A cancellation acts at any of their calls, and
 * at the latest as a sleep ends, which may be just after the kernel has chosen this thread. */

static void cancel_if(bool acts)
{
    if (cancellations[machine_thread()].is_pending && acts) {
        model_note("is cancelled", "");
        longjmp(cancellations[machine_thread()].handler, 1);
    }
}

void pthread_testcancel(void)
{
    cancel_if(cancellations[machine_thread()].is_pending && model_choose(2) == 0);
}

int pthread_setcanceltype(int type, int *previous)
{
    if (previous != NULL)
        *previous = PTHREAD_CANCEL_DEFERRED;
    cancel_if(type == PTHREAD_CANCEL_DEFERRED);
    return 0;
}

/* Returns whether it was signalled. */
static bool await(struct condvar_waiter *waiter, char step)
{
    const struct deadline deadline = soon();

    cancellations[machine_thread()].is_pending = step == 'c';
    if (setjmp(cancellations[machine_thread()].handler) != 0) {
        condvar_abandon(waiter);
        return false;
    }

    const bool signalled = condvar_await(waiter, strchr("tcplL", step) != NULL ? &deadline : NULL);

    model_require(signalled || deadline_remaining(&deadline) == 0, "a wait timed out early");
    return signalled;
}

static bool wait_once(char step)
{
    struct condvar_waiter waiter;

    condvar_join(&condvar, &waiter);
    adaptive_mutex_backend.unlock(&mutex);
    model_let_thread_stop(step == 'p');

    const bool signalled = await(&waiter, step);

    model_let_thread_stop(false);
    adaptive_mutex_backend.lock(&mutex, NULL);
    return signalled;
}

static void take_step(char step)
{
    model_note("step", (char[]){step, '\0'});
    if (step == 'n') {
        condvar_release(&condvar, false, NULL);
        return;
    }
    adaptive_mutex_backend.lock(&mutex, NULL);
    if (step == 'k') {
        while (!is_closed)
            wait_once(step);
    } else if (step == 'q') {
        is_closed = true;
        condvar_release(&condvar, true, &mutex);
    } else if (step == 'w' || step == 'z') {
        while (add_tickets(0) == 0)
            wait_once(step);
        add_tickets(-1);
    } else if (strchr("tcp", step) != NULL) {
        if (add_tickets(0) == 0 && wait_once(step) && strchr(check->script, 'd') == NULL)
            condvar_release(&condvar, false, &mutex);
    } else if (strchr("elL", step) != NULL) {
        if ((add_tickets(0) == 0) == (step == 'e') && wait_once(step) && step == 'L')
            condvar_release(&condvar, false, &mutex);
    } else {
        add_tickets(strchr("sSu", step) != NULL ? 1 : MOST_THREADS);
    }

    if (step == 'x')
        condvar_release(&condvar, false, &mutex);
    if (strchr("sxbd", step) != NULL)
        condvar_release(&condvar, step == 'b' || step == 'd', &mutex);
    if (step == 'd' || step == 'z')
        destroy();
    adaptive_mutex_backend.unlock(&mutex);
    if (step == 'S' || step == 'B')
        condvar_release(&condvar, step == 'B', NULL);
    if (step == 'u' && condvar_release(&condvar, false, &mutex))
        condvar_wake_now(&condvar);
}

static void follow_script(unsigned self)
{
    for (const char *step = steps_of(check->script, self); is_step(step); step++)
        take_step(*step);
}

static void begin(void)
{
    is_closed = false;
}

const struct scenario *prepare_condvar(const struct check *chosen)
{
    check = chosen;
    scenario = (struct scenario){threads_of(chosen->script), begin, follow_script, nothing};
    model_name("mutex", &mutex, sizeof mutex);
    model_name("condvar", &condvar, sizeof condvar);
    model_name("tickets", &tickets, sizeof tickets);
    return &scenario;
}
