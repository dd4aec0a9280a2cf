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
 *     L      the same, but pass a signal on: while an `S` is under way, it may rightly get that */
#include "algorithms/condvar.h"
#include "algorithms/runtime/futex.h"
#include "tests/verify/check.h"

static const struct check *check;
static struct scenario scenario;

static _Alignas(CACHE_LINE) struct adaptive_mutex mutex;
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

/* As condvar_await() does up to the point at which a cancellation acts, which may be just after the
 * kernel has chosen this thread to wake. */
static void sleep_until_cancelled(const struct deadline *deadline)
{
    struct atomic_access access = {LOAD, &condvar.state, sizeof condvar.state,
                                   .order = __ATOMIC_SEQ_CST, .failure_order = __ATOMIC_SEQ_CST};

    access.expected = machine_atomic(&access).seen;
    access.operand = access.expected | CONDVAR_SLEEPERS;
    access.operation = STRONG_CAS;
    if ((access.expected & CONDVAR_TOKENS) == 0 && machine_atomic(&access).wrote)
        futex_wait(high_half(&condvar.state), access.operand >> 32, deadline, FOREVER);
}

/* Returns whether it was signalled. */
static bool wait_once(char step)
{
    struct condvar_waiter waiter;
    struct deadline deadline = soon();
    bool signalled = false;

    condvar_join(&condvar, &waiter);
    adaptive_mutex_backend.unlock(&mutex);
    model_let_thread_stop(step == 'p');
    if (step == 'c') {
        sleep_until_cancelled(&deadline);
        condvar_abandon(&waiter);
    } else {
        signalled = condvar_await(&waiter, strchr("tplL", step) != NULL ? &deadline : NULL);
    }
    model_let_thread_stop(false);
    model_require(signalled || step == 'c' || deadline_remaining(&deadline) == 0,
                  "a wait timed out early");
    adaptive_mutex_backend.lock(&mutex, NULL);
    return signalled;
}

static void take_step(char step)
{
    model_note("step", (char[]){step, '\0'});
    adaptive_mutex_backend.lock(&mutex, NULL);
    if (step == 'w' || step == 'z') {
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

const struct scenario *prepare_condvar(const struct check *chosen)
{
    check = chosen;
    scenario = (struct scenario){threads_of(chosen->script), nothing, follow_script, nothing};
    model_name("mutex", &mutex, sizeof mutex);
    model_name("condvar", &condvar, sizeof condvar);
    model_name("tickets", &tickets, sizeof tickets);
    return &scenario;
}
