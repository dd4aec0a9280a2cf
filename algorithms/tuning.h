/* Every tuning constant of the default locks and of the waiting that they share with the named
 * backends. Any values are correct: they decide only how fast, and how fairly. */
#pragma once

#include <stdint.h>

#define MICROSECOND UINT64_C(1000)
#define MILLISECOND (1000 * MICROSECOND)
#define SECOND (1000 * MILLISECOND)

/* A limit or a size that the model checker makes small, so that a few steps reach it. */
#ifdef MODEL_CHECKED
#define BOUND(usually, when_checked) (when_checked)
#else
#define BOUND(usually, when_checked) (usually)
#endif

/* Watches: a release is a plain store while nobody sleeps. */

/* 4 KiB of watches, so that few locks pay for a fence because of another's sleepers. */
#define WATCH_BITS BOUND(10, 1)
/* So many fences take a few times as long as the heavy one that the next sleeper may need. */
#define FENCES_FOR_A_HEAVY_ONE BOUND(8192, 1)

/* Spin accounts: spinning stops when it fails. */

/* 1 KiB of accounts. Few locks of a program are contended at once. */
#define ACCOUNT_BITS 8
/* About the CPU time that going to sleep and being woken take. A longer spin wastes more than a
 * sleep, even when it succeeds. */
#define USUAL_SPIN (5 * MICROSECOND)
/* All that a sleep costs: that, the delay, and cold caches. So spinning goes on while about one
 * spin in six succeeds. */
#define SLEEP_COST (30 * MICROSECOND)
/* A thread that has woken another often waits for its answer, which cannot come until that one is
 * running. With the usual spin both would go on sleeping in turn. */
#define SPIN_AFTER_WAKING SLEEP_COST
/* For a wait that has no account, and which would send a whole crowd to sleep if it failed. */
#define UNACCOUNTED_SPIN (20 * MICROSECOND)
/* So a few failures in a row end the spinning, however long it has paid. */
#define MOST_SAVINGS (200 * MICROSECOND)
/* Threads spin regardless for 66 microseconds in 8 milliseconds, which is under 1% of the time. */
#define TRIAL_TIME (UINT64_C(1) << 16)
#define TRIAL_PERIOD (UINT64_C(1) << 23)

/* Rationing: spins are short under a CPU quota. */

/* Under a quota even a spin that succeeds may not pay, since threads that run side by side get less
 * done in a second of CPU time than one alone. This is about what the two system calls take. */
#define RATIONED_SPIN (3 * MICROSECOND / 2)
/* Shorter stops of the process are the scheduler's ordinary work. */
#define SHORTEST_STOP (3 * MILLISECOND)
/* So much is forgiven, so that a machine's occasional hiccup changes nothing. */
#define FORGIVEN_STOPS (12 * MILLISECOND)
/* A stop brings rationing for so many times its length, since the next may go unseen. */
#define RATIONING_FACTOR 32
/* So that a quota that has been lifted is soon forgotten. */
#define LONGEST_RATIONING (2 * SECOND)

/* The first pause: a thread that finds a lock held stays away for about one transfer of a cache
 * line, so that the other can use it. A longer pause is faster in tight loops, and stalls threads
 * that poll. */
#define FIRST_PAUSE (MICROSECOND / 10)

/* The rwlock's bias. Its costs and gains are in reads, each worth what a slot saves on one. */

/* 1 KiB of slots for each thread. A lock whose slot is taken by another still works, only slower.
 */
#define READER_SLOT_BITS 7
/* One read in this many is reported to the lock: rare enough that its cache line stays shared. */
#define READS_PER_SAMPLE 256
/* A write to a biased lock has a few more cache misses, and looks at a slot of every thread. */
#define WRITE_COST 3
#define SLOTS_PER_READ 4
/* The credit, beyond a few writes' worth, that earns the bias. A barely used lock never has it. */
#define BIAS_CREDIT (2 * READS_PER_SAMPLE)
/* The reads with no write after which readers drop their fence. The next writer's heavy fence costs
 * as much as some 4,000 reads save, and more for each thread that it may interrupt. */
#define UNFENCED_STREAK 16384
#define UNFENCED_STREAK_PER_THREAD 1024
/* That is so long that one sample in this many will do. Each takes the line from all the readers.
 */
#define STREAK_PERIOD 8

/* The rwlock's turns: how long a free lock is kept for a thread that has been woken. It runs out
 * only if that thread cannot run, and is longer than a time slice. */
#define BACKSTOP (10 * MILLISECOND)

/* The spin lock's yield. */

/* After so long, the holder has probably been preempted. */
#define TIME_BEFORE_YIELDING BOUND(50 * MICROSECOND, 1)
/* Reading the clock at every look would make each hand-over later than on glibc. */
#define LOOKS_IN_A_ROW BOUND(16, 1)

/* The longest sleep of a thread that nobody will wake. It keeps that thread under 1% of a core. */
#define POLL_TIME (5 * MILLISECOND)
