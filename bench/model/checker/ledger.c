/* The calls must be linearizable (Herlihy and Wing, 1990): each signal and broadcast takes effect
 * at one moment while it runs, as do a wait's joining and its leaving. A signal then releases one
 * blocked waiter if there is any, a broadcast releases all, and nothing else releases one. The
 * audit tries every order of those moments until it finds one that explains how the waits ended. */
#include "bench/model/checker/ledger.h"

#include <limits.h>

#include "bench/model/checker/model.h"

#define MOST_CALLS 32

/* Call n has the moments 2n and, if it is a wait that has ended, 2n + 1. */
static struct moment {
    unsigned earliest, latest;
} moments[2 * MOST_CALLS];

static struct {
    enum call_kind kind;
    enum ending ending;
} calls[MOST_CALLS];

static unsigned call_count, time_now;

/* Each field has a bit for each moment. Waiters go by their first. */
struct history {
    uint64_t to_come;
    uint64_t blocked;
    uint64_t had_broadcast;
};

static uint64_t only(unsigned moment)
{
    return (uint64_t)1 << moment;
}

void ledger_reset(void)
{
    call_count = time_now = 0;
}

/* A script is short, so only a thread that is woken again and again can fill the ledger. */
unsigned ledger_begin(enum call_kind kind)
{
    model_require(call_count < MOST_CALLS, LIVELOCK);
    calls[call_count].kind = kind;
    calls[call_count].ending = 0;
    moments[2 * (size_t)call_count].earliest = ++time_now;
    return call_count++;
}

void ledger_note_joined(unsigned call)
{
    moments[2 * (size_t)call].latest = moments[2 * call + 1].earliest = ++time_now;
}

void ledger_end(unsigned call, enum ending ending)
{
    calls[call].ending = ending;
    moments[2 * call + (calls[call].kind == WAIT)].latest = ++time_now;
}

/* NOLINTBEGIN(misc-no-recursion): it goes no deeper than there are moments */

static bool can_finish(struct history history);

static bool can_signal(struct history history)
{
    if (history.blocked == 0)
        return can_finish(history);
    for (unsigned call = 0; call < call_count; call++) {
        struct history next = history;

        next.blocked &= ~only(2 * call);
        if (next.blocked != history.blocked && can_finish(next))
            return true;
    }
    return false;
}

/* A cancelled waiter must pass a signal on. As on glibc, one that had a broadcast may send a signal
 * too, or time out. */
static bool can_leave(struct history history, unsigned call)
{
    const bool is_blocked = (history.blocked & only(2 * call)) != 0;
    const bool had_broadcast = (history.had_broadcast & only(2 * call)) != 0;

    history.blocked &= ~only(2 * call);
    if (calls[call].ending == SIGNALLED)
        return !is_blocked && can_finish(history);
    if ((is_blocked || had_broadcast) && can_finish(history))
        return true;
    return calls[call].ending == CANCELLED && !is_blocked && can_signal(history);
}

static bool can_go_on_with(struct history history, unsigned moment)
{
    history.to_come &= ~only(moment);
    if (moment % 2 == 1)
        return !(history.to_come & only(moment - 1)) && can_leave(history, moment / 2);
    if (calls[moment / 2].kind == SIGNAL)
        return can_signal(history);
    if (calls[moment / 2].kind == WAIT) {
        history.blocked |= only(moment);
    } else {
        history.had_broadcast |= history.blocked;
        history.blocked = 0;
    }
    return can_finish(history);
}

static bool sleepers_are_blocked(struct history history)
{
    for (unsigned call = 0; call < call_count; call++)
        if (calls[call].kind == WAIT && calls[call].ending == 0 &&
            !(history.blocked & only(2 * call)))
            return false;
    return true;
}

static bool can_finish(struct history history)
{
    unsigned horizon = UINT_MAX;

    if (history.to_come == 0)
        return sleepers_are_blocked(history);
    for (unsigned moment = 0; moment < 2 * call_count; moment++)
        if ((history.to_come & only(moment)) && moments[moment].latest < horizon)
            horizon = moments[moment].latest;
    for (unsigned moment = 0; moment < 2 * call_count; moment++)
        if ((history.to_come & only(moment)) && moments[moment].earliest <= horizon &&
            can_go_on_with(history, moment))
            return true;
    return false;
}

/* NOLINTEND(misc-no-recursion) */

void ledger_audit(void)
{
    struct history history = {0};

    for (unsigned call = 0; call < call_count; call++)
        history.to_come |= only(2 * call) | (calls[call].ending != 0 ? only(2 * call + 1) : 0);
    model_require(can_finish(history), "a wake-up was lost, spurious or for the wrong waiter");
}
