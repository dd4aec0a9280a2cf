/* Takes every kind of lock down its slow paths, for tests of what those paths must not call. */
#pragma once

/* Starts two threads, which do nothing until they are needed. */
void exercise_prepare(void);

/* Short holds and long ones, tries, time-outs, signals, and rwlocks that are mostly read. It calls
 * nothing but the lock functions and sem_*. */
void exercise_locks(void);
