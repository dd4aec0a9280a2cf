#include "tests/suites/preemption/stepper.h"

#include <signal.h>
#include <ucontext.h>
#include <unistd.h>

#include "tests/support/require.h"

static struct {
    action *call;
    atomic_int remaining; /* not above zero when the thread is to run freely */
    atomic_bool begun;
    atomic_bool stopped;
    sem_t resumed;
} stepper;

/* While the x86 trap flag is set, each instruction is followed by SIGTRAP. */
static void set_trap_flag(ucontext_t *context, bool set)
{
#if defined(__x86_64__)
    const greg_t flag = 0x100;
    greg_t *flags = &context->uc_mcontext.gregs[REG_EFL];

    *flags = set ? *flags | flag : *flags & ~flag;
#else
    (void)context;
    require(!set);
#endif
}

static void on_trap(int signal_number, siginfo_t *details, void *context)
{
    (void)signal_number;
    (void)details;
    if (stepper.remaining > 0 && atomic_fetch_sub(&stepper.remaining, 1) == 1) {
        stepper.stopped = true;
        require_ok(sem_wait(&stepper.resumed));
    }
    set_trap_flag(context, stepper.remaining > 0);
}

static int call_stepping(void *object)
{
    stepper.begun = true;
    raise(SIGTRAP);

    int result = stepper.call(object);

    stepper.remaining = 0;
    return result;
}

bool actor_stop_after(struct actor *actor, unsigned instructions, action *call, void *object)
{
    sigaction(SIGTRAP, &(struct sigaction){.sa_sigaction = on_trap, .sa_flags = SA_SIGINFO}, NULL);
    sem_init(&stepper.resumed, 0, 0);
    stepper.call = call;
    stepper.remaining = (int)instructions;
    stepper.begun = false;
    actor_begin(actor, call_stepping, object);
    while (!stepper.stopped && !actor_is_done(actor) && !(stepper.begun && actor_is_asleep(actor)))
        usleep(20);
    /* It may have woken since, so only the count can tell whether it is going to stop. */
    if (atomic_exchange(&stepper.remaining, 0) == 0)
        actor_settle(actor);
    return stepper.stopped;
}

void actor_resume(void)
{
    if (atomic_exchange(&stepper.stopped, false))
        sem_post(&stepper.resumed);
}
