/* Threads take turns at some data, by a semaphore whose value starts at one or by a spin lock.
 *
 *     w      wait on the semaphore, use the data, and post
 *     g      the same, in a process that has only glibc
 *     z      the same as w, but it may be stopped for good while it waits
 *     l      take the spin lock, use the data, and unlock
 *
 * Whoever has the last turn frees the object. */
#include "bench/model/checker/check.h"
#include "bench/model/checker/glibc_steps.h"

static const struct check *check;
static struct scenario scenario;

static _Alignas(CACHE_LINE) struct semaphore semaphore = {.state = 1};
static _Alignas(CACHE_LINE) struct spinlock spinlock = {SPINLOCK_FREE};
static _Alignas(CACHE_LINE) uint64_t turns_left;

static void take_turn(char step)
{
    model_note("step", (char[]){step, '\0'});
    model_let_thread_stop(step == 'z');
    if (step == 'l')
        our_spin_lock(&spinlock);
    else
        (step == 'g' ? glibc_wait : our_wait)(&semaphore);
    model_let_thread_stop(false);

    machine_plain(&turns_left, sizeof turns_left, true, NULL);
    if (--turns_left == 0) {
        model_retire(&semaphore, sizeof semaphore);
        model_retire(&spinlock, sizeof spinlock);
    } else if (step == 'l') {
        glibc_spin_unlock(&spinlock);
    } else {
        glibc_post(&semaphore);
    }
}

static void follow_script(unsigned self)
{
    for (const char *step = steps_of(check->script, self); is_step(step); step++)
        take_turn(*step);
}

const struct scenario *prepare_turns(const struct check *chosen)
{
    check = chosen;
    scenario = (struct scenario){threads_of(chosen->script), nothing, follow_script, nothing};
    turns_left = strlen(chosen->script) - (scenario.threads - 1);
    model_name("semaphore", &semaphore, sizeof semaphore);
    model_name("spin lock", &spinlock, sizeof spinlock);
    model_name("data", &turns_left, sizeof turns_left);
    return &scenario;
}
