/* Threads use a condvar with the default mutex, as interpose/posix/cond.c does. ledger.h judges
 * every script, and a thread that waits with no time limit must also be woken in the end.
 *
 *     o      wait once, with a time limit
 *     c      the same, and perhaps be cancelled in the wait
 *     p      the same as o, but it may be stopped for good while it waits
 *     m M    signal or broadcast, with the mutex
 *     n N    the same, without it
 *
 * These pass tickets:
 *
 *     w      wait for a ticket, and take it
 *     z      the same, and destroy the condvar at once
 *     s S    add a ticket and signal, with the mutex or after it
 *     b B    add one for everybody and broadcast, with the mutex or after it
 *     d      the same as b, and destroy the condvar at once
 *
 * These are for a thread that waits again as soon as it is woken, as an idle worker does:
 *
 *     k      wait, again and again, until the pool is closed
 *     q      close the pool, and broadcast
 *
 * A '?' is a few steps of the first kind, chosen at random. */
#include <pthread.h>
#include <setjmp.h>

#include "algorithms/default/condvar.h"
#include "algorithms/default/mutex.h"
#include "bench/model/checker/check.h"
#include "bench/model/checker/ledger.h"

#define RANDOM_STEPS "oooocmmnnnMN"
#define MOST_RANDOM_STEPS 3

static const struct check *check;
static struct scenario scenario;

static _Alignas(CACHE_LINE) struct adaptive_mutex mutex;
static _Alignas(CACHE_LINE) struct condvar condvar;
static _Alignas(CACHE_LINE) uint64_t tickets;
static bool is_closed, is_destroyed;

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
    is_destroyed = true;
}

static void send(enum call_kind kind)
{
    const unsigned call = ledger_begin(kind);

    if (condvar_has_blocked(&condvar))
        (kind == SIGNAL ? condvar_signal : condvar_broadcast)(&condvar);
    ledger_end(call, 0);
}

/* The algorithms call these two in place of glibc's. A cancellation acts as a wait begins, or else
 * as a sleep ends, which may be just after the kernel has chosen this thread to wake. */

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

static enum ending await(struct condvar_waiter *waiter, char step)
{
    const struct deadline deadline = soon();

    cancellations[machine_thread()].is_pending = step == 'c';
    if (setjmp(cancellations[machine_thread()].handler) != 0) {
        condvar_abandon(waiter);
        return CANCELLED;
    }
    if (condvar_await(waiter, strchr("ocp", step) != NULL ? &deadline : NULL))
        return SIGNALLED;
    model_require(deadline_remaining(&deadline) == 0, "a wait timed out early");
    return TIMED_OUT;
}

static void wait_once(char step)
{
    const unsigned call = ledger_begin(WAIT);
    struct condvar_waiter waiter;

    condvar_join(&condvar, &waiter);
    ledger_note_joined(call);
    adaptive_mutex_backend.unlock(&mutex);
    model_let_thread_stop(step == 'p');
    ledger_end(call, await(&waiter, step));
    model_let_thread_stop(false);
    adaptive_mutex_backend.lock(&mutex, NULL);
}

static void act_with_mutex(char step)
{
    if (strchr("ocp", step) != NULL && !is_destroyed)
        wait_once(step);
    while (step == 'k' && !is_closed)
        wait_once(step);
    if (step == 'w' || step == 'z') {
        while (add_tickets(0) == 0)
            wait_once(step);
        add_tickets(-1);
    }
    if (strchr("sSbBd", step) != NULL)
        add_tickets(step == 's' || step == 'S' ? 1 : MOST_THREADS);
    is_closed |= step == 'q';
    if (strchr("smbdqM", step) != NULL)
        send(step == 's' || step == 'm' ? SIGNAL : BROADCAST);
    if (step == 'd' || step == 'z')
        destroy();
}

static void take_step(char step)
{
    model_note("step", (char[]){step, '\0'});
    if (step != 'n' && step != 'N') {
        adaptive_mutex_backend.lock(&mutex, NULL);
        act_with_mutex(step);
        adaptive_mutex_backend.unlock(&mutex);
    }
    if (strchr("SnBN", step) != NULL)
        send(step == 'S' || step == 'n' ? SIGNAL : BROADCAST);
}

static void follow_script(unsigned self)
{
    for (const char *step = steps_of(check->script, self); is_step(step); step++) {
        if (*step != '?')
            take_step(*step);
        for (unsigned left = *step == '?' ? 1 + model_choose(MOST_RANDOM_STEPS) : 0; left--;)
            take_step(RANDOM_STEPS[model_choose(sizeof RANDOM_STEPS - 1)]);
    }
}

static void begin(void)
{
    is_closed = is_destroyed = false;
    ledger_reset();
}

const struct scenario *prepare_condvar(const struct check *chosen)
{
    check = chosen;
    scenario = (struct scenario){threads_of(chosen->script), begin, follow_script, ledger_audit};
    model_call_when_idle(ledger_audit);
    /* As the first waiters find it when their group has had a signal, and its token has gone. */
    if (chosen->start == WARM)
        condvar.groups[1] = CONDVAR_SIGNALLED;
    model_name("mutex", &mutex, sizeof mutex);
    model_name("condvar", &condvar, sizeof condvar);
    model_name("tickets", &tickets, sizeof tickets);
    return &scenario;
}
