/* Whether to spin, and for how long. It is decided by how spins have gone lately, so it follows a
 * change of affinity, quota or load with no need to ask the kernel. */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* A key for spins that always take place, and last twice as long as usual. */
#define NO_ACCOUNT NULL

/* The nanoseconds for which a thread may spin for the key; perhaps none. */
uint64_t spin_allowance(const void *key, uint64_t now);

/* The same, for a thread that will use them. It reports on the spin as it goes, and the spin counts
 * as a success unless spin_failed() follows. */
uint64_t spin_begin(const void *key, uint64_t now);
void spin_has_lasted(uint64_t length, uint64_t now);
void spin_failed(void);

/* For other evidence that the key's waits are short. */
void spin_reward(const void *key);

/* For a thread that has been woken, and began to wait at that time. If that took little longer
 * than the sleep itself, it is such evidence. Without it, a lock that is handed from sleeper to
 * sleeper would never see a spin succeed, and so would stay that way. */
void spin_note_wake_up(const void *key, uint64_t wait_began);
