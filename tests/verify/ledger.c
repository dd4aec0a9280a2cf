/* A signal and a wait can belong together if they overlap. Both checks look for a way to give each
 * of some calls a partner of its own, by trying every way. */
#include "tests/verify/ledger.h"

#include <limits.h>

#include "tests/verify/model.h"

#define MOST_CALLS 64
#define NOT_YET UINT_MAX

static struct call {
    enum call_kind kind;
    enum ending ending;
    unsigned began, joined, ended;
} calls[MOST_CALLS];

static unsigned call_count, time_now;

/* A bit for each call. */
typedef uint64_t call_set;

static call_set only(unsigned call)
{
    return (call_set)1 << call;
}

void ledger_reset(void)
{
    call_count = time_now = 0;
}

/* A script is short, so only a thread that is woken again and again can fill the ledger. */
unsigned ledger_begin(enum call_kind kind)
{
    model_require(call_count < MOST_CALLS, LIVELOCK);
    calls[call_count] = (struct call){kind, 0, ++time_now, NOT_YET, NOT_YET};
    return call_count++;
}

void ledger_note_joined(unsigned call)
{
    calls[call].joined = ++time_now;
}

static bool overlap(const struct call *one, const struct call *other)
{
    return one->began < other->ended && other->began < one->ended;
}

void ledger_end(unsigned call, enum ending ending)
{
    calls[call].ended = ++time_now;
    calls[call].ending = calls[call].kind == WAIT ? ending : 0;
}

/* A cancelled waiter may pass a signal on, which makes that last until the waiter has left. */
static struct call passed_on(struct call signal)
{
    for (unsigned pass = 0; pass < call_count; pass++)
        for (const struct call *wait = calls; wait < calls + call_count; wait++)
            if (wait->ending == CANCELLED && overlap(&signal, wait) && wait->ended > signal.ended)
                signal.ended = wait->ended;
    return signal;
}

static bool belong_together(const struct call *one, const struct call *other)
{
    const struct call signal = passed_on(one->kind == WAIT ? *other : *one);

    return overlap(&signal, one->kind == WAIT ? one : other);
}

/* NOLINTNEXTLINE(misc-no-recursion): it goes no deeper than there are calls */
static bool can_pair(call_set needy, call_set partners)
{
    if (needy == 0)
        return true;

    const unsigned first = (unsigned)__builtin_ctzll(needy);

    for (unsigned other = 0; other < call_count; other++)
        if ((partners & only(other)) && belong_together(&calls[first], &calls[other]) &&
            can_pair(needy & ~only(first), partners & ~only(other)))
            return true;
    return false;
}

static bool meets_broadcast(const struct call *wait)
{
    for (const struct call *call = calls; call < calls + call_count; call++)
        if (call->kind == BROADCAST && overlap(call, wait))
            return true;
    return false;
}

void ledger_require_nothing_lost(void)
{
    unsigned asleep_since = NOT_YET;
    call_set owed = 0;
    call_set signalled = 0;

    for (unsigned i = 0; i < call_count; i++) {
        if (calls[i].ended == NOT_YET && calls[i].joined < asleep_since)
            asleep_since = calls[i].joined;
        if (calls[i].ending == SIGNALLED)
            signalled |= only(i);
    }
    for (unsigned i = 0; i < call_count; i++) {
        if (calls[i].kind == WAIT || calls[i].began < asleep_since)
            continue;
        model_require(calls[i].kind != BROADCAST, "a waiter slept through a broadcast");
        owed |= only(i);
    }
    model_require(can_pair(owed, signalled), "a signal woke nobody, though a thread was waiting");
}

/* As on glibc, a cancelled waiter that a broadcast had let go may pass on a signal. */
void ledger_require_nothing_spurious(void)
{
    call_set signalled = 0;
    call_set signals = 0;

    for (unsigned i = 0; i < call_count; i++) {
        struct call *call = &calls[i];

        if (call->ending == SIGNALLED && !meets_broadcast(call))
            signalled |= only(i);
        if (call->ending == CANCELLED && meets_broadcast(call))
            call->kind = SIGNAL;
        if (call->kind == SIGNAL)
            signals |= only(i);
    }
    model_require(can_pair(signalled, signals), "a wait returned with no signal for it");
}
