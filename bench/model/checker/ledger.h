/* Whether a condvar has woken the right waiters, judged from when each call began and ended. It
 * knows nothing of the algorithm, so it can judge any script. */
#pragma once

enum call_kind { SIGNAL, BROADCAST, WAIT };

/* How a wait ends. */
enum ending { SIGNALLED = 1, TIMED_OUT, CANCELLED };

void ledger_reset(void);

/* Returns the call's number. */
unsigned ledger_begin(enum call_kind kind);

/* For a wait: from now on it must not miss a signal. */
void ledger_note_joined(unsigned call);

/* The ending matters only for a wait. */
void ledger_end(unsigned call, enum ending ending);

/* For when no thread can run, so that every call has ended but the waits that are asleep. */
void ledger_audit(void);
