/* A turnstile, which a waiter passes between its spin and its first sleep. One thread at a time is
 * in it, and spins once more. When so many want a lock that they keep each other from it, most are
 * then asleep here, and the rest run at speed.
 *
 * Nobody stays in it to wait for the lock. So all who face a long hold soon sleep on the key, and
 * are woken together. It only saves work, and no lock depends on it to be right. */
#pragma once

#include "algorithms/runtime/wait.h"

enum passage { BEFORE_TURNSTILE, IN_TURNSTILE, PAST_TURNSTILE };

/* Like wait_more(). */
bool wait_by_turnstile(struct waiter *waiter, enum passage *passage);

/* Call it when the wait is over, however it ended. */
void leave_turnstile(const struct waiter *waiter, enum passage *passage);
